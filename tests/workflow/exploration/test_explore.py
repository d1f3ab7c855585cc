import json
import shlex
from dataclasses import replace
from xml.etree import ElementTree

import pytest

import hsgen
from hsgen.cli import main
from hsgen.errors import InputError
from hsgen.generator.scheme.file import loads
from hsgen.generator.scheme.proof import verify
from hsgen.workflow.jobs.driver import Driver
from tests.workflow.exploration.test_verdict import made_up

SMALL = ["--N", "3", "--lattice", "3x5x3", "--beta", "F=4", "--beta", "(2)=1.5"]
TINY = {"N": 2, "lattice": "4x4x4", "beta": 2, "measure": True, "overrelax": 0, "updates": 20, "threads": 1}


def cli(capsys, *words):
    with pytest.raises(SystemExit) as stop:
        main(list(words))
    assert not stop.value.code
    return capsys.readouterr().out


def test_without_couplings_both_signs_are_listed_beside_the_paper(capsys):
    rows = {x["name"]: x for x in json.loads(cli(capsys, "explore", "--rep", "(3)", "--json"))["candidates"]}
    assert list(rows) == ["plus-1", "plus-paper", "minus-1", "minus-paper"]
    assert [rows[name]["auxiliaries"] for name in rows] == [3, 5, 3, 5]
    assert rows["plus-paper"]["gaussians"] == "10*N**2" and rows["plus-1"]["stiffness"] is None


def test_each_sign_and_each_term_has_its_own_conclusion(capsys):
    assert cli(capsys, "explore", "--rep", "(3)").splitlines()[-2:] == [
        "Of the whole schemes for plaquette with positive couplings, plus-1 has the fewest auxiliaries.",
        "Of the whole schemes for plaquette with negative couplings, minus-1 has the fewest auxiliaries.",
    ]
    text = cli(capsys, "explore", "--term", "tr(U^2)", "--term", "tr(U)^2")
    assert "with term 1, term1-1 has" in text and "with term 2, term2-1 has" in text


def test_the_table_says_what_the_paper_lacks(capsys):
    text = cli(capsys, "explore", "--rep", "(2,2)", "--reduced", "--N", "9")
    assert "the paper has no scheme for (2,2)" in text and "plus-1" in text and "plus-paper" not in text


def test_with_couplings_no_candidate_beats_another_on_every_count():
    result = hsgen.explore("(3)", N=5, beta={"F": 16.665, "(3)": 2.4892})
    *found, paper = result.candidates
    costs = [(x.gaussians, x.products, x.tuned.stiffness) for x in found if not x.scheme.is_split]
    assert len(found) > len(costs) > 1 and paper.is_paper
    for a in costs:
        assert not any(a != b and all(x <= y for x, y in zip(a, b, strict=True)) for b in costs)
    assert all(x.plan.predicted_cost < paper.plan.predicted_cost for x in found)


def test_every_kind_of_loop_is_listed_saved_and_drawn(tmp_path):
    options = {"N": 4, "lattice": "4x4x1", "beta": {"F": 8, "A": -1}, "alpha": [0.4, 0.1], "out": tmp_path}
    result = hsgen.explore(**options)
    assert {x.role for x in result.candidates} == {"plaquette", "reduced", "line:2"}
    for candidate in result.candidates:
        saved = loads((tmp_path / f"{candidate.name}.toml").read_text(), candidate.name)
        assert verify(saved).verified and saved.gaussians == candidate.scheme.gaussians
        drawing = (tmp_path / f"{candidate.name}.svg").read_text(encoding="utf-8")
        assert ElementTree.fromstring(drawing).tag.endswith("svg")
        assert all(auxiliary.name in drawing for auxiliary in saved.auxiliaries)
    assert sorted(result.files) == sorted(tmp_path.iterdir())
    (tmp_path / "costs.svg").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        hsgen.explore(**options)
    assert (tmp_path / "costs.svg").read_text() == "mine"


def test_measure_ranks_chains_that_agree_and_its_flags_repeat_them(capsys, tmp_path):
    chains = ["--updates", "500", "--thermalise", "50", "--threads", "1"]
    extra = ["--measure", "--overrelax", "1", "--out", str(tmp_path), "--image", "png", "--json"]
    result = json.loads(cli(capsys, "explore", *SMALL, *chains, *extra))
    trials = result["measurements"]
    assert {x["scheme"] for x in trials} == {"auto", "best", "paper", "plaquette-split1", "none"}
    schedules = {x["schedule"] for x in trials}
    assert {"metropolis + 1 OR", "heatbath + 1 OR, held", "heatbath + 1 OR, redrawn"} <= schedules
    assert {"overheat + 1 OR, held", "overheat-metropolis + 1 OR", "overrelaxation"} <= schedules
    costs = [x["tau_int_times_seconds"] for x in trials if x["trusted"]]
    assert costs == sorted(costs)
    samplers = [(x["name"].removesuffix(" (the default)"), x["schedule"]) for x in trials]
    assert len(set(samplers)) == len(samplers)
    for trial in trials:
        # An independent Metropolis simulation gave 0.3516(2) on 3x5x3.
        assert abs(trial["mean"] - 0.3516) < 4.5 * trial["error"] < 0.02
        plan = json.loads(
            cli(capsys, "run", *SMALL, "--updates", "1", "--json", *shlex.split(trial["flags"]))
        )["plan"]
        assert trial["schedule"].startswith(plan["algorithm"])
        assert ("redrawn" in trial["schedule"]) == (plan["redraw"] and plan["overrelax"] > 0)
    assert (tmp_path / "costs.png").read_bytes().startswith(b"\x89PNG")
    saved = str(tmp_path / "plaquette-1.toml")
    rerun = json.loads(cli(capsys, "run", *SMALL, *chains, "--scheme", saved, "--json"))["observables"][
        "chi[F]"
    ]
    assert abs(rerun["mean"] - 0.3516) < 4.5 * rerun["error"]


