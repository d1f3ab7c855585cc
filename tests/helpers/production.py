"""Plain NumPy gauge fields, an independent NERSC writer, and hsgen as a real process."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

import hsgen
from hsgen.cli import main

ROOT = Path(__file__).parents[2]
# Gauge files written by other codes. They are no part of the repository.
CONFIGS = Path(os.environ.get("HSGEN_TEST_CONFIGS") or ROOT.parent / "shared" / "configs")
needs_configs = pytest.mark.skipif(not CONFIGS.is_dir(), reason="the other codes' files are not here")
HSGEN = [sys.executable, "-m", "hsgen"]
MPIEXEC = find_spec("mpi4py") and shutil.which(
    "mpiexec", path=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()])
)
# One theory for most tests, so that its kernels compile once.
MIXED = {"N": 2, "lattice": "4x4x4x4", "beta": {"F": 1.2, "A": 0.8}, "thermalise": 10, "threads": 1}
MIXED_FLAGS = "--N 2 --lattice 4x4x4x4 --beta F=1.2 --beta A=0.8 --thermalise 10 --threads 1".split()  # noqa: SIM905


def random_special_unitary(shape, N, seed):
    rng = np.random.default_rng(seed)
    q, _ = np.linalg.qr(rng.normal(size=(*shape, N, N)) + 1j * rng.normal(size=(*shape, N, N)))
    return q / np.linalg.det(q)[..., None, None] ** (1 / N)


def random_links(lattice, N, seed=0):
    """Indexed [t, z, y, x, direction, row, column]."""
    return random_special_unitary((*reversed(lattice), len(lattice)), N, seed)


def dagger(matrices):
    return matrices.conj().swapaxes(-1, -2)


def shifted(field, direction, dimension):
    return np.roll(field, -1, axis=dimension - 1 - direction)


def plaquette(links):
    d, N = links.shape[-3:-1]
    U = np.moveaxis(links, -3, 0)
    loops = [
        U[mu] @ shifted(U[nu], mu, d) @ dagger(U[nu] @ shifted(U[mu], nu, d))
        for nu in range(d)
        for mu in range(nu)
    ]
    return np.trace(loops, axis1=-2, axis2=-1).real.mean() / N


def write_nersc(path, links, dtype=">c16", drop_row=False, edit=lambda header: header, **keys):
    d, N = links.shape[-3:-1]
    data = (links[..., :-1, :] if drop_row else links).astype(dtype).tobytes()
    entries = {
        "DATATYPE": f"{d}D_SU{N}_GAUGE" + ("" if drop_row else f"_{N}x{N}"),
        **{f"DIMENSION_{i + 1}": extent for i, extent in enumerate(reversed(links.shape[:d]))},
        "CHECKSUM": f"{sum(map(int, np.frombuffer(data, dtype[0] + 'u4'))) % 2**32:x}",
        "PLAQUETTE": f"{plaquette(links):.6f}",
        "LINK_TRACE": f"{np.trace(links, axis1=-2, axis2=-1).real.mean() / N:.6f}",
        "FLOATING_POINT": f"IEEE{4 * int(dtype[2:])}{'BIG' if dtype[0] == '>' else 'LITTLE'}",
    } | keys
    lines = "".join(f"{key} = {value}\n" for key, value in entries.items() if value is not None)
    path.write_bytes(edit(f"BEGIN_HEADER\n{lines}END_HEADER\n").encode() + data)
    return path


def flip_byte(path, position):
    data = bytearray(path.read_bytes())
    data[position] ^= 0x10
    path.write_bytes(data)


def call(capsys, *arguments):
    """Run the command line in this process: its exit status, output and errors."""
    with pytest.raises(SystemExit) as ended:
        main([str(argument) for argument in arguments])
    return ended.value.code, *capsys.readouterr()


def call_json(capsys, *arguments):
    status, output, errors = call(capsys, *arguments, "--json")
    assert status == 0, errors
    return json.loads(output, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@contextmanager
def started(*command, **options):
    """In a session of its own, so that no signal of a test reaches anything else."""
    options = {"start_new_session": True} | options
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen([str(word) for word in command], text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def finished(*command, **options):
    with started(*command, **options) as process:
        output, errors = process.communicate(timeout=600)
    return process.returncode, output, errors


def wait_for(condition, process=None):
    deadline = time.monotonic() + 600
    while not condition():
        assert process is None or process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.005)


def checkpoints(folder):
    return sorted(folder.glob("checkpoint-*.h5"))


def checkpointed(folder):
    """The updates in the newest checkpoint, thermalisation included; -1 before the first."""
    return max((int(path.stem.partition("-")[2]) for path in checkpoints(folder)), default=-1)


def assert_same_chain(result, tolerance=0.0, **options):
    """The result is that of one uninterrupted run, with no measurement missing or doubled."""
    whole = hsgen.run(**(MIXED | options), updates=result.updates)
    assert result.updates > 0
    assert list(result.measured_at) == list(whole.measured_at)
    assert list(result.history) == list(whole.history)
    for name, series in whole.history.items():
        np.testing.assert_allclose(result.history[name], series, rtol=0, atol=tolerance, err_msg=name)
