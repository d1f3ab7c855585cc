"""Signals that come before there is a chain. Each process signals itself, at a chosen moment."""

import json
import signal
import sys

import pytest

import hsgen
from tests.helpers.production import MIXED_FLAGS, MPIEXEC, finished

FLAGS = [*MIXED_FLAGS, "--lattice", "4x4x8x8", "--updates", 10**9, "--json"]


def signalled(name, module, then="from hsgen.cli import main; main()"):
    """The signal comes to the last rank when it first imports this module."""
    prelude = f"""
import os, signal, sys
def hook(event, details, waiting=[True]):
    last = int(os.environ.get("PMI_RANK", 0)) == int(os.environ.get("PMI_SIZE", 1)) - 1
    if event == "import" and details[0] == {module!r} and last and waiting:
        waiting.clear()
        signal.raise_signal(signal.{name})
sys.addaudithook(hook)
"""
    return [sys.executable, "-c", prelude + then]


@pytest.mark.parametrize(
    ("ranks", "name", "module"),
    [
        (1, "SIGUSR1", "typer"),
        pytest.param(1, "SIGTERM", "numba", marks=pytest.mark.slow),
        # MPI starts between these two imports, and MPICH then takes SIGUSR1 for itself.
        pytest.param(2, "SIGUSR1", "mpi4py", marks=pytest.mark.slow),
        pytest.param(2, "SIGUSR1", "numba", marks=pytest.mark.slow),
    ],
)
def test_a_signal_in_start_up_ends_a_run_in_order(tmp_path, ranks, name, module):
    if ranks > 1 and not MPIEXEC:
        pytest.skip("needs mpiexec and mpi4py")
    launcher = [MPIEXEC, "-n", ranks] if ranks > 1 else []
    status, output, errors = finished(*launcher, *signalled(name, module), "run", *FLAGS, "--out", tmp_path)
    assert (json.loads(output)["status"], status) == (name, 128 + signal.Signals[name]), errors
    assert hsgen.resume(tmp_path, 1).status == "complete"


@pytest.mark.slow
def test_a_scan_and_a_call_from_python_hold_it_too(tmp_path):
    _, output, errors = finished(
        *signalled("SIGUSR1", "numba"), "scan", *FLAGS, "--replicas", 2, "--processes", 1, "--out", tmp_path
    )
    assert json.loads(output)["status"] == "SIGUSR1", errors
    script = f"import hsgen; print(hsgen.resume_scan({str(tmp_path)!r}, processes=1).status)"
    assert finished(*signalled("SIGUSR1", "filelock", script))[1] == "SIGUSR1\n"
