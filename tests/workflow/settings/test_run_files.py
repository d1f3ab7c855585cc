import json
import re
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsgen import InputError
from hsgen.generator.groups.representation import ADJOINT, FUNDAMENTAL
from hsgen.generator.theory.written_action import Deformation
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.settings.options import RUN_KEYS, SCAN_KEYS
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.runfile import gather_options, parse_run_file
from hsgen.workflow.settings.values import parse_duration, parse_theory

CLEAN = """# café
N = 4
lattice = "4x4x4x2"
start = "hot"
measure-every = 2
split = true
alpha = [0.2, -0.05]

[beta]
F = 5.7
"(2,1)" = 1.5
"""
BASE = {"N": 4, "lattice": "4x4x4x2", "beta": 5.0}


def settings_of(tmp_path, content, **flags):
    path = tmp_path / "run.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return parse_settings(gather_options(path, flags, SINGLE))


UNTIDY = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "legacy comment": CLEAN.encode("cp1252"),
    "CR": CLEAN.replace("\n", "\r"),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "spaces": CLEAN.replace(' "', ' " ').replace('"\n', ' "  \n').replace(" = ", "\u00a0=\t"),
    "quoted numbers": re.sub(r"= ([\d.]+)\n", r'= "\1"\n', CLEAN).replace("0.2,", '"0.2",'),
    "typographic": re.sub(r'"(.*?)"', "“\\1”", CLEAN).replace("-0.05", "−0.05"),
    "other spellings": CLEAN.replace("measure-", "measure_")
    .replace("F =", "fundamental =")
    .replace("(2,1)", "[2, 1]"),
    "other order": CLEAN.replace("F = 5.7\n", "") + "F = 5.7\n",
}


@pytest.mark.parametrize("name", UNTIDY)
def test_an_untidy_file_gives_the_same_run(tmp_path, name):
    clean = settings_of(tmp_path, CLEAN)
    assert (clean.theory.beta[0], clean.measure_every, clean.start) == ((FUNDAMENTAL, 5.7), 2, "hot")
    assert settings_of(tmp_path, UNTIDY[name]) == clean


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("5.7", "5,7", "line 10: the comma in 5,7"),
        ("5.7", '"5,7"', "beta of F: the comma in 5,7"),
        ("[0.2, -0.05]", "[0,2, 0,5]", "line 7: the comma"),
        ("[0.2, -0.05]", '"0,2"', "decimal comma"),
        ("lattice", "latice", "did you mean 'lattice'"),
        ("split = true", "termalise = 3", "did you mean 'thermalise'"),
        ("split = true", "n = 3", "N is given twice"),
        ("split = true", 'updates = "1.000"', "ambiguous"),
        ("split = true", "format = 2", "format"),
        ('"hot"', "hot", "line 4: text must be in quotes"),
        ("F = 5.7", "updates = 5", r"stands below \[beta\]"),
        (
            "[beta]",
            '[[term]]\nloop = "chair"\npolynomial = "1"\nseed = 2\n[beta]',
            r"seed stands below \[term\]",
        ),
        ("5.7", "nan", "must be finite"),
        ("5.7", "true", "must be a number"),
        ("4x4x4x2", "4x0", "at least 1"),
        ("N = 4", "N = 2.5", "whole number"),
        ("N = 4\n", "", "N is missing"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        settings_of(tmp_path, CLEAN.replace(old, new))


def test_flags_override_the_file(tmp_path):
    settings = settings_of(
        tmp_path, "twist = 1\n" + CLEAN, beta=["F=6"], split=False, twist_tensor="1,0,0,0,0,5"
    )
    assert [value for _, value in settings.theory.beta] == [6.0, 1.5]
    assert (settings.request.split, settings.measure_every) == (False, 2)
    assert settings.theory.twist == (1, 0, 0, 0, 0, 1)


def test_inputs_are_found_beside_the_file(tmp_path):
    assert settings_of(tmp_path, CLEAN.replace("hot", "Last.nersc")).start == str(tmp_path / "Last.nersc")


def test_deformations_and_twists():
    theory = parse_theory(9, "2x2x2", alpha=["0.2,-0.05", "0:1"], gamma=["adj=3", "1:dynkin:1=2"], twist="-1")
    assert theory.deformations == (
        Deformation(0, (1.0,)),
        Deformation(1, (), ((FUNDAMENTAL, 2.0),)),
        Deformation(2, (0.2, -0.05), ((ADJOINT, 3.0),)),
    )
    assert theory.twist == (6, 6, 6)
    assert parse_theory(3, "2x2", twist=0).twist == ()
    with pytest.raises(InputError, match="perfect square"):
        parse_theory(3, "2x2", twist=1)
    with pytest.raises(InputError, match="3 entries"):
        parse_theory(3, "2x2x2", twist_tensor="0,0")


def test_durations():
    texts = ("90", "1.5m", "2 H", "1d", "01:02:03", "2-00:00:01")
    assert [parse_duration(text, "t") for text in texts] == [90, 90, 7200, 86400, 3723, 172801]
    with pytest.raises(InputError):
        parse_duration("1:2:3:4", "t")


coupling = st.floats(1e-6, 1e6) | st.floats(-1e6, -1e-6)


@given(
    st.fixed_dictionaries(
        {"beta": st.dictionaries(st.sampled_from(["F", "A", "(2,1)", "(2;1)"]), coupling, min_size=1)},
        optional={
            "alpha": st.dictionaries(st.integers(0, 3), st.lists(coupling, max_size=3)),
            "gamma": st.dictionaries(st.sampled_from(["F", "0:A", "2:(2)"]), coupling),
            "twist": st.integers(-3, 3),
            "overrelax": st.integers(0, 5),
            "seed": st.integers(0, 2**63 - 1),
            "wilson_loop": st.just(["1x2", "3x3"]),
            "rep": st.just(["sym"]),
            "flow_time": st.floats(0, 2),
            "wall_time": st.just("2h"),
        },
    )
)
def test_recorded_input_gives_the_same_settings(options):
    settings = parse_settings(BASE | options)
    assert parse_settings(json.loads(json.dumps(settings.to_table()))) == settings


junk = st.recursive(
    st.booleans()
    | st.integers()
    | st.floats()
    | st.text("0123456789.,:=x-e FA()[]", max_size=10)
    | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text("01FA:", max_size=3), inner, max_size=2)
    ),
    max_leaves=4,
)


