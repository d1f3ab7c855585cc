import csv
import re
import shutil
import signal

import numpy as np
import pytest

import hsgen
from hsgen.workflow.io.directory import locked
from hsgen.workflow.jobs.second_start import SecondStart
from tests.helpers.production import (
    HSGEN,
    MIXED,
    MIXED_FLAGS,
    assert_same_chain,
    call_json,
    checkpointed,
    started,
    wait_for,
)


def test_a_scan_across_processes(capsys, tmp_path):
    import pyerrors

    flags = ["--vary", "F=1.0:2.0:1.0", "--replicas", 2, "--processes", 2, "--updates", 20]
    call_json(capsys, "scan", *MIXED_FLAGS, *flags, "--out", tmp_path)
    found = call_json(capsys, "resume", tmp_path, "--updates", 10, "--processes", 1)
    assert [(point["couplings"], point["measurements"]) for point in found["points"]] == [
        ({"beta[F]": 1.0}, 60),
        ({"beta[F]": 2.0}, 60),
    ]
    replicas = [hsgen.load(tmp_path / f"point001-replica{replica}") for replica in range(2)]
    assert_same_chain(replicas[1], beta={"F": 2.0, "A": 0.8}, stream=3)
    series = np.array([replica.history["chi[F]"] for replica in replicas])
    assert not np.any(series[0] == series[1])

    row = list(csv.DictReader((tmp_path / "scan.csv").read_text().splitlines()))[1]
    assert float(row["chi[F]"]) == pytest.approx(series.mean())
    assert float(row["chi[F] susceptibility"]) == pytest.approx(4**4 * series.var())
    assert "susceptibility" in (tmp_path / "scan.svg").read_text()
    assert "<td>2</td>" in hsgen.report(tmp_path).read_text()

    plaquette = pyerrors.input.json.load_json(str(hsgen.export(tmp_path, "pyerrors")[1]), verbose=False)[0]
    assert list(plaquette.r_values.values()) == pytest.approx(series.mean(axis=1))


def is_free(folder):
    try:
        with locked(folder):
            return True
    except hsgen.InputError:
        return False


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_workers_stop_with_their_scan(tmp_path, number):
    runs = [tmp_path / f"point000-replica{replica}" for replica in range(3)]
    flags = ["--replicas", 3, "--processes", 2, "--updates", 10**9, "--out", tmp_path]
    with started(*HSGEN, "scan", *MIXED_FLAGS, *flags) as process:
        wait_for(lambda: min(map(checkpointed, runs[:2])) >= 0, process)
        process.send_signal(number)
        _, errors = process.communicate(timeout=600)
    assert process.returncode == (143 if number == signal.SIGTERM else -number)
    assert "Traceback" not in errors
    assert all(is_free(folder) for folder in (tmp_path, *runs[:2]))
    assert min(map(checkpointed, runs[:2])) > 0
    assert not runs[2].exists()


def test_an_unfinished_scan_is_completed(tmp_path):
    options = MIXED | {"updates": 10, "vary": {"A": [0.8, 0.9]}, "processes": 1}
    assert hsgen.scan(**options, wall_time=1e-3, out=tmp_path).status == "wall-time"
    result = hsgen.resume_scan(tmp_path, processes=1, wall_time="1h")
    assert (result.status, [point.measurements for point in result.points]) == ("complete", [10, 10])
    with pytest.raises(hsgen.InputError, match="already holds"):
        hsgen.scan(**options, out=tmp_path)


def test_a_point_has_all_that_a_run_has(tmp_path):
    options = {"N": 2, "lattice": "4^4", "beta": 2.1, "scales": True, "scales_reference": 0.1, "updates": 12}
    one, two = (
        hsgen.scan(**options, replicas=k, processes=1, out=tmp_path / str(k)).points[0] for k in (1, 2)
    )
    run = hsgen.load(tmp_path / "1" / "point000-replica0")
    names = {*dir(run), *(key for part in run.parts.values() for key in part.record)}
    for name in (name for name in names if not name.startswith("_") and not callable(getattr(run, name))):
        assert hasattr(one, name) and hasattr(two, name), name
    assert (one.scales, one.topology, one.warnings, one.updates) == (
        run.scales,
        run.topology,
        run.warnings,
        12,
    )
    np.testing.assert_array_equal(one.history["action"], run.history["action"])
    np.testing.assert_array_equal(two.history["action"][0], run.history["action"])
    assert two.updates == [12, 12]
    assert two.scales["t0"].mean == pytest.approx(np.mean([each.scales["t0"].mean for each in two.runs]))
    assert not hasattr(one, "masses")


def test_a_point_never_gives_the_runs_of_another_scan(tmp_path):
    options = MIXED | {"replicas": 1, "updates": 8, "processes": 1, "out": tmp_path / "scan"}
    points = [hsgen.scan(**options).points[0]]
    shutil.rmtree(tmp_path / "scan")
    assert not hasattr(points[0], "topology")
    points += [
        hsgen.scan(**options, seed=2).points[0],
        hsgen.resume_scan(tmp_path / "scan", 4, processes=1).points[0],
    ]
    assert len(points[2].history["action"]) == 12
    shutil.rmtree(tmp_path / "scan")
    hsgen.scan(**options, seed=3)
    for point in points[:2]:
        with pytest.raises(AttributeError, match="has changed"):
            point.history  # noqa: B018


def test_varied_starts_are_compared_with_each_other_and_with_no_hidden_one(tmp_path, monkeypatch):
    monkeypatch.setattr(SecondStart, "update", None)
    vary = {"(3)": [-1, -20], "start": "cold,hot"}
    scan = hsgen.scan(N=2, lattice="8x8", beta=1, vary=vary, updates=300, processes=1, out=tmp_path)
    assert [point.starts_agree for point in scan.points] == [True, True, False, False]
    cold, hot = (point.observables["chi[F]"] for point in scan.points[2:])
    assert float(re.search(r"a hot start gives ([\d.]+)", cold.warning)[1]) == pytest.approx(
        hot.mean, abs=0.01
    )
    assert scan.warnings[0].startswith("cold and hot starts disagree") and "[2, 3]" in scan.warnings[0]


def test_what_is_varied_and_what_is_measured_have_distinct_headings(tmp_path):
    vary = {"action": ["symanzik", "iwasaki"]}
    hsgen.scan(N=2, lattice="6x6", beta=2.0, vary=vary, updates=4, processes=1, out=tmp_path)
    header = (tmp_path / "scan.csv").read_text().splitlines()[0].split(",")
    assert {"action", "action (varied)"} < set(header) and len(set(header)) == len(header)


def test_a_failed_run_is_named(tmp_path):
    hsgen.scan(**MIXED, updates=2, replicas=2, processes=1, out=tmp_path)
    (tmp_path / "point000-replica1" / "run.json").write_text("{")
    with pytest.raises(hsgen.InputError, match=r"point000-replica1.*damaged"):
        hsgen.resume_scan(tmp_path, 2, processes=2)
