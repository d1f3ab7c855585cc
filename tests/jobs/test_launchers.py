"""What launchers leave in the environment, and real ranks of each MPI library that is installed."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

import hsgen
from hsgen.jobs.launchers import joined
from tests.helpers.production import (
    MIXED,
    MIXED_FLAGS,
    MPIEXEC,
    ROOT,
    call,
    checkpointed,
    finished,
    started,
    wait_for,
)

# An environment with Open MPI and mpi4py, beside the one of the tests.
OPEN_MPI = Path(os.environ.get("HSGEN_TEST_OPEN_MPI", "absent"), "bin")
ENVIRONMENT = os.environ | {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "PMI_SIZE": "1",
}
needs_open_mpi = pytest.mark.skipif(not OPEN_MPI.exists(), reason="HSGEN_TEST_OPEN_MPI names no environment")
needs_mpiexec = pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
OPEN_MPI_RANKS = [OPEN_MPI / "mpiexec", "--oversubscribe", "-n", 2, OPEN_MPI / "python"]


@pytest.fixture
def environment(monkeypatch):
    """MPI must not start inside the process of the tests."""
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    return lambda text: [monkeypatch.setenv(*pair.split("=")) for pair in text.split()]


@pytest.mark.parametrize(
    ("variables", "said"),
    [
        ("PMIX_RANK=1", True),
        ("PALS_RANKID=0", True),
        ("PMI_ID=1", True),
        ("SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=0", True),
        ("PMI_SIZE=8", True),
        ("PMI_SIZE=8 PMI_RANK=3 PMI_FD=999", True),
        ("SLURM_PROCID=0 SLURM_NTASKS=8", False),
        ("SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0 PMIX_RANK=0 PMIX_NAMESPACE=job", False),
        ("PMI_SIZE=1 PMI_RANK=0", False),
    ],
)
def test_a_task_that_mpi_does_not_join_is_told_so(environment, caplog, variables, said):
    environment(variables)
    assert joined(None, "run", {}).size == 1
    assert ("each task runs a chain of its own" in caplog.text) == said


@pytest.mark.parametrize("variables", ["PMI_SIZE=8", "PMI_SIZE=8 PMI_RANK=3"])
def test_inherited_variables_do_not_break_serial_commands(environment, capsys, variables):
    environment(variables)
    for words, expected in ((["run", "--help"], "Usage"), (["derive", "--rep", "A"], "Gaussian")):
        status, output, errors = call(capsys, *words)
        assert (status, errors) == (0, "")
        assert expected in output


def test_a_communicator_must_be_one():
    with pytest.raises(hsgen.InputError, match="intracommunicator"):
        hsgen.run(**MIXED, communicator="world")


@pytest.mark.parametrize(
    "launcher",
    [
        pytest.param([MPIEXEC, "-pmi-port", "-n", 2, sys.executable], marks=needs_mpiexec, id="MPICH"),
        pytest.param(OPEN_MPI_RANKS, marks=needs_open_mpi, id="Open MPI"),
    ],
)
def test_ranks_share_a_call_or_run_apart(launcher, tmp_path):
    if "-pmi-port" in launcher and "HYDRA" not in finished(MPIEXEC, "--version")[1]:
        pytest.skip("mpiexec is not MPICH's")
    status, _, errors = finished(
        *launcher, "-m", "tests.helpers.two_ranks", tmp_path, env=ENVIRONMENT, cwd=ROOT
    )
    assert status == 0, errors
    options = MIXED | {"lattice": "4x4x8x8", "updates": 2}
    shared = hsgen.run(**options).observables["chi[F]"].mean
    for rank in range(2):
        found = json.loads((tmp_path / f"{rank}.json").read_text())
        assert found.pop("ranks") == 2
        assert [found.pop("observed"), found.pop("stepped")] == pytest.approx([shared] * 2, abs=1e-11)
        assert found.pop("apart") == hsgen.run(**options, seed=rank).observables["chi[F]"].mean
        assert "division by zero" in found.pop("failure")
        differing = {
            name: message.split(" differs between them")[0].split("but ")[1]
            for name, message in found.items()
        }
        assert differing == {
            "run": "beta", "start": "start", "scan": "vary", "resume": "updates", "resume_scan": "directory",
            "Chain": "seed", "update": "the number of updates", "measure": "file", "mixed": "the function",
        }  # fmt: skip


@needs_open_mpi
def test_open_mpi_passes_on_sigusr1(tmp_path):
    flags = [*MIXED_FLAGS, "--lattice", "4x4x8x8", "--updates", 10**9, "--checkpoint-every", 10**9]
    with started(
        *OPEN_MPI_RANKS, "-m", "hsgen", "run", *flags, "--out", tmp_path, env=ENVIRONMENT
    ) as process:
        wait_for(lambda: checkpointed(tmp_path) >= 0, process)
        process.send_signal(signal.SIGUSR1)
        _, errors = process.communicate(timeout=600)
    assert errors.count("stopped by SIGUSR1") == 1
    assert checkpointed(tmp_path) > 0