@pytest.mark.parametrize(
    "key", ["lattice", "beta", "alpha", "gamma", "twist_tensor", "start", "wall_time", "vary"]
)
@given(value=junk)
def test_junk_raises_nothing_but_input_errors(key, value):
    with suppress(InputError):
        assert Scan.from_options(BASE | {"out": "unused", "replicas": 2, key: value}).runs(0)


@given(st.text("N=lattice[]{}\"',.0123\n#", max_size=30))
def test_junk_text_raises_nothing_but_input_errors(text):
    with suppress(InputError):
        assert set(parse_run_file(text, "junk")) <= {*RUN_KEYS, *SCAN_KEYS}


def test_a_flag_replaces_only_its_own_entry_of_what_a_file_varies(tmp_path):
    (file := tmp_path / "scan.toml").write_text(
        'N = 2\nout = "x"\n[vary]\nlattice = ["4x4"]\nF = [1, 2]\nA = [3]'
    )
    scan = Scan.from_options(gather_options(file, {"vary": ["beta[fund]=5.0", "lattice=6x6"]}, SINGLE))
    assert scan.points == [{"beta[A]": 3, "beta[F]": 5, "lattice": "6x6"}]
    with pytest.raises(InputError, match="varied twice"):
        Scan.from_options(gather_options(file, {"vary": ["F=5.0", "F=6.0"]}, SINGLE))


def test_scan_points():
    options = BASE | {"out": "unused", "vary": ["F=1.0:1.3:0.1", "alpha[1:2]=0.5,0.25"], "replicas": 3}
    scan = Scan.from_options(options)
    assert [point["beta[F]"] for point in scan.points[::2]] == [1.0, 1.1, 1.2, 1.3]
    runs = [run for point in range(8) for run in scan.runs(point)]
    assert len({run.stream for run in runs}) == len({run.out for run in runs}) == 24
    assert runs[-1].theory.deformations == (Deformation(1, (0.0, 0.25)),)
    line = Scan.from_options(options | {"vary": {"F": [1, 2], "gamma[adj]": "3:2:-1"}, "line": True})
    assert line.points == [{"beta[F]": 1, "gamma[A]": 3}, {"beta[F]": 2, "gamma[A]": 2}]
    for vary, message in [("F=1:2:-1", "never"), ("F=0:1:1e-9", "more than"), ("F=5,7", "decimal comma")]:
        with pytest.raises(InputError, match=message):
            Scan.from_options(options | {"vary": vary})
