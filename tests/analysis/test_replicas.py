"""Series whose measurements are of several replicas in turn."""

import pickle

import numpy as np
import pytest

import hsgen
from hsgen.analysis.gamma import drifts, estimate
from hsgen.analysis.replicas import replicas_of, with_replicas
from tests.helpers.series import autoregressive

COUNT, REPLICAS = 4000, 32
LADDER = {"N": 2, "lattice": "4x2", "beta": 3, "gamma": {"F": 2}, "temper": "defect", "threads": 1}
RANGE = {"N": 2, "lattice": "3^4", "beta": {"F": 0.973, "A": 1.55}, "temper": "F=0.85:1.08", "rungs": 32}


def in_turns(seed, own_memory, shared_memory):
    """The sum of a series that is each replica's own and of one that all share; and its exact error."""
    replicas = np.random.default_rng(seed).integers(REPLICAS, size=COUNT)
    own = autoregressive(own_memory, REPLICAS * 2 * COUNT, seed + 1000).reshape(REPLICAS, -1)
    values = own[replicas, np.arange(COUNT)] + autoregressive(shared_memory, COUNT, seed + 2000)
    variance = 1 + 2 * own_memory / (1 - own_memory) / REPLICAS + (1 + shared_memory) / (1 - shared_memory)
    return with_replicas(values, replicas), np.sqrt(variance / COUNT)


@pytest.mark.parametrize(
    ("own", "shared", "plain_share"), [(0.995, 0.0, 0.6), (0.995, 0.8, 0.85), (0.0, 0.8, 1.1)]
)
def test_the_error_holds_what_each_replica_remembers_and_what_they_share(own, shared, plain_share):
    series = [in_turns(seed, own, shared) for seed in range(12)]
    assert np.mean([estimate(x).error / exact for x, exact in series]) == pytest.approx(1, abs=0.1)
    assert np.mean([estimate(np.array(x)).error / exact for x, exact in series]) < plain_share


def test_slow_replicas_are_no_drift():
    series = [in_turns(seed, 0.9995, 0.0)[0] for seed in range(30)]
    assert not any(map(drifts, series))
    assert any(drifts(np.array(x)) for x in series)
    assert drifts(series[0] + np.linspace(0, 4, COUNT))


def test_what_is_made_of_a_history_keeps_its_replicas():
    series, _ = in_turns(1, 0.995, 0.0)
    for made, kept in (
        (2 * np.exp(series), slice(None)),
        (series.copy(), slice(None)),
        (np.where(series > 0, np.round(series), 0), slice(None)),
        (pickle.loads(pickle.dumps(series)), slice(None)),
        (series[9::2], slice(9, None, 2)),
    ):
        np.testing.assert_array_equal(replicas_of(made), series.replicas[kept])
    assert type(series.mean()) is type(series[0]) is np.float64 and repr(series).startswith("array(")
    assert replicas_of(series[:, None]) is replicas_of(np.outer(series[:3], series[:3])) is None
    assert estimate(series.tolist(), like=series) == estimate(series)
    with pytest.raises(hsgen.InputError, match="like must be a history of 5 entries"):
        estimate(series[:5], like=series)


@pytest.mark.parametrize(
    "options",
    [LADDER, pytest.param(RANGE | {"thermalise": 1500, "threads": 1}, marks=pytest.mark.slow)],
    ids=["ladder", "range"],
)
def test_every_way_to_an_estimate_of_a_tempered_run_gives_the_same(options, tmp_path):
    options = options | {"updates": 1000}
    run = hsgen.run(**options)
    point = hsgen.scan(**options, replicas=1, processes=1, out=tmp_path).points[0]
    for name in ("polyakov_re", "chi[F]"):
        found, series = run.observables[name], run.history[name]
        for other in (estimate(series), point.observables[name]):
            assert other.error == pytest.approx(found.error, rel=1e-9)
        for other in (estimate(series), estimate(series.tolist()), point.observables[name]):
            assert (found - other).error < 1e-9 * found.error
    if "rungs" in options:
        assert found.error > 2 * estimate(series.tolist()).error


def test_an_export_says_that_others_cannot_see_the_replicas(tmp_path, caplog):
    hsgen.run(**LADDER, updates=10, out=tmp_path)
    hsgen.export(tmp_path, "csv")
    assert "several replicas in turn" in caplog.text
