"""The cache with real processes. The smallest compiled routine stands for all of them."""

import os
import shutil
import sys

import pytest

from hsgen.runtime import dense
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


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="the processor names are those of x86")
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
