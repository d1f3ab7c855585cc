"""A tempered run is the same on any threads and ranks, and wherever it is stopped."""

from dataclasses import replace

import numpy as np
import pytest

import hsgen
from hsgen.simulator.planning.tempering import REPLICA
from hsgen.simulator.tempering.walkers import Walkers
from hsgen.workflow.jobs.stopping import Stop
from tests.helpers.production import HSGEN, MPIEXEC, finished

THEORY = {"N": 2, "lattice": "6x4x4", "beta": ["F=2.5", "A=0.5"], "twist_tensor": "1,0,1", "updates": 12}
KINDS = [
    {"temper": "defect=1", "thermalise": 60},
    {"temper": "action", "thermalise": 16, "lattice": "4x2x2"},
    {"temper": "F=2:3", "thermalise": 500},
]


def same_history(first, second, tolerance=0.0):
    assert first.tempering == second.tempering
    for name, series in first.columns.items():
        assert np.allclose(series, second.columns[name], rtol=0, atol=tolerance), name


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind["temper"])
def test_stops_and_threads_change_nothing(kind, tmp_path, monkeypatch):
    whole = hsgen.run(**THEORY | kind, threads=1)
    looks = iter(range(1, 10**6))
    with monkeypatch.context() as patch:
        patch.setattr("hsgen.workflow.jobs.driver.LOOK_SECONDS", 0.0)
        every = (kind["thermalise"] + 12) // 4
        patch.setattr(Stop, "reason", lambda *_, **__: "" if next(looks) % every else "wall-time")
        parts = [hsgen.run(**THEORY | kind, threads=2, out=tmp_path / "run")]
        while parts[-1].status != "complete":
            parts.append(hsgen.resume(tmp_path / "run", threads=1))
    assert len(parts) > 3
    same_history(whole, parts[-1])


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind["temper"])
def test_ranks_change_nothing(kind, tmp_path):
    options = (THEORY | kind).items()
    flags = [
        x
        for key, value in options
        for each in np.atleast_1d(value)
        for x in (f"--{key.replace('_', '-')}", each)
    ]
    status, _, errors = finished(MPIEXEC, "-n", 2, *HSGEN, "run", *flags, "--out", tmp_path / "two")
    assert status == 0, errors
    same_history(hsgen.run(**THEORY | kind), hsgen.load(tmp_path / "two"), 1e-11)


def test_a_chain_steps_a_ladder():
    options = THEORY | KINDS[0] | {"threads": 1}
    chain = hsgen.Chain(**{key: value for key, value in options.items() if key != "updates"})
    chain.update(12)
    plaquette = hsgen.run(**options, check_start=False).history["chi[F]"][-1]
    assert chain.measure()["chi[F]"] == plaquette


@pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind["temper"])
def test_there_are_as_many_replicas_as_were_asked_for(kind):
    result = hsgen.run(**THEORY | kind, rungs=3, threads=1, check_start=False)
    assert (result.tempering["rungs"], result.notices) == (3, [])
    assert result.columns[REPLICA].max() <= 2


def test_a_range_that_was_begun_with_more_replicas_keeps_them(tmp_path, monkeypatch):
    options, begin = THEORY | KINDS[2] | {"threads": 1}, Walkers.__init__

    def rounded_up(self, field, plan, tempering, *others):
        begin(self, field, plan, replace(tempering, rungs=4), *others)

    with monkeypatch.context() as patch:
        patch.setattr(Walkers, "__init__", rounded_up)
        hsgen.run(**options | {"updates": 5}, rungs=3, out=tmp_path / "run")
    resumed = hsgen.resume(tmp_path / "run", 7, threads=1)
    same_history(hsgen.run(**options, rungs=4), resumed)
    assert "has 4 replicas, and not the 3 of --rungs" in resumed.notices[0]
