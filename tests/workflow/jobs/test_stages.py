"""A run is a list of stored stages, and a policy adds to them."""

import json
import shutil
import sys
from dataclasses import replace
from math import ceil, nan

import numpy as np
import pytest

import hsgen
from hsgen.generator.paper.rows import PaperRow
from hsgen.workflow.io.stages import Stage, ending_at
from hsgen.workflow.jobs import reproduction
from hsgen.workflow.jobs.reproduction import until_goal
from hsgen.workflow.jobs.runs import start_or_continue
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.production import (
    MIXED,
    MIXED_FLAGS,
    MPIEXEC,
    ROOT,
    assert_same_chain,
    call_json,
    checkpoints,
    finished,
)
from tests.helpers.series import autoregressive, result_of

ROW = PaperRow("small", 2, "4x4x4x4", MIXED["beta"], {"chi[F]": [0.6, 0.01]}, goal=0.01)


def lengths(result):
    return [stage.updates for stage in result.stages]


def by_the_plaquette(result):
    """Four stages, whose lengths would betray any other chain, or a decision at another time."""
    if len(result.stages) == 4:
        return None
    return Stage(5 + int(1e5 * result.history["chi[F]"].sum()) % 10, f"after {result.updates}")


def steered(out, stop=None, **job):
    settings = parse_settings(MIXED | {"updates": 6, "out": out})
    return start_or_continue(settings, Job(stop or Stop(), policy=by_the_plaquette, **job))


def edit(folder, change):
    record = json.loads((folder / "run.json").read_text())
    change(record)
    (folder / "run.json").write_text(json.dumps(record))


@pytest.mark.parametrize(
    ("end", "expected"), [(0, [0]), (3, [3]), (10, [10]), (12, [10, 2]), (15, [10, 5]), (16, [10, 5, 1])]
)
def test_stages_are_cut_or_followed_by_another(end, expected):
    stages = ending_at([Stage(10, "a"), Stage(5, "b")], end, "c")
    assert stages == list(map(Stage, expected, "abc"))


def test_a_run_is_one_stage_and_a_resume_adds_one(capsys, tmp_path):
    assert lengths(hsgen.run(**MIXED, updates=4)) == [4]
    call_json(capsys, "run", *MIXED_FLAGS, "--updates", 4, "--out", tmp_path)
    stages = call_json(capsys, "resume", tmp_path, "--updates", 3, "--threads", 1)["stages"]
    assert stages == [
        {"updates": 4, "reason": "the run was started"},
        {"updates": 3, "reason": "a resume asked for more"},
    ]
    record = json.loads((tmp_path / "run.json").read_text())
    assert (record["stages"], record["input"]["updates"]) == (stages, 7)
    assert lengths(hsgen.resume(tmp_path)) == lengths(hsgen.load(tmp_path)) == [4, 3]


def test_a_resume_with_a_length_cuts_an_unfinished_stage_and_keeps_its_rest_for_later(tmp_path):
    hsgen.run(**MIXED, updates=20, checkpoint_every=10, out=tmp_path)
    checkpoints(tmp_path)[-1].unlink()
    short = hsgen.resume(tmp_path, 3, threads=1)
    assert (short.status, short.updates, lengths(short)) == ("complete", 13, [10, 3])
    whole = hsgen.resume(tmp_path, threads=1)
    assert (whole.updates, lengths(whole)) == (20, [10, 3, 7])
    assert_same_chain(whole)


@pytest.mark.parametrize("every", [1, 4])
def test_a_policy_gives_one_chain_however_often_it_is_stopped(tmp_path, monkeypatch, every):
    whole = steered(None)
    assert whole.updates == whole.settings.updates == sum(lengths(whole)) and len(whole.stages) == 4
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
    looks = iter(range(1, 10**6))
    stop = Stop(cancelled=lambda: next(looks) % every == 0)
    parts = [steered(tmp_path, stop)]
    while parts[-1].status != "complete":
        parts.append(steered(tmp_path, stop))
    assert {len(part.stages) for part in parts[:-1]} == {1, 2, 3, 4}
    assert parts[-1].stages == whole.stages == hsgen.load(tmp_path).stages
    assert_same_chain(parts[-1])


def test_stages_too_short_for_a_look_at_the_clock_can_be_stopped(tmp_path):
    decided = []

    def one_more(result):
        decided.append(result.updates)
        return Stage(1, "again") if result.updates < 10 else None

    job = Job(Stop(cancelled=lambda: len(decided) >= 3), policy=one_more)
    result = start_or_continue(parse_settings(MIXED | {"thermalise": 0, "updates": 1, "out": tmp_path}), job)
    assert (result.status, result.updates) == ("cancelled", 3)
    assert lengths(result) == lengths(hsgen.load(tmp_path)) == [1, 1, 1, 1]


def test_a_run_killed_between_two_stages_decides_again(tmp_path):
    hsgen.run(**MIXED, updates=6, out=tmp_path)
    assert steered(tmp_path).stages == steered(None).stages


def test_a_plain_resume_finishes_the_stage_that_a_policy_began(tmp_path, monkeypatch):
    monkeypatch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
    seen = [0]
    stop = Stop(cancelled=lambda: seen[-1] > MIXED["thermalise"] + 6)
    stopped = steered(tmp_path, stop, show=lambda done, _: seen.append(done))
    assert len(stopped.stages) == 2 and 6 < stopped.updates < sum(lengths(stopped))
    resumed = hsgen.resume(tmp_path, threads=1)
    assert (resumed.stages, resumed.updates) == (stopped.stages, sum(lengths(stopped)))


