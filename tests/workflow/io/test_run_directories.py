import json
import resource
import shutil
import signal
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

import hsgen
from hsgen.workflow.io import checkpoint
from hsgen.workflow.io.configuration import locate_links
from hsgen.workflow.io.history import Progress
from hsgen.workflow.io.journal import COPIES
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.production import (
    HSGEN,
    MIXED,
    MIXED_FLAGS,
    assert_same_chain,
    call,
    call_json,
    checkpointed,
    checkpoints,
    finished,
    flip_byte,
    random_links,
    started,
    wait_for,
)

ENDLESS = [*MIXED_FLAGS, "--updates", 10**9]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_json_of_run_and_resume(capsys, tmp_path):
    out = tmp_path / "run"
    first = call_json(capsys, "run", *MIXED_FLAGS, "--updates", 1, "--seed", 5, "--out", out)
    assert first["observables"]["chi[F]"]["error"] is None
    whole = call_json(capsys, "resume", out, "--updates", 39)
    assert {"chi[F]", "chi[A]", "action", "polyakov_abs2[1]"} < set(whole["observables"])
    assert (whole["updates"], whole["status"]) == (40, "complete")
    assert whole["seconds_per_update"] > 0
    assert "too short" in whole["warnings"][0]
    straight = call_json(capsys, "run", *MIXED_FLAGS, "--updates", 40, "--seed", 5)
    assert whole["observables"] == straight["observables"]
    assert call_json(capsys, "resume", out)["observables"] == whole["observables"]
    record = json.loads((out / "run.json").read_text())
    assert (record["format"], record["hsgen"], record["input"]["seed"]) == (1, hsgen.__version__, 5)
    assert record["plan"] == whole["plan"]


@pytest.mark.parametrize("algorithm", ["heatbath", "metropolis"])
def test_resuming_continues_the_same_chain_on_other_threads(tmp_path, algorithm):
    options = {"algorithm": algorithm, "measure_every": 3, "start": "hot", "thermalise": 60}
    hsgen.run(**MIXED | options, updates=0, checkpoint_every=25, out=tmp_path)
    # Back to the middle of thermalisation, where Metropolis is still being tuned.
    checkpoints(tmp_path)[-1].unlink()
    assert checkpointed(tmp_path) == 35
    hsgen.resume(tmp_path, 10, threads=2)
    result = hsgen.resume(tmp_path, 11, threads=1)
    assert list(result.measured_at) == list(range(3, 22, 3))
    assert_same_chain(result, **options)


def test_kills_at_any_moment_lose_nothing(tmp_path):
    """With a checkpoint and a configuration after every update, a kill most likely lands inside a write."""
    command = ["run", *ENDLESS, "--checkpoint-every", 1, "--save-every", 1, "--out", tmp_path]
    for lap in range(3):
        goal = checkpointed(tmp_path) + 7 + lap
        with started(*HSGEN, *command) as process:
            wait_for(lambda goal=goal: checkpointed(tmp_path) >= goal, process)
        assert process.returncode == -signal.SIGKILL
        command = ["resume", tmp_path, "--threads", 1]
    result = hsgen.resume(tmp_path, 5, threads=1)
    assert_same_chain(result)
    saved = sorted((tmp_path / "configurations").iterdir())
    assert [hsgen.measure(path).plaquette for path in saved] == pytest.approx(
        result.history["chi[F]"], abs=1e-13
    )
    assert len(checkpoints(tmp_path)) == 2
    assert not list(tmp_path.rglob("*.partial"))


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_checkpoints_and_exits(capsys, tmp_path, number):
    with started(
        *HSGEN, "run", *ENDLESS, "--checkpoint-every", 10**6, "--save-every", 20, "--out", tmp_path, "--json"
    ) as process:
        wait_for((tmp_path / "configurations").exists, process)
        status, _, errors = call(capsys, "resume", tmp_path)
        assert (status, "in use" in errors) == (2, True)
        process.send_signal(number)
        output, errors = process.communicate(timeout=600)
    assert process.returncode == 128 + number
    assert "hsgen resume" in errors
    assert json.loads(output)["status"] == number.name
    assert json.loads(output)["updates"] == checkpointed(tmp_path) - 10
    assert_same_chain(hsgen.resume(tmp_path, 3))


def test_the_wall_time_limit_checkpoints_and_holds_for_resume(capsys, tmp_path):
    first = call_json(capsys, "run", *ENDLESS, "--wall-time", "0.3s", "--out", tmp_path)
    reached = checkpointed(tmp_path)
    second = call_json(capsys, "resume", tmp_path, "--threads", 1)
    assert first["status"] == second["status"] == "wall-time"
    assert 0 < reached < checkpointed(tmp_path)
    assert_same_chain(hsgen.resume(tmp_path, 1, wall_time="1h"))


