"""Whole runs and scans with targets."""

import json
import shutil
import sys

import numpy as np
import pytest

import hsgen
from hsgen.presentation.progress import Bar
from hsgen.workflow.io import directory
from hsgen.workflow.jobs import opening
from hsgen.workflow.jobs.runs import start_or_continue
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.run import parse_settings
from tests.calibration import exact
from tests.helpers.production import HSGEN, MPIEXEC, ROOT, call, call_json, checkpoints, finished

BETA = {"F": 2.0, "A": 1.0}
PLANE = {"N": 2, "lattice": "8x8", "beta": BETA, "threads": 1}
FLAGS = "--N 2 --lattice 8x8 --beta F=2 --beta A=1 --threads 1".split()  # noqa: SIM905
# Its Wilson loop takes trials, and its cooling a wider interval.
TUNED = PLANE | {"beta": 12, "cooling": 20, "wilson_loop": "3x3", "until": {"wilson[3x3]": 0.0012}}
# Each Polyakov line stays in the well in which it begins.
WELLS = {"F": 0.5, "A": 24}
STUCK = {"N": 2, "lattice": "2x2", "beta": 1, "gamma": WELLS, "threads": 1, "until": "polyakov_re=0.03"}


def assert_same_run(one, other):
    assert one.stages == other.stages and one.until == other.until
    np.testing.assert_array_equal(one.history["chi[F]"], other.history["chi[F]"])


def test_the_command_reaches_its_target_and_tells_every_decision(capsys, tmp_path):
    status, output, errors = call(capsys, "run", *FLAGS, "--until", "chi[F]=0.2%", "--out", tmp_path)
    assert status == 0 and "reached: chi[F] to 0.2%" in output
    record = call_json(capsys, "resume", tmp_path)
    found, until = record["observables"]["chi[F]"], record["until"]
    target = {"wanted": pytest.approx(0.002 * found["mean"]), "error": found["error"], "updates_needed": 0}
    assert until["reached"] and until["targets"] == {"chi[F]": target}
    assert abs(found["mean"] - exact.plaquette_moments(BETA)[0]) < 4 * found["error"]
    assert abs(found["mean"] - exact.plaquette_moments(BETA | {"A": 0.9})[0]) > 4 * found["error"]
    assert [f"decided: {text}" for text in until["decisions"]] == errors.splitlines()
    page = hsgen.report(tmp_path).read_text("utf-8")
    assert len(until["decisions"]) > 2 and all(text in page for text in until["decisions"])


def test_the_input_of_the_json_gives_the_same_run():
    result = hsgen.run(**PLANE, until="chi[F]=2e-3", overrelax=2)
    assert_same_run(result, hsgen.run(**result.to_json()["input"]))


def test_what_is_given_is_kept():
    result = hsgen.run(**TUNED, thermalise=33, overrelax=2, measure_every=3)
    assert (result.settings.thermalise, result.plan["overrelax"]) == (33, 2)
    assert set(np.diff(result.measured_at)) == {3} and result.until["reached"]


def test_at_its_limit_a_run_says_what_it_needs_and_a_resume_goes_on(tmp_path):
    whole = hsgen.run(**PLANE, until="chi[F]=1e-3")
    short = hsgen.run(**PLANE, until="chi[F]=1e-3", updates=700, out=tmp_path)
    needed = short.until["targets"]["chi[F]"]["updates_needed"]
    assert (short.status, short.updates, short.until["reached"]) == ("complete", 700, False)
    assert 0.6 < (700 + needed) / whole.updates < 1.5 and f"about {needed} more" in short.headlines()[-1]
    assert hsgen.load(tmp_path).until == short.until
    assert hsgen.resume(tmp_path, 300).updates == 1000
    assert_same_run(hsgen.resume(tmp_path), whole)
    assert hsgen.resume(tmp_path, 10).updates == whole.updates + 10
    tighter = hsgen.resume(tmp_path, until={"chi[fund]": 5e-4, "action": "1%"})
    assert tighter.until["reached"] and tighter.observables["chi[F]"].error <= 5e-4
    assert hsgen.load(tmp_path).until["targets"].keys() == {"chi[F]", "action"}


def test_the_wall_time_ends_a_run_cleanly(capsys, tmp_path):
    flags = ["--until", "chi[F]=1e-6", "--wall-time", "1s", "--out", tmp_path]
    record = call_json(capsys, "run", *FLAGS, *flags)
    assert record["status"] == "wall-time" and not record["until"]["reached"]


def test_a_plain_run_can_be_given_a_target_later(tmp_path):
    plain = hsgen.run(**PLANE, updates=300, out=tmp_path)
    assert plain.until is None and "until" not in plain.to_json()
    before = (tmp_path / "run.json").read_text()
    with pytest.raises(hsgen.InputError, match="no row"):
        hsgen.resume(tmp_path, until="t0=1")
    assert (tmp_path / "run.json").read_text() == before
    longer = hsgen.resume(tmp_path, until="chi[F]=1e-3")
    assert longer.until["reached"] and hsgen.load(tmp_path).until == longer.until
    np.testing.assert_array_equal(longer.history["chi[F]"][:300], plain.history["chi[F]"])


