"""The cache with real processes. The smallest function stands for all of them."""

import ctypes
import errno
import fcntl
import os
import platform
import shutil
import sys

import pytest

from hsgen.runtime import compiler
from hsgen.runtime.cache import cache_folder, recall
from tests.helpers.production import ROOT, finished, flip_byte, started, wait_for

ADD = "def add(a, b):\n    return a + b\n"
SIGNATURE = "int64(int64, int64)"
SCRIPT = f"""
from hsgen.runtime.compiler import compiled
add = compiled({ADD!r}, "add", {SIGNATURE!r})
print(add(2, 3), len(add.stats.cache_hits))
"""
COMMAND = (sys.executable, "-c", SCRIPT)


def environment(cache):
    return os.environ | {"HSGEN_CACHE": str(cache)}


def was_cached(status, output, errors):
    assert status == 0, errors
    total, hits = map(int, output.split())
    assert total == 5
    return bool(hits)


def test_two_first_runs_compile_once_and_damage_is_repaired(tmp_path):
    env = environment(tmp_path)
    with started(*COMMAND, env=env) as first, started(*COMMAND, env=env) as second:
        outcomes = [(process, process.communicate(timeout=600)) for process in (first, second)]
    assert sorted(was_cached(process.returncode, *text) for process, text in outcomes) == [False, True]
    for pattern in ("*.nbc", "module.py"):
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(path.read_bytes()[:20])
        was_cached(*finished(*COMMAND, env=env))
        assert path.stat().st_size > 20


def test_a_killed_compile_leaves_no_lock(tmp_path):
    stalling = "import time, numba\nnumba.core.compiler.compile_extra = lambda *_, **__: time.sleep(600)"
    with started(sys.executable, "-c", stalling + SCRIPT, env=environment(tmp_path)) as process:
        wait_for(lambda: any(tmp_path.rglob("__pycache__")), process)
    assert not was_cached(*finished(*COMMAND, env=environment(tmp_path)))


def test_an_upgrade_compiles_afresh_and_nothing_is_written_to_the_install(tmp_path):
    install, env = tmp_path / "install", environment(tmp_path / "cache") | {"PYTHONDONTWRITEBYTECODE": "1"}
    for part in ("hsgen", "templates"):
        shutil.copytree(ROOT / part, install / part, ignore=shutil.ignore_patterns("__pycache__"))
    files = sorted(install.rglob("*"))
    assert not was_cached(*finished(*COMMAND, env=env, cwd=install))
    for changed in ("runtime/vector/random.py", "generator/groups/group.py"):
        with (install / "hsgen" / changed).open("a") as source:
            source.write("# A new release.\n")
        assert not was_cached(*finished(*COMMAND, env=env, cwd=install))
    assert was_cached(*finished(*COMMAND, env=env, cwd=install))
    assert sorted(install.rglob("*")) == files


def test_an_unusable_cache_costs_only_time(tmp_path):
    (tmp_path / "file").touch()
    outcome = finished(*COMMAND, env=environment(tmp_path / "file" / "cache"))
    assert not was_cached(*outcome)
    assert "HSGEN_CACHE" in outcome[2]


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
    (folder / "lock").touch()
    monkeypatch.setattr(fcntl, "flock", unsupported)
    monkeypatch.setattr(compiler.time, "sleep", lambda _: pytest.fail("there is nothing to wait for"))
    assert [add_afresh(), add_afresh()] == [False, True]