def test_checkpoints_come_by_the_clock(tmp_path):
    with started(*HSGEN, "run", *ENDLESS, "--out", tmp_path) as process:
        wait_for(lambda: checkpointed(tmp_path) > 10, process)
        running = hsgen.load(tmp_path)
    assert running.status == "unfinished"
    assert len(running.history["chi[F]"]) == running.updates > 0


@pytest.mark.parametrize("room", [300, 66_000])
def test_a_full_disk_leaves_the_last_good_state(tmp_path, room):
    hsgen.run(**MIXED, updates=5, out=tmp_path)
    before = {path: path.read_bytes() for path in checkpoints(tmp_path)}
    status, _, errors = finished(
        *HSGEN,
        *("resume", tmp_path, "--updates", 5, "--threads", 1),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert status == 1
    assert errors.startswith("error: cannot write")
    assert len(errors.splitlines()) == 1
    assert {path: path.read_bytes() for path in checkpoints(tmp_path)} == before
    assert not list(tmp_path.glob("*.partial"))
    assert_same_chain(hsgen.resume(tmp_path, 5))


DAMAGE = {
    "links": lambda path: flip_byte(path, -1000),
    "metadata": lambda path: flip_byte(path, 600),
    "seal": lambda path: flip_byte(path, 3),
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:5000]),
    "empty": lambda path: path.write_bytes(b""),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(capsys, tmp_path, kind):
    hsgen.run(**MIXED, updates=20, checkpoint_every=10, out=tmp_path)
    DAMAGE[kind](checkpoints(tmp_path)[-1])
    status, _, errors = call(capsys, "resume", tmp_path)
    assert status == 0
    assert "is damaged" in errors
    assert "using the previous checkpoint" in errors
    assert hsgen.load(tmp_path).updates == 20
    assert_same_chain(hsgen.load(tmp_path))


@pytest.mark.parametrize("copy", COPIES)
@pytest.mark.parametrize("damage", [lambda path: flip_byte(path, 20), DAMAGE["empty"], Path.unlink])
def test_damaged_measurements_are_mended_from_their_copy(capsys, tmp_path, copy, damage):
    hsgen.run(**MIXED, updates=5, out=tmp_path)
    damage(tmp_path / copy)
    status, _, errors = call(capsys, "resume", tmp_path, "--updates", 2, "--threads", 1)
    assert (status, f"{copy} is damaged" in errors) == (0, True)
    assert len({(tmp_path / name).read_bytes() for name in COPIES}) == 1
    assert_same_chain(hsgen.load(tmp_path))


def test_measurements_lost_in_both_copies_are_named(tmp_path):
    hsgen.run(**MIXED, updates=6, checkpoint_every=3, out=tmp_path)
    for name in COPIES:
        flip_byte(tmp_path / name, -1)
    assert hsgen.load(tmp_path).updates == 3
    for name in COPIES:
        flip_byte(tmp_path / name, 0)
    before = contents(tmp_path)
    with pytest.raises(hsgen.InputError, match=r"measurements-1\.bin.*both are damaged"):
        hsgen.resume(tmp_path)
    assert contents(tmp_path) == before


def test_a_checkpoint_writes_only_the_new_measurements_and_drops_what_a_kill_left(tmp_path):
    hsgen.run(**MIXED, updates=2, out=tmp_path)
    size = checkpoints(tmp_path)[-1].stat().st_size
    hsgen.resume(tmp_path, 200, threads=1)
    for name, leftover in zip(COPIES, (5, 5000), strict=True):
        with open(tmp_path / name, "ab") as file:
            file.write(b"x" * leftover)
    inodes = [(tmp_path / name).stat().st_ino for name in COPIES]
    result = hsgen.resume(tmp_path, 3, threads=1)
    assert_same_chain(result)
    assert checkpoints(tmp_path)[-1].stat().st_size == size
    for name, inode in zip(COPIES, inodes, strict=True):
        assert (tmp_path / name).stat().st_ino == inode
        rows = np.fromfile(tmp_path / name, "<f8").reshape(205, -1)
        assert np.array_equal(rows.T, [result.measured_at, *result.history.values()])


@pytest.mark.parametrize(("precision", "dtype"), [("single", np.complex64), ("double", np.complex128)])
def test_a_checkpoint_holds_its_precision_exactly(tmp_path, precision, dtype):
    settings = parse_settings({"N": 3, "lattice": "2x3", "beta": 1.0, "precision": precision})
    path = tmp_path / "checkpoint.h5"
    links = random_links((2, 3), 3).astype(dtype).astype(complex).reshape(6, 2, 3, 3)
    checkpoint.write_checkpoint(path, "id", settings, Progress(), [links[:4], links[4:]], {})
    with h5py.File(path) as store:
        assert store["links"].dtype == dtype
    assert np.array_equal(np.concatenate(list(checkpoint.read_array(path))), links)