def test_a_run_that_is_still_thermalising_can_be_given_a_target(tmp_path, monkeypatch):
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
    assert not start_or_continue(parse_settings(PLANE | {"out": tmp_path}), Job(Stop(0.0))).updates
    assert hsgen.resume(tmp_path, until="chi[F]=0.01").until["reached"]


@pytest.mark.parametrize("name", ["format1/metropolis", "format1/thermalising", "format2/whole"])
def test_a_run_of_an_earlier_release_can_be_given_a_target(tmp_path, name):
    out = shutil.copytree(ROOT / "tests" / "compatibility" / name, tmp_path / "run")
    before = hsgen.load(out)
    after = hsgen.resume(out, 200, until="chi[F]=1e-5", threads=1)
    assert after.updates == before.updates + 200 == hsgen.load(out).updates and not after.until["reached"]


@pytest.mark.parametrize("thermalise", [0, 10])
def test_a_short_thermalisation_still_has_a_second_start(thermalise, tmp_path, monkeypatch):
    options = STUCK | {"thermalise": thermalise, "temper": "off", "start": "hot"}
    result = hsgen.run(**options)
    assert result.starts_agree is not None and result.parts["starts"].details["updates"] == 100
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
    parts = stopped_often(options, 20, tmp_path)
    assert_same_run(parts, result)
    assert parts.parts["starts"].details == result.parts["starts"].details


def test_a_start_from_links_says_that_it_has_no_second_start():
    result = hsgen.run(**PLANE, start=hsgen.Chain(**PLANE).links, until="chi[F]=0.01")
    assert result.until["reached"] and "another phase may go unseen" in result.until["decisions"][0]


def test_an_event_that_has_never_happened_has_no_error():
    result = hsgen.run(**PLANE, observe={"rare": lambda links: 0.0}, until="rare=10%", updates=300)
    assert not result.until["reached"] and "rare has never changed" in result.headlines()[-1]


def test_a_missing_start_is_not_held_against_a_remedy(tmp_path):
    plain = {key: value for key, value in STUCK.items() if key != "until"}
    hsgen.run(**plain, updates=1, save_every=1, out=tmp_path / "first")
    (start,) = (tmp_path / "first" / "configurations").iterdir()
    hsgen.run(**STUCK, start=start, updates=100, out=tmp_path / "run")
    start.unlink()
    with pytest.raises(hsgen.InputError, match="does not exist"):
        hsgen.resume(tmp_path / "run")
    assert not any(stage.failed for stage in hsgen.load(tmp_path / "run").stages)


def stopped_often(options, every, out):
    looks = iter(range(1, 10**9))
    job = Job(Stop(cancelled=lambda: next(looks) % every == 0))
    parts = [start_or_continue(parse_settings(options | {"out": out}), job)]
    while parts[-1].status != "complete":
        parts.append(start_or_continue(parse_settings(options | {"out": out}), job))
    assert len(parts) > 5
    return parts[-1]


