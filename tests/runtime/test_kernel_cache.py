"""The cache with real processes. The smallest compiled routine stands for all of them."""

import ctypes
import errno
import fcntl
import os
import platform
import shutil
import sys

import pytest

from hsgen.runtime import compiler, dense
from hsgen.runtime.vector.random import Noise
from tests.helpers.production import ROOT, finished, started, wait_for

SCRIPT = """
from hsgen.runtime import dense
print(dense.words(1, dense.Noise(1, 2, 3, 4, 1.0), 0)[0], len(dense._routine("fill_words").stats.cache_hits))
"""
COMMAND = (sys.executable, "-c", SCRIPT)


def environment(cache):
    return os.environ | {"HSGEN_CACHE": str(cache)}


def was_cached(status, output, errors):
    assert status == 0, errors
    word, hits = map(int, output.split())
    assert word == dense.words(1, Noise(1, 2, 3, 4, 1.0), 0)[0]
    return bool(hits)


def test_two_first_runs_compile_once_and_damage_is_repaired(tmp_path):
    env = environment(tmp_path)
    with started(*COMMAND, env=env) as first, started(*COMMAND, env=env) as second:
        outcomes = [(process, process.communicate(timeout=600)) for process in (first, second)]
    assert sorted(was_cached(process.returncode, *text) for process, text in outcomes) == [False, True]
    for pattern in ("*.nbc", "module.py"):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:100])
        was_cached(*finished(*COMMAND, env=env))
        assert path.stat().st_size > 100


def test_a_killed_compile_leaves_no_lock(tmp_path):
    with started(*COMMAND, env=environment(tmp_path)) as process:
        wait_for(lambda: any(tmp_path.rglob("__pycache__")), process)
    assert not was_cached(*finished(*COMMAND, env=environment(tmp_path)))


def test_an_upgrade_compiles_afresh_and_nothing_is_written_to_the_install(tmp_path):
    install, env = tmp_path / "install", environment(tmp_path / "cache") | {"PYTHONDONTWRITEBYTECODE": "1"}
    for part in ("hsgen", "templates"):
        shutil.copytree(ROOT / part, install / part, ignore=shutil.ignore_patterns("__pycache__"))
    files = sorted(install.rglob("*"))
    assert not was_cached(*finished(*COMMAND, env=env, cwd=install))
    with (install / "hsgen/runtime/vector/random.py").open("a") as source:
        source.write("# A new release.\n")
    assert not was_cached(*finished(*COMMAND, env=env, cwd=install))
    assert sorted(install.rglob("*")) == files


def test_an_unusable_cache_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    outcome = finished(*COMMAND, env=environment(tmp_path / "file" / "cache"))
    assert not was_cached(*outcome)
    assert "HSGEN_CACHE" in outcome[2]


ADD = "def add(a, b):\n    return a + b\n"
SIGNATURE = "int64(int64, int64)"


@pytest.fixture
def add_afresh(tmp_path, monkeypatch):
    """Loads a function from an empty cache as a new process would, and says whether it was there."""
    monkeypatch.setenv("HSGEN_CACHE", str(tmp_path))

    def load():
        add = compiler._build.__wrapped__(compiler.njit, ADD, "add", SIGNATURE)
        assert add(2, 3) == 5
        return bool(add.stats.cache_hits)

    return load


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_the_cache_works_without_locks_beside_old_lock_files(tmp_path, monkeypatch, add_afresh, number):
    def unsupported(*_):
        raise OSError(number, "no locks here")

    assert not add_afresh()
    (folder,) = tmp_path.glob("kernels/*")
    shutil.rmtree(folder / "__pycache__")
    (folder / "ready").unlink()
    (folder / "lock").touch()
    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(compiler.time, "sleep", lambda _: pytest.fail("there is nothing to wait for"))
    assert [add_afresh(), add_afresh()] == [False, True]


def test_a_held_lock_stops_no_reader_and_no_writer_for_long(tmp_path, monkeypatch, add_afresh):
    add_afresh()
    (folder,) = tmp_path.glob("kernels/*")
    with open(folder / "lock", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with monkeypatch.context() as patch:
            patch.setattr(fcntl, "flock", lambda *_: pytest.fail("a reader asked for a lock"))
            assert add_afresh()
        shutil.rmtree(folder / "__pycache__")
        (folder / "ready").unlink()
        monkeypatch.setattr(compiler, "PATIENCE_SECONDS", 0.1)
        assert not add_afresh()


def test_a_function_can_be_called_by_its_address():
    address = compiler.compiled_address(ADD, "add", SIGNATURE)
    assert ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)(address)(2, 40) == 42
    assert compiler.compiled(ADD, "add", SIGNATURE)(2, 3) == 5


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the processor names are those of x86")
@pytest.mark.parametrize(("name", "features"), [("haswell", "+avx,+avx2,+fma"), ("generic", "")])
def test_other_processors_give_the_same_chain_up_to_rounding(name, features):
    script = """
import hsgen
# Lanes cut the first in three and the second only in halves, which move by different code.
for lattice in ("4x4x6", "4x4x4"):
    run = hsgen.run(N=3, lattice=lattice, beta={"F": 6.0, "A": -2.0}, start="hot", thermalise=2, updates=2)
    print(*run.history["action"])
"""
    target = os.environ | {"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
    outcomes = [finished(sys.executable, "-c", script, env=env) for env in (os.environ, target)]
    assert [status for status, _, _ in outcomes] == [0, 0], outcomes
    here, there = (list(map(float, output.split())) for _, output, _ in outcomes)
    assert there == pytest.approx(here, abs=1e-8)


def test_fresh_and_cached_code_give_the_same_bits(tmp_path):
    script = """
import hsgen
print(*hsgen.run(N=3, lattice="4x4x4", beta=5.7, thermalise=100, updates=3).history["action"])
"""
    fresh, cached = (finished(sys.executable, "-c", script, env=environment(tmp_path)) for _ in range(2))
    assert len(fresh[1].split()) == 3, fresh
    assert cached[1] == fresh[1]