@pytest.mark.parametrize("elsewhere", [False, True], ids=["own folder", "NUMBA_CACHE_DIR"])
def test_one_flipped_bit_in_any_stored_file_is_noticed(tmp_path, monkeypatch, add_afresh, elsewhere):
    monkeypatch.setattr(compiler.config, "CACHE_DIR", str(tmp_path / "numba") if elsewhere else "")
    assert [add_afresh(), add_afresh()] == [False, True]
    for pattern in ("*.nbc", "*.nbi", "checksum", "module.py"):
        (path,) = tmp_path.rglob(pattern)
        assert ("numba" in path.relative_to(tmp_path).parts) == (elsewhere and pattern != "module.py")
        flip_byte(path, path.stat().st_size // 2)
        damaged = path.read_bytes()
        assert not add_afresh() or pattern == "module.py"
        assert path.read_bytes() != damaged
        assert add_afresh()


def test_no_flipped_bit_changes_a_stored_answer(tmp_path, monkeypatch):
    monkeypatch.setenv("HSGEN_CACHE", str(tmp_path))
    answer = {"beta": 2.0, "scheme": "tr(U)"}
    recall("test", "question", lambda: answer)
    (path,) = tmp_path.rglob("*.json")
    whole = path.read_bytes()
    for bit in range(0, 8 * len(whole), 7):
        path.write_bytes((int.from_bytes(whole) ^ 1 << bit).to_bytes(len(whole)))
        assert recall("test", "question", lambda: answer) == answer
    assert recall("test", "question", lambda: pytest.fail("the answer was not stored again")) == answer


def test_a_held_lock_stops_no_reader_and_no_writer_for_long(tmp_path, monkeypatch, add_afresh):
    add_afresh()
    (folder,) = tmp_path.glob("kernels/*")
    with open(folder / "lock", "w") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with monkeypatch.context() as patch:
            patch.setattr(fcntl, "flock", lambda *_: pytest.fail("a reader asked for a lock"))
            assert add_afresh()
        shutil.rmtree(folder / "__pycache__")
        monkeypatch.setattr(compiler, "PATIENCE_SECONDS", 0.1)
        assert not add_afresh()


def test_a_function_can_be_called_by_its_address():
    address = compiler.compiled_address(ADD, "add", SIGNATURE)
    assert ctypes.CFUNCTYPE(*[ctypes.c_int64] * 3)(address)(2, 40) == 42
    assert compiler.compiled(ADD, "add", SIGNATURE)(2, 3) == 5


CHAINS = """
import hsgen
theory = {"N": 3, "beta": {"F": 6.0, "A": -2.0}, "threads": 1}
# Lanes cut the first in three and the second only in halves, which move by different code.
# The rehearsal of `auto` would be long enough to magnify rounding.
for lattice, algorithm in (("4x4x6", "overheat-metropolis"), ("4x4x4", "overheat")):
    short = {"start": "hot", "thermalise": 2, "updates": 2, "algorithm": algorithm}
    print(*hsgen.run(**theory, lattice=lattice, **short).history["action"])
# Long enough to magnify a difference in one bit.
print(*hsgen.run(**theory, lattice="4x4x4", thermalise=100, updates=3).history["action"])
"""
X86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="the processor names are those of x86")


@pytest.mark.parametrize(
    "processor",
    [
        pytest.param(
            {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma"},
            marks=[X86, pytest.mark.slow],
        ),
        pytest.param({"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}, marks=pytest.mark.long),
        pytest.param({}, marks=pytest.mark.long),
    ],
    ids=["haswell", "generic", "native"],
)
def test_processors_agree_up_to_rounding_and_fresh_and_cached_code_in_every_bit(tmp_path, capsys, processor):
    exec(CHAINS, {})
    here = list(map(float, capsys.readouterr().out.split()))
    shutil.copytree(
        cache_folder() / "answers", tmp_path / "answers", ignore=shutil.ignore_patterns("*.tmp.*")
    )
    env = environment(tmp_path) | processor
    fresh, cached = (finished(sys.executable, "-c", CHAINS, env=env) for _ in range(2))
    assert (fresh[0], len(fresh[1].split())) == (0, 7), fresh
    assert list(map(float, fresh[1].split()))[:4] == pytest.approx(here[:4], abs=1e-8)
    assert cached[1] == fresh[1]
