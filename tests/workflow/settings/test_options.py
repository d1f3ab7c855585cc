"""Flags, keywords, records and the manual all follow from the declarations."""

import inspect
import json
import pydoc
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsgen
from hsgen.generator.theory.terms import parse_term
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.settings.declaration import declared
from hsgen.workflow.settings.doubts import request_doubts, wrapping_loops
from hsgen.workflow.settings.options import (
    OPTIONS,
    RUN_KEYS,
    SCAN_KEYS,
    TOPICS,
    ResumeOptions,
    ResumeScanOptions,
)
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.runfile import gather_options
from hsgen.workflow.settings.values import parse_duration, parse_lattice
from tests.helpers.production import MIXED_FLAGS, ROOT, call

BASE = {"N": 4, "lattice": "4x4x4x2", "beta": 5.0}
# For each option a value that is not its default, with any option that it needs.
CHANGED = {
    "N": 9, "lattice": "2^4", "beta": "A=1", "alpha": "0.1", "gamma": "A=1", "term": "chair: tr(U^2)",
    "coupling": {"coupling": "c=2", "term": "xyXY: c*chi[F]"}, "action": "iwasaki", "anisotropy": 2,
    "theta": 2, "freeze": "x,t", "observe": "mine=xyXY: chi[A]",
    "scalar": {"scalar": "H=fundamental:2", "term": "site: -tr(dag(H)*H)"},
    "boundary": "open", "twist": 1, "twist_tensor": "1,0,0,0,0,1", "algorithm": "metropolis",
    "scheme": "paper", "overrelax": 0, "auxiliaries": "held",
    "overrelax_in": "full", "precision": "single", "start": "hot", "seed": 0, "stream": 1,
    "check_start": False, "temper": "defect=2", "rungs": {"temper": "action", "rungs": 4},
    "spectrum": {"spectrum": True, "lattice": "4x4x4x8"},
    "correlate": {"correlate": "mine=xyXY: chi[A]", "lattice": "4x4x4x8"},
    "thermalise": 0, "updates": 0, "measure_every": 2, "out": "somewhere", "checkpoint_every": 1,
    "save_every": 1, "save_format": "ildg", "wall_time": "1h", "threads": 3, "rep": "sym",
    "wilson_loop": "1x2", "spatial_temporal": True, "polyakov_powers": 2, "topology": True, "cooling": 1,
    "cooling_group": "full", "flow_time": [1, 0.5], "flow_action": "symanzik", "flow_step": 0.02,
    "flow_tolerance": 1e-6, "scales": True, "scales_reference": 0.2, "wilson_apart": True,
    "until": "chi[F]=0.5%", "gauge_group": "U", "flowed": True,
    "potential": {"potential": True, "lattice": "4x4x4x8"},
}  # fmt: skip


@pytest.mark.parametrize("name", RUN_KEYS)
def test_every_option_reaches_the_settings_and_the_record(name):
    value, plain = CHANGED[name], parse_settings(BASE)
    settings = parse_settings(BASE | (value if isinstance(value, dict) else {name: value}))
    assert settings != plain
    recorded = parse_settings(json.loads(json.dumps(settings.to_table())))
    assert recorded == (plain if OPTIONS[name].recorded == "never" else settings)
    assert name not in plain.to_table() or OPTIONS[name].recorded == "always"


@pytest.mark.parametrize(
    ("function", "names"),
    [
        ("run", RUN_KEYS),
        ("Chain", RUN_KEYS),
        ("scan", OPTIONS),
        ("resume", declared(ResumeOptions)),
        ("resume_scan", declared(ResumeScanOptions)),
    ],
)
def test_signatures_show_the_keywords(function, names):
    function = getattr(hsgen, function)
    assert {*names, "communicator"} <= set(inspect.signature(function).parameters)
    assert all(
        f" {name}: {OPTIONS[name].help[:12]}" in pydoc.plain(pydoc.render_doc(function)) for name in names
    )


def test_help_groups_the_flags_by_topic(capsys):
    sections = dict(re.findall(r"^(\w.*):\n((?: .*\n)+)", call(capsys, "scan", "--help")[1], re.MULTILINE))
    for topic, group in TOPICS.items():
        flags = re.findall(r"^  (?:-[NG], )?--([\w-]+)", sections[topic], re.MULTILINE)
        assert flags == [option.key for option in declared(group).values()]


def test_the_manual_lists_every_option_with_its_default_and_choices():
    page = (ROOT / "docs/commands.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `--([\w-]+)`[^|]*\|([^|]*)\|(.*)", page, re.MULTILINE)
    assert [(key, default.replace("`", "").strip()) for key, default, _ in rows] == [
        (option.key, option.default_text) for option in map(OPTIONS.get, RUN_KEYS + SCAN_KEYS)
    ]
    for key, default, meaning in rows:
        assert all(
            f"`{name}`" in default + meaning for name in OPTIONS[key.replace("-", "_")].kind.choices
        ), key


