"""What launchers leave in the environment, and real ranks of each MPI library that is installed."""

import json
import os
import signal
import sys
from pathlib import Path

import pytest

import hsgen
from hsgen.workflow.jobs.launchers import joined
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
        assert "division by zero" in found.pop("scan failure")
        differing = {
            name: message.split(" differs between them")[0].split("but ")[1]
            for name, message in found.items()
        }
        assert differing == {
            "run": "beta", "start": "start", "scan": "vary", "resume": "updates", "resume_scan": "directory",
            "Chain": "seed", "update": "the number of updates", "measure": "file", "mixed": "the function",
            "folders": "file",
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


@pytest.mark.long
@needs_mpiexec
def test_the_slurm_script_resubmits_until_the_run_is_complete(tmp_path):
    script = (ROOT / "docs/running.md").read_text(encoding="utf-8").split("```bash\n")[1].split("```")[0]
    (tmp_path / "su5.sbatch").write_text(script.replace("32x32x32x32", "4x4x8x8").replace("--threads 4", ""))
    (tmp_path / "su5.toml").write_text("N = 2\nbeta = 2.0\nthermalise = 0\nupdates = 1e9")
    for name, line in (
        ("srun", f'echo $$ > pid; shift 3; exec "{MPIEXEC}" -n 2 "{sys.executable}" -m hsgen "$@" $MORE'),
        ("sbatch", "echo >> submitted"),
    ):
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)

    def job(more, then=lambda process: None):
        environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}", "MORE": more}
        with started("bash", "su5.sbatch", cwd=tmp_path, env=environment) as process:
            then(process)
            process.communicate(timeout=600)
        return process.returncode, len((tmp_path / "submitted").read_text())

    def warn(process):
        wait_for(lambda: checkpointed(tmp_path / "su5") >= 0, process)
        os.kill(int((tmp_path / "pid").read_text()), signal.SIGUSR1)

    assert job("", warn) == (0, 1)
    assert job("--wall-time 1s") == (0, 2)
    assert job("--updates 1") == (0, 2)
    assert job("--updates many") == (2, 2)
