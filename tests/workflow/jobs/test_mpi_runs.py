"""Whole commands on real MPI ranks."""

import json
import os
import signal
import sys

import numpy as np
import pytest

import hsgen
from tests.helpers.production import (
    HSGEN,
    MIXED,
    MIXED_FLAGS,
    MPIEXEC,
    assert_same_chain,
    checkpointed,
    finished,
    started,
    wait_for,
)

pytestmark = pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")

# Links are the same to the bit; sums over the lattice are added in another order.
ROUNDING = 1e-11
LATTICE = "4x4x8x8"
FLAGS = [word.replace("4x4x4x4", LATTICE) for word in MIXED_FLAGS]


def on_ranks(count, *arguments, **options):
    status, output, errors = finished(MPIEXEC, "-n", count, *HSGEN, *arguments, "--json", **options)
    assert status == 0, errors
    return json.loads(output)


def with_prelude(prelude):
    """The command line, after each rank has run some code."""
    return [sys.executable, "-c", f"{prelude}\nfrom hsgen.cli import main\nmain()"]


def recording_pids(folder):
    return with_prelude(
        "import os, pathlib, hsgen.workflow.jobs.launchers\n"
        "name = f'rank{hsgen.workflow.jobs.launchers.launched_rank()}'\n"
        f"pathlib.Path({str(folder)!r}, name).write_text(str(os.getpid()))"
    )


def last_links(folder):
    return hsgen.read_configuration(max((folder / "configurations").iterdir()))


def test_the_same_chain_on_any_number_of_ranks(tmp_path):
    options = {"lattice": LATTICE, "start": "hot", "thermalise": 2}
    hsgen.run(**MIXED | options, updates=6, save_every=2, out=tmp_path / "one")
    out = tmp_path / "many"
    on_ranks(
        2, "run", *FLAGS, "--start", "hot", "--thermalise", 2, "--updates", 2, "--save-every", 2, "--out", out
    )
    on_ranks(4, "resume", out, "--updates", 2)
    assert_same_chain(hsgen.resume(out, 2), ROUNDING, **options)
    assert np.array_equal(last_links(out), last_links(tmp_path / "one"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("group", "lattice"), [("U(1)", "16x16"), ("Sp(4)", LATTICE), ("SO(5)", LATTICE), ("G2", LATTICE)]
)
def test_the_other_groups_keep_their_chains_on_ranks(tmp_path, group, lattice):
    file = tmp_path / "run.toml"
    file.write_text(
        f'gauge-group = "{group}"\nlattice = "{lattice}"\nbeta = {{F = 1.2, "(2)" = 0.3}}\nstart = "hot"\n'
        "topology = true\nthermalise = 2\nupdates = 3\nsave-every = 3\nthreads = 1\n"
    )
    alone = hsgen.run(file, out=tmp_path / "one")
    shared = on_ranks(2, "run", file, "--out", tmp_path / "two")
    assert np.array_equal(last_links(tmp_path / "two"), last_links(tmp_path / "one"))
    for name, found in alone.observables.items():
        assert shared["observables"][name]["mean"] == pytest.approx(found.mean, abs=ROUNDING), name


def test_a_twisted_reduced_deformed_lattice_from_a_file(tmp_path):
    file = tmp_path / "run.toml"
    file.write_text(
        'N = 2\nlattice = "8x8x1x3"\nbeta = {F = 1.2, A = 0.8}\nalpha = [2.0]\n'
        "twist-tensor = [1, 0, 0, 0, 0, 1]\n"
        'thermalise = 0\nupdates = 3\nsave-every = 3\nsave-format = "ildg"\nthreads = 1\n'
    )
    hsgen.run(file, start="hot", out=tmp_path / "first")
    (start,) = (tmp_path / "first" / "configurations").iterdir()
    alone = hsgen.run(file, start=start, seed=2, out=tmp_path / "one")
    shared = on_ranks(
        2, "run", file, "--start", start, "--seed", 2, "--threads", 2, "--out", tmp_path / "two"
    )
    assert np.array_equal(last_links(tmp_path / "two"), last_links(tmp_path / "one"))
    for name, found in alone.observables.items():
        assert shared["observables"][name]["mean"] == pytest.approx(found.mean, abs=ROUNDING)
    assert on_ranks(2, "measure", start)["observables"] == pytest.approx(hsgen.measure(start).observables)


def test_metropolis_and_smoothing_on_blocks_of_unequal_size(tmp_path):
    flags = {"lattice": "4x4x4x16", "algorithm": "metropolis", "cooling": 1, "wilson-loop": "2x3"}
    flags |= {"start": "hot", "thermalise": 2, "updates": 2, "save-every": 2}
    arguments = [part for name, value in flags.items() for part in (f"--{name}", value)]
    shared = on_ranks(3, "run", *MIXED_FLAGS, *arguments, "--out", tmp_path / "three")
    options = {name.replace("-", "_"): value for name, value in flags.items()}
    alone = hsgen.run(**MIXED | options, out=tmp_path / "one")
    assert np.array_equal(last_links(tmp_path / "three"), last_links(tmp_path / "one"))
    assert {"charge", "wilson[2x3]"} <= set(alone.observables)
    for name, found in alone.observables.items():
        assert shared["observables"][name]["mean"] == pytest.approx(found.mean, abs=ROUNDING)


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_a_signal_to_one_rank(tmp_path, number):
    out = tmp_path / "run"
    flags = [*FLAGS, "--updates", 10**9, "--checkpoint-every", 4, "--out", out]
    with started(MPIEXEC, "-n", 2, *recording_pids(tmp_path), "run", *flags) as process:
        wait_for(lambda: checkpointed(out) > 10, process)
        reached = checkpointed(out)
        os.kill(int((tmp_path / "rank1").read_text()), number)
        _, errors = process.communicate(timeout=600)
    assert process.returncode != 0
    assert errors.count("stopped by SIGTERM") == (number == signal.SIGTERM)
    result = hsgen.resume(out, 2)
    assert result.updates >= reached - 10 + 2
    assert_same_chain(result, ROUNDING, lattice=LATTICE)


def test_a_rank_count_that_does_not_fit_is_refused_once(tmp_path):
    status, output, errors = finished(
        MPIEXEC, "-n", 3, *HSGEN, "run", "--N", 2, "--beta", 1, "--lattice", "2x2", "--out", tmp_path
    )
    assert (status, output) == (2, "")
    assert len(errors.splitlines()) == 1
    assert "3 ranks" in errors
    assert not list(tmp_path.iterdir())


def test_an_error_on_one_rank_ends_all():
    failing = with_prelude(
        "import hsgen.workflow.jobs.launchers, hsgen.workflow.jobs.failures\n"
        "import hsgen.simulator.sampling.chain as chain\n"
        "hsgen.workflow.jobs.failures.PATIENCE_SECONDS = 0.2\n"
        "def fail(*_, **__): raise OSError('broken node')\n"
        "if hsgen.workflow.jobs.launchers.launched_rank() == 1: chain.MarkovChain.update = fail"
    )
    status, _, errors = finished(MPIEXEC, "-n", 2, *failing, "run", *FLAGS)
    assert status != 0
    assert errors.count("rank 1: error: broken node") == errors.count("error:") == 1
    assert "Traceback" not in errors


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    ["hsgen.run(**options, updates=10**9)", "hsgen.Chain(**options).update(10**9)"],
    ids=["run", "Chain"],
)
def test_an_exception_on_one_rank_ends_all_even_if_it_is_caught(call):
    script = f"""
import hsgen, hsgen.workflow.jobs.failures, hsgen.workflow.jobs.launchers
hsgen.workflow.jobs.failures.PATIENCE_SECONDS = 0.2
def progress(done, total):
    if done < total and hsgen.workflow.jobs.launchers.launched_rank() == 1:
        raise KeyError("only here")
options = {MIXED | {"lattice": "4x4x8x8", "thermalise": 0}} | dict(progress=progress)
try:
    {call}
except KeyError:
    pass
"""
    status, _, errors = finished(MPIEXEC, "-n", 2, sys.executable, "-c", script)
    assert status != 0
    assert "rank 1: " in errors
    assert "only here" in errors