def test_former_names_work_and_stay_out_of_the_help(capsys):
    new = parse_settings(BASE | {"spatial_temporal": True, "overrelax_in": "full"})
    assert parse_settings(BASE | {"split": True, "group": "full"}) == new != parse_settings(BASE)
    assert (new.to_table()["split"], new.to_table()["group"]) == (True, "full")
    assert "overrelax-in must be one of" in call(capsys, "run", *MIXED_FLAGS, "--split", "--group", "x")[2]
    assert not re.search(r"--(split|group)\b", call(capsys, "run", "--help")[1])


def test_natural_spellings():
    plain = parse_settings(BASE | {"thermalise": 3, "start": "centre-symmetric", "measure_every": 2})
    other = {"n": 4, "lattice": "4^3x2", "Beta": 5, "thermalize": 3, "start": "Center_Symmetric"}
    assert parse_settings(other | {"measure-every": 2}) == plain
    assert {parse_lattice(text) for text in ("16^3x4", "16**3*4", "16³×4", " 16 ^ 2 x 16 X 4^1")} == {
        (16, 16, 16, 4)
    }
    for text in ("4^0x4x4", "4^", "^4", "4^4^2", "4^99999999", "4^9"):
        with pytest.raises(hsgen.InputError, match="lattice"):
            parse_lattice(text)
    with pytest.raises(hsgen.InputError, match="thermalise is given twice"):
        parse_settings(other | {"thermalise": 3})


def test_slurm_durations():
    texts = ("30:00", "2-12", "2-12:30", "0-0:0:5", "1e-3")
    assert [parse_duration(text, "t") for text in texts] == [1800, 216000, 217800, 5, 0.001]


@pytest.mark.parametrize(
    ("flags", "notice"),
    [
        (["--alpha", "0,5"], "write 0.5; for the list, write 0.0,5.0"),
        (["--wall-time", "720"], "read as seconds, where Slurm means minutes"),
        (["--seed", 1, "--seed", 2], "--seed is given 2 times; the last counts: 2"),
        (["--thermalize", 4], "--thermalise is given 2 times; the last counts: 4"),
        (["--term", "plaquette: chi[3]"], "one row of 3 boxes, and not a dimension"),
        (["--term", "plaquette: chi[(3)]"], None),
        (["-N", 3], "the last counts: 3"),
        (["--split", "--no-split"], "the last counts: --no-split"),
        (["--alpha", "0.0,5.0", "--wall-time", "720s", "--rep", "A", "--rep", "F"], None),
    ],
)
def test_doubtful_flags_get_a_notice(capsys, flags, notice):
    *notices, error = call(capsys, "run", *MIXED_FLAGS, *flags, "--updates", -1)[2].splitlines()
    assert "updates must be at least 0" in error
    assert [notice in line for line in notices] == [True] * bool(notice)


@pytest.mark.parametrize(("step", "noticed"), [("5", True), ("0.4", False)])
def test_a_count_in_place_of_a_step_gets_a_notice(capsys, step, noticed):
    errors = call(capsys, "scan", *MIXED_FLAGS, "--vary", f"F=2.0:2.4:{step}", "--updates", -1)[2]
    assert ("a step, not a count" in errors) == noticed


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        (["--beta", "F=2", "A=1"], "repeat the flag"),
        (["--beta", "F=2,A=1"], "a flag or an entry of its own"),
        (["--term", "polyakov: chi[F]"], "a word like tttt"),
        (["--term", "ztZT: chi[F]"], "t is the last direction"),
    ],
)
def test_common_slips_get_advice(capsys, flags, advice):
    status, _, errors = call(capsys, "run", "--N", 2, "--lattice", "4x4x4", *flags)
    assert status == 2 and advice in errors


@pytest.mark.parametrize(
    ("option", "needed"),
    [
        ({"flow_action": "symanzik"}, {"flow_time": 1}),
        ({"flow_tolerance": 0.01}, {"scales": True}),
        ({"scales_reference": 0.2}, {"scales": True}),
        ({"cooling_group": "full"}, {"cooling": 1}),
        ({"wilson_apart": True}, {"wilson_loop": "1x1"}),
    ],
)
def test_an_option_that_does_nothing_says_so(option, needed):
    idle, used = parse_settings(BASE | option), parse_settings(BASE | option | needed)
    assert ["has no effect" in text for text in request_doubts(idle.request, idle.theory)] == [True]
    assert request_doubts(used.request, used.theory) == []


@pytest.mark.parametrize(
    ("options", "finding"),
    [
        ({"wilson_loop": "3x3,1x4,5x2,1x4"}, "loops 1x4, 5x2 wrap the lattice 8x8x8x4"),
        ({"wilson_loop": "3x3,1x4,8x2", "boundary": "open"}, "loop 8x2 wraps the lattice 8x8x8x4"),
    ],
)
def test_one_warning_names_the_loops_that_wrap(options, finding):
    settings = parse_settings(BASE | {"lattice": "8x8x8x4"} | options)
    (warning,) = wrapping_loops(settings.request, settings.theory)
    assert finding in warning


TERMS = ["plaquette: 7*chi[F] + chi[A]", "rectangle: -0.3*chi[F]"]