def test_short_chains_give_no_winner_and_the_default_runs_once(capsys):
    result = hsgen.explore(**TINY)
    assert result.winner is None and "fastest" not in repr(result)
    assert [result.to_json()[key] for key in ("winner", "run_flags", "tied")] == [None, None, []]
    (default,) = (x for x in result.trials if x.scheme == "auto")
    assert [x for x in result.trials if x.schedule == default.schedule] == [default]
    text = cli(
        capsys, "explore", "--N", "2", "--lattice", "4x4x4", "--beta", "2", "--measure", "--updates", "20"
    )
    assert "under 100 τ_int. It would take about --updates" in text
    assert "hsgen run" not in text and "the cheapest is" not in text


@pytest.mark.parametrize(("costs", "label"), [((1, 9), "fastest"), ((1, 1.01, 9), "one of those that tie")])
def test_the_printed_command_runs_and_measures_the_observable(capsys, monkeypatch, costs, label):
    plan = hsgen.explore(N=2, lattice="4x4x4", beta=2).candidates[0].plan
    trials = [replace(made_up(x), plan=plan, flags=("--algorithm", "heatbath")) for x in costs]
    monkeypatch.setattr("hsgen.api.explore.run_trials", lambda *_: trials)
    theory = ["--N", "2", "--lattice", "4x4x4", "--beta", "2", "--start", "hot", "--threads", "1"]
    wanted = ["--wilson-loop", "1x2", "--spatial-temporal", "--no-topology", "--observe", "x=xyXY: chi[A]"]
    text = cli(capsys, "explore", *theory, *wanted, "--measure", "--observable", "wilson[2x2]")
    (line,) = (line for line in text.splitlines() if ": hsgen run" in line)
    assert line.startswith(f"{label}: ") and ("fastest" in text) == (label == "fastest")
    words = shlex.split(line.partition(": hsgen ")[2])
    run = json.loads(cli(capsys, *words, "--updates", "2", "--thermalise", "0", "--threads", "1", "--json"))
    assert {"wilson[1x2]", "wilson[2x2]", "chi_spatial[F]", "x"} <= set(run["observables"])
    assert (run["plan"]["algorithm"], run["input"]["start"]) == ("heatbath", "hot")


@pytest.mark.parametrize(
    ("name", "given", "implied"),
    [
        ("wilson[2x2]", {}, {"wilson_loop": "2x2"}),
        ("chi[A]", {}, {"rep": "A"}),
        ("chi_temporal[A]", {}, {"rep": "A", "spatial_temporal": True}),
        ("polyakov_abs2[2]", {}, {"polyakov_powers": 2}),
        ("wilson_temporal[1x2]", {}, {"wilson_loop": "1x2", "wilson_apart": True}),
        ("energy", {"cooling": 1}, {}),
        ("mine", {"observe": ["mine=xyXY: tr(U)^2"]}, {}),
        ("corner[1]", {"observe": {"corner": lambda links: links[0, 0, 0, :, 0, 0].real}}, {}),
    ],
)
def test_any_observable_has_the_value_that_run_gives(name, given, implied):
    result = hsgen.explore(**TINY, thermalise=5, observable=name, **given)
    (default,) = (x for x in result.trials if x.scheme == "auto")
    chain = {key: TINY[key] for key in ("N", "lattice", "beta", "updates", "threads")}
    run = hsgen.run(**chain, thermalise=5, check_start=False, **given, **implied)
    assert default.estimate.mean == run.observables[name].mean


@pytest.mark.parametrize(
    ("name", "given", "flag"),
    [("energy", {}, "--flow-time"), ("charge", {"cooling": 1}, "four dimensions"), ("_re2", {}, "--observe")],
)
def test_an_unknown_observable_is_refused_before_any_chain_or_file(monkeypatch, tmp_path, name, given, flag):
    monkeypatch.delattr(Driver, "advance")
    with pytest.raises(InputError, match=flag) as refusal:
        hsgen.explore(**TINY, observable=name, out=tmp_path, **given)
    known = str(refusal.value).partition("one of ")[2].partition(", not ")[0].split(", ")
    assert "polyakov_abs[2]" in known and not any(x.startswith("_") for x in known)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "nothing to explore"),
        ({"rep": "(9)"}, "up to degree"),
        ({"rep": "(1,1,1)", "N": 2}, "rows"),
        ({"rep": "(3)", "measure": True}, "needs --N and couplings"),
        ({"rep": "(3)", "updates": 10}, "needs --measure"),
        ({"rep": "(3)", "wilson_loop": "2x2"}, "--wilson-loop needs --measure"),
        (TINY | {"algorithm": "heatbath"}, "unknown key"),
        ({"beta": {"F": 1}}, "give --N"),
        ({"rep": "(3)", "N": 3, "beta": {"F": 1}}, "has no coupling"),
        ({"N": 3, "beta": {"F": 1}, "reduced": True, "lattice": "4x4"}, "extent of 1"),
        ({"N": 3, "beta": {"F": 1}, "measure": True, "updates": 3}, "under 20 updates"),
        ({"N": 3, "beta": {"F": 1}, "measure": True, "observable": "x", "lattice": "4x4"}, "must be one of"),
        ({"rep": "A", "image": "gif"}, "svg, png"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        hsgen.explore(**options)