@pytest.mark.slow
def test_trials_and_wider_intervals_give_one_chain_across_stops_and_threads(tmp_path, monkeypatch):
    whole = hsgen.run(**TUNED)
    changed = {name for stage in whole.stages[1:] for name in stage.choices}
    assert {"overrelax"} <= changed and whole.until["reached"]
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
    assert_same_run(stopped_often(TUNED | {"threads": 2}, whole.updates // 9, tmp_path), whole)
    # The checkpoint before the last lies in an earlier stage.
    checkpoints(tmp_path)[-1].unlink()
    assert_same_run(hsgen.resume(tmp_path), whole)


@pytest.fixture(scope="module")
def unstuck(tmp_path_factory):
    return hsgen.run(**STUCK, out=tmp_path_factory.mktemp("unstuck"))


@pytest.mark.slow
def test_a_hidden_well_is_tempered_and_the_earlier_chains_stay_on_disk(unstuck):
    truth, found = exact.polyakov_line({"F": 1}, WELLS, 2, 2), unstuck.observables["polyakov_re"]
    assert unstuck.until["reached"] and unstuck.settings.tempering.kind == "action"
    assert abs(found.mean - truth) < 4 * found.error
    earlier = [hsgen.load(path) for path in sorted(unstuck.settings.out.glob("earlier-*"))]
    assert len(earlier) == sum(stage.afresh for stage in unstuck.stages) > 0
    assert abs(earlier[0].observables["polyakov_re"].mean - truth) > 10 * found.error
    assert_same_run(hsgen.load(unstuck.settings.out), unstuck)


@pytest.mark.slow
def test_a_kill_while_a_chain_is_moved_aside_loses_nothing(unstuck, tmp_path, monkeypatch):
    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(directory, "sync_folder", killed)
        hsgen.run(**STUCK, out=tmp_path)
    assert not checkpoints(tmp_path) and checkpoints(tmp_path / "earlier-1")
    assert_same_run(hsgen.resume(tmp_path), unstuck)
    assert hsgen.load(tmp_path / "earlier-1").updates > 0


@pytest.mark.parametrize("forbidden", [True, False])
def test_without_a_remedy_the_run_stops_early_and_says_so(forbidden, monkeypatch, tmp_path):
    monkeypatch.setattr(opening, "MOST_RUNGS", 2)
    result = hsgen.run(**STUCK, temper="off" if forbidden else None, out=tmp_path)
    assert (result.status, result.until["reached"], result.settings.tempering) == ("complete", False, None)
    assert result.observables["polyakov_re"].warning and "so the run stops" in result.until["decisions"][-1]
    assert ("--temper action is not taken" in result.until["decisions"][-2]) != forbidden
    assert_same_run(hsgen.resume(tmp_path), result)
    assert hsgen.resume(tmp_path, 50).updates == result.updates + 50


def test_the_bar_names_what_limits_and_shows_the_forecast():
    seen = []
    bar = Bar("updates", lambda *drawn: seen.append(drawn))
    result = hsgen.run(**PLANE, until=["chi[F]=5e-4", "action=1"], progress=bar)
    label, done, total = next(x for x in seen if x[0] != "updates")
    assert label.endswith(" of chi[F])") and 10 * done < total < 2 * result.updates


def test_masses_and_functions_are_targets_too():
    line = {"correlate": "line=xxxx: chi[F]", "observe": {"own": lambda links: links[0, 0, 0, 0, 0].real}}
    result = hsgen.run(N=2, lattice="4x32", beta=12, threads=1, until=["mass[line]=3%", "own=0.02"], **line)
    mass = result.masses["line"]
    assert result.until["reached"] and mass.error <= 0.03 * mass.mean
    assert abs(mass.mean - exact.line_energy(12, 2, 4)) < 4 * mass.error


@pytest.mark.slow
def test_every_point_of_a_scan_reaches_the_target(capsys, tmp_path):
    flags = [*FLAGS, "--vary", "F=1.0,3.0", "--replicas", 2, "--processes", 1, "--out", tmp_path]
    short = call_json(capsys, "scan", *flags, "--until", "chi[F]=1e-3", "--updates", 200)
    assert not short["until"]["reached"] and short["until"]["targets"]["chi[F]"]["updates_needed"] > 0
    status, output, errors = call(capsys, "resume", tmp_path, "--processes", 1)
    assert status == 0 and "Every point has reached" in output and "point 1: replica 1: the error" in errors
    tighter = hsgen.resume_scan(tmp_path, until="chi[F]=6e-4", processes=1)
    assert tighter.until["reached"] and hsgen.load(tmp_path).until == tighter.until
    assert hsgen.ScanResult.from_json(tighter.to_json()).until == tighter.until
    for point in tighter.points:
        found = point.observables["chi[F]"]
        assert point.until["reached"] and found.error <= 6e-4
        assert (
            abs(found.mean - exact.plaquette_moments(BETA | {"F": point.couplings["beta[F]"]})[0])
            < 4 * found.error
        )
    assert "point 0: replica 0: the run was started" in hsgen.report(tmp_path).read_text("utf-8")


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
def test_ranks_give_the_same_run(tmp_path):
    flags = "--N 2 --lattice 8x8 --beta 12 --cooling 20 --wilson-loop 3x3 --until wilson[3x3]=0.0012 --json"
    status, output, errors = finished(MPIEXEC, "-n", 2, *HSGEN, "run", *flags.split(), "--out", tmp_path)
    assert status == 0, errors
    whole = hsgen.run(**TUNED)
    assert json.loads(output)["until"]["decisions"] == whole.until["decisions"]
    np.testing.assert_allclose(hsgen.load(tmp_path).history["chi[F]"], whole.history["chi[F]"], atol=1e-13)


@pytest.mark.long
@pytest.mark.parametrize("start", ["cold", "hot"])
@pytest.mark.parametrize(
    ("theory", "row", "truth", "target"),
    [
        ({"N": 2, "lattice": "8x8", "beta": {"F": 1, "(3)": -20}}, "chi[F]", -0.98361, 1e-3),
        ({"N": 3, "lattice": "8x8", "beta": {"(3)": -150}}, "chi[F]", 0.0, 2e-3),
        ({"N": 2, "lattice": "8x4", "gamma": {"F": 0.5, "A": 20}}, "polyakov_re", 0.43748, 1e-2),
        ({"N": 3, "lattice": "4^4", "beta": {"F": 2.7, "A": 3.5}}, "chi[F]", 0.69974, 1e-3),
    ],
)
def test_a_stuck_theory_comes_out_right_with_only_a_target(theory, row, truth, target, start):
    result = hsgen.run(**theory, start=start, until={row: target}, threads=1)
    found = result.observables[row]
    print(found, *result.until["decisions"], sep="\n", file=sys.stderr)
    # The last truth is itself a chain's, with an error of 0.0005.
    assert result.until["reached"] and abs(found.mean - truth) < 4 * np.hypot(
        found.error, 5e-4 * (truth > 0.6)
    )
