import csv
import signal

import numpy as np
import pytest

import hsgen
from hsgen.io.directory import locked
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