@pytest.mark.long
@pytest.mark.parametrize(
    "options",
    [
        {"save_format": "nersc"},
        {"N": 3, "lattice": "2x2x2x4", "beta": 5.7, "save_format": "ildg"},
        {"N": 36, "lattice": "1x1x1x1", "beta": 900.0, "twist": 1, "save_format": "nersc"},
    ],
)
def test_a_run_in_single_precision_resumes_and_saves_exactly(tmp_path, options):
    options = options | {"precision": "single"}
    hsgen.run(**MIXED | options, updates=7, save_every=20, out=tmp_path)
    result = hsgen.resume(tmp_path, 13, threads=1)
    assert_same_chain(result, **options)
    (saved,) = (tmp_path / "configurations").iterdir()
    assert locate_links(saved).dtype == ">c8"
    with h5py.File(checkpoints(tmp_path)[-1]) as store:
        assert store["links"].dtype == np.complex64
        assert np.array_equal(store["links"][()].ravel(), hsgen.read_configuration(saved).ravel())
    assert hsgen.measure(saved).plaquette == pytest.approx(result.history["chi[F]"][-1], abs=1e-6)


def test_a_checkpoint_of_a_later_format_is_not_called_damaged(tmp_path, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(checkpoint, "FORMAT", 99)
        hsgen.run(**MIXED, updates=1, out=tmp_path)
    with pytest.raises(hsgen.InputError, match="has format 99"):
        hsgen.resume(tmp_path, 1)


def test_without_a_sound_checkpoint_nothing_is_touched(tmp_path):
    hsgen.run(**MIXED, updates=5, out=tmp_path / "run")
    hsgen.run(**MIXED, updates=5, seed=2, out=tmp_path / "other")
    older, newer = checkpoints(tmp_path / "run")
    flip_byte(older, -1)
    shutil.copy(tmp_path / "other" / newer.name, newer)
    before = contents(tmp_path)
    with pytest.raises(hsgen.InputError, match=r"another run.*damaged"):
        hsgen.resume(tmp_path / "run", 1)
    assert contents(tmp_path) == before


def test_a_run_killed_before_its_first_checkpoint_starts_again(tmp_path):
    hsgen.run(**MIXED, updates=5, out=tmp_path)
    for path in checkpoints(tmp_path):
        path.unlink()
    assert_same_chain(hsgen.resume(tmp_path))


def test_nothing_is_overwritten(capsys, tmp_path):
    hsgen.run(**MIXED, updates=2, out=tmp_path / "run")
    (tmp_path / "notes").write_text("mine")
    before = contents(tmp_path)
    for out, message in [("run", "already holds a run"), (".", "not empty"), ("notes", "not a directory")]:
        status, _, errors = call(capsys, "run", *MIXED_FLAGS, "--out", tmp_path / out)
        assert (status, message in errors) == (2, True)
    assert call(capsys, "resume", tmp_path)[0] == 2
    assert contents(tmp_path) == before


def test_an_edited_coupling_is_refused(tmp_path):
    hsgen.run(**MIXED, updates=2, out=tmp_path)
    record = tmp_path / "run.json"
    record.write_text(record.read_text().replace('"updates": 2', '"updates": 4'))
    assert hsgen.resume(tmp_path).updates == 4
    record.write_text(record.read_text().replace('"A": 0.8', '"A": 0.9'))
    with pytest.raises(hsgen.InputError, match="edited"):
        hsgen.resume(tmp_path, 1)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 99}')
    with pytest.raises(hsgen.InputError, match="format 99"):
        hsgen.resume(tmp_path)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--beta (1,2)=1", "not a Young diagram"),
        ("--beta (1,1,1)=1", "3 rows"),
        ("--beta sym=inf", "finite"),
        ("--beta sym=5,7", "decimal comma"),
        ("--beta fundamental=2", "twice"),
        ("--lattice 4x0x4", "at least 1"),
        ("--lattice 4000x4000x4000x4000", "memory"),
        ("--twist 1", "perfect square"),
        ("--updates -1", "at least 0"),
        ("--algorithm hmc", "one of"),
        ("--start hto", "cold, hot"),
        ("--scheme nowhere", "cannot read"),
        ("--lattice 4x4 --topology", "four dimensions"),
        ("--lattice 4x4 --save-format ildg", "four dimensions"),
    ],
)
def test_bad_input_leaves_no_directory(capsys, tmp_path, flags, message):
    status, output, errors = call(capsys, "run", *MIXED_FLAGS, *flags.split(), "--out", tmp_path / "run")
    assert (status, output) == (2, "")
    assert message in errors
    assert not list(tmp_path.iterdir())


def test_help_imports_nothing_heavy():
    script = "import sys, hsgen.cli.app; hsgen.cli.app.build_app(); print(*sys.modules)"
    modules = finished(sys.executable, "-c", script)[1].split()
    assert "hsgen.cli.run" in modules
    assert not {"numpy", "numba", "sympy", "scipy", "h5py", "matplotlib"} & set(modules)