@pytest.mark.parametrize(
    "text",
    [
        f"term = {TERMS}",
        f"terms = {TERMS}",
        '[term]\nplaquette = "7*chi[F] + chi[A]"\nrectangle = "-0.3*chi[F]"',
        "".join('[[term]]\nloop = "{}"\npolynomial = "{}"\n'.format(*term.split(": ")) for term in TERMS),
    ],
)
def test_terms_in_a_run_file(tmp_path, text):
    (tmp_path / "run.toml").write_text(f'N = 3\nlattice = "4^4"\n{text}')

    def terms(**flags):
        return parse_settings(gather_options(tmp_path / "run.toml", flags, SINGLE)).to_table()["term"]

    assert terms() == TERMS
    assert terms(term=["chair: 1", "abAB: chi[F]"]) == ["abAB: chi[F]", TERMS[1], "chair: 1"]


@given(
    c=st.floats(-1e3, 1e3).filter(lambda x: abs(x) > 1e-9),
    name=st.sampled_from(["c", "e", "A", "beta", "c_1"]),
)
def test_a_named_coupling_stands_for_its_number(c, name):
    term = f"abcABC: {name}^2*chi[A] - 1e-1*tr(U)/{name}"
    (found,) = parse_settings(BASE | {"term": term, "coupling": {name: c}}).theory.written.terms
    assert found.loop.word == "abcABC"
    assert [x for _, x in found.action.characters] == pytest.approx([c * c])
    assert [x for _, x in found.action.monomials] == pytest.approx([-0.1 / c])


def test_slopes_exist_only_where_the_action_is_linear():
    terms = ["xyXY: (1 - 8*c)*b*tr(U) + g^3*tr(U^2)", "chair: g*tr(U)", "rectangle: tr(U)/h"]
    slopes = parse_settings(BASE | {"term": terms, "coupling": ["b=2", "c=0", "g=1", "h=1"]}).slope_theories()
    assert {name: [term.action for term in theory.written.terms] for name, theory in slopes.items()} == {
        "dS[b]": [parse_term("xyXY: tr(U)", 4).action],
        "dS[c]": [parse_term("xyXY: -16*tr(U)", 4).action],
    }


def scanned(**options):
    scan = Scan.from_options({"out": "unused"} | options)
    stored = Scan(scan.path, *json.loads(json.dumps([scan.table, scan.points])), 1, False)
    return scan.points, [stored.runs(point)[0].theory for point in range(len(scan.points))]


def test_a_scan_varies_the_group_and_the_lattice():
    shared = {"twist": 1, "term": "plaquette: 0.5*N^2*chi[F]", "alpha": "0.1"}
    points, theories = scanned(**shared, vary=["N=4,9", "lattice=1^3,2x2x4"])
    assert points == [{"N": N, "lattice": lattice} for N in (4, 9) for lattice in ("1x1x1", "2x2x4")]
    assert theories == [parse_settings(shared | point).theory for point in points]
    assert theories[-1].twist == (3, 3, 3)


def test_a_scan_varies_terms_and_short_forms():
    points, theories = scanned(
        **BASE, term="chair: A*chi[A]", vary={"A": "0:0.5:0.5", "action": "dbw2,-1/12"}
    )
    assert points[-1] == {"A": 0.5, "action": -1 / 12}
    assert theories[-1] == parse_settings(BASE | {"term": "chair: 0.5*chi[A]", "action": "symanzik"}).theory


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"vary": "c=1.0,2.0"}, "a name in a term's polynomial"),
        ({"vary": "lattice=4^4,4^3"}, "same number of directions"),
        ({"vary": "N=2.5"}, "whole number"),
        ({"vary": "anisotropy=1,5"}, "decimal comma"),
        ({"vary": "F=1", "coupling": "c=1"}, "holds the coupling c; their names are: none"),
        ({"vary": "F=1", "term": "chair: c*chi[F]"}, "give c a value"),
    ],
)
def test_what_cannot_be_scanned_is_named(options, message):
    with pytest.raises(hsgen.InputError, match=message):
        scanned(**BASE, **options)


SCALAR_M = {"N": 2, "scalar": "m=adjoint", "term": "site: -m*tr(m^2)"}
CLASH = "m is the name of a scalar, so it cannot name a coupling too"


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (hsgen.run, {"coupling": "m=2"}, CLASH),
        (hsgen.derive, {"coupling": "m=2"}, CLASH),
        (hsgen.explore, {"coupling": "m=2"}, CLASH),
        (hsgen.scan, {"vary": "m=1.0,2.0", "out": "scan"}, CLASH),
        (hsgen.run, {"term": "site: -tr(m^2)", "temper": "m=1:2"}, CLASH),
        (hsgen.run, {"term": "site: -c*tr(m^2)", "coupling": "g=2"}, "their names are: c$"),
        (hsgen.run, {"term": "site: -n*tr(m^2)", "coupling": "n=2"}, "n has a meaning of its own"),
    ],
)
def test_a_clash_of_names_is_named(function, options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(hsgen.InputError, match=cause):
        function(**SCALAR_M | options, lattice="4x4x4")