@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
def test_ranks_follow_the_stages_that_the_first_decides(tmp_path):
    script = (
        "import sys\n"
        "from hsgen.workflow.jobs.launchers import launch_world\n"
        "from tests.workflow.jobs.test_stages import lengths, steered\n"
        "world = launch_world()\n"
        "result = steered(sys.argv[1], world=world)\n"
        "seen = world.gather([lengths(result), [doubt.advice for doubt in result.causes]])\n"
        "assert len(seen) == 2 and seen[0] == seen[1], seen\n"
    )
    hsgen.run(**MIXED, updates=6, out=tmp_path)
    status, _, errors = finished(MPIEXEC, "-n", 2, sys.executable, "-c", script, tmp_path, cwd=ROOT)
    assert status == 0, errors
    assert hsgen.load(tmp_path).stages == steered(None).stages


def test_each_run_of_a_lengthened_scan_gets_a_stage(tmp_path):
    hsgen.scan(**MIXED, updates=4, replicas=2, processes=1, out=tmp_path)
    point = hsgen.resume_scan(tmp_path, 3, processes=1).points[0]
    assert point.stages == [[Stage(4), Stage(3, "the scan was lengthened")]] * 2


@pytest.mark.parametrize("name", ["format1/metropolis", "format2/whole"])
def test_a_run_of_an_earlier_release_is_one_stage(tmp_path, name):
    out = shutil.copytree(ROOT / "tests" / "compatibility" / name, tmp_path / "run")
    stored = hsgen.load(out)
    assert lengths(stored) == [stored.updates]
    assert lengths(hsgen.resume(out, 3, threads=1)) == lengths(hsgen.load(out)) == [stored.updates, 3]


def test_a_release_without_stages_reads_the_record_rightly_and_may_lengthen_it(tmp_path):
    """It needs format 1, a digest of the input and the plan alone, and the whole length in `updates`."""
    hsgen.run(**MIXED, updates=4, out=tmp_path)
    before = json.loads((tmp_path / "run.json").read_text())
    hsgen.resume(tmp_path, 2, threads=1)
    after = json.loads((tmp_path / "run.json").read_text())
    assert (after["format"], after["digest"], after["input"]["updates"]) == (1, before["digest"], 6)
    edit(tmp_path, lambda record: record["input"].update(updates=9))
    result = hsgen.resume(tmp_path, threads=1)
    assert (result.updates, lengths(result)) == (9, [4, 2, 3])
    edit(tmp_path, lambda record: record["input"].update(updates=5))
    assert lengths(hsgen.load(tmp_path)) == [4, 1]


@pytest.mark.parametrize("stages", [[], None, [3], [{"updates": "3"}], [{"updates": -1}], [{"length": 3}]])
def test_damaged_stages_are_named(tmp_path, stages):
    hsgen.run(**MIXED, updates=1, out=tmp_path)
    edit(tmp_path, lambda record: record.update(stages=stages))
    with pytest.raises(hsgen.InputError, match="stages cannot be read"):
        hsgen.resume(tmp_path)


def made_up(rho, count):
    plaquette = 0.6 + 0.1 * autoregressive(rho, count, 1)
    return result_of({"chi[F]": plaquette, "action": -12 * plaquette})


def test_a_row_goes_on_as_its_error_forecasts_up_to_a_limit():
    result = made_up(0.0, 1000)
    error = result.observables["chi[F]"].error
    assert until_goal(replace(ROW, goal=error), result) is None
    stage = until_goal(replace(ROW, goal=error / 2), result)
    assert stage == Stage(ceil(1.1 * 4000) - 1000, "the error of chi[F] is 2 times its goal")
    assert until_goal(replace(ROW, goal=error / 100), result).updates == reproduction.MOST_UPDATES - 1000
    assert until_goal(replace(ROW, goal=1e-9), made_up(0.0, reproduction.MOST_UPDATES)) is None


def test_an_error_that_cannot_be_trusted_meets_no_goal():
    result = made_up(0.9, 300)
    stage = until_goal(replace(ROW, goal=1.0), result)
    assert "too short" in stage.reason
    assert 300 + stage.updates == pytest.approx(110 * result.observables["chi[F]"].tau_int, abs=3)


def test_a_graver_doubt_does_not_hide_that_a_row_is_too_short():
    plaquette = 0.6 + 0.1 * autoregressive(0.9, 600, 1) + 5 * np.exp(-np.arange(600) / 20)
    result = result_of({"chi[F]": plaquette, "action": -12 * plaquette})
    assert [doubt.brief for doubt in result.causes if "chi[F]" in doubt.concerns] == ["there is drift"]
    assert "too short" in until_goal(replace(ROW, goal=1.0), result).reason


def test_a_row_whose_error_is_not_a_number_ends():
    broken = np.full(100, nan)
    assert until_goal(ROW, result_of({"chi[F]": broken, "action": broken})) is None


def test_a_reproduced_row_is_lengthened_until_it_meets_its_goal(tmp_path, monkeypatch):
    monkeypatch.setattr(reproduction, "FULL", (10, 50))
    monkeypatch.setattr(reproduction, "paper_rows", lambda: {"small": replace(ROW, goal=0.002)})
    (first,) = reproduction.compare_rows(tmp_path, False, (), 1, None)
    found = first.ours.observables["chi[F]"]
    assert found.error <= 0.002 and "too short" not in found.warning
    assert len(first.ours.stages) > 1 and lengths(first.metropolis) == [50]
    shutil.rmtree(tmp_path / "small" / "metropolis")
    (again,) = reproduction.compare_rows(tmp_path, False, (), 1, None)
    assert again.ours.stages == first.ours.stages