def test_without_mpi4py(tmp_path):
    command = [*with_prelude("import sys; sys.modules['mpi4py'] = None"), "run", *FLAGS, "--updates", 1]
    status, _, errors = finished(MPIEXEC, "-n", 2, *command, "--out", tmp_path)
    assert status == 2
    assert errors.count("mpi4py cannot be loaded") == 1
    assert not list(tmp_path.iterdir())
    assert finished(*command)[0] == 0


def test_a_scan_spreads_over_ranks(tmp_path):
    found = on_ranks(2, "scan", *FLAGS, "--replicas", 3, "--updates", 4, "--out", tmp_path)
    assert found["points"][0]["measurements"] == 12
    found = on_ranks(2, "resume", tmp_path, "--updates", 2, "--ranks-per-run", 2)
    assert found["points"][0]["measurements"] == 18
    assert_same_chain(hsgen.load(tmp_path / "point000-replica1"), ROUNDING, lattice=LATTICE, stream=1)


@pytest.mark.slow
def test_ranks_share_a_cold_cache(tmp_path):
    flags = ["--N", 2, "--lattice", "16x16", "--beta", 2.0, "--thermalise", 0, "--updates", 3]
    found = on_ranks(2, "run", *flags, env=os.environ | {"HSGEN_CACHE": str(tmp_path)})
    alone = hsgen.run(N=2, lattice="16x16", beta=2.0, thermalise=0, updates=3)
    assert found["observables"]["chi[F]"]["mean"] == pytest.approx(
        alone.observables["chi[F]"].mean, abs=ROUNDING
    )
    assert list(tmp_path.rglob("*.nbc"))
