"""Exact properties of sweeps: independence, invariants, and the same chain however it is computed."""

import numpy as np
import pytest

from hsgen.errors import InputError
from hsgen.runtime import engine, layout, modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from tests.helpers.chains import chain, links_of, theory

MODELS = {
    "wilson": (3, "4x4x4x4", {"F": 5.0}),
    "odd": (3, "3x5x3", {"F": 4.0, "(2)": 1.5}),
    "reduced": (3, "4x1x4x1", {"F": 3.0, "A": -1.0}),
    "deformed": (4, "4x4x2", {"F": 12.0}, [1.0, 0.5]),
    "twisted": (4, "1x1x1x1", {"F": 6.0}, None, 1),
    "blas": (16, "1x1x3", {"F": 200.0}, [0.5], 1),
}


@pytest.mark.parametrize("lattice", ["4x4x4x4", "3x5", "6x2x3", "10x2x2x2x2"])
def test_overrelaxation_moves_the_links_and_keeps_the_wilson_action(lattice):
    running = chain(theory(3, lattice, {"F": 5.0}, tensor=[1] * (lattice == "3x5") or None))
    observer, before = Observer(running.field), links_of(running.field)
    action = observer.measure()["action"]
    running.updates.sweep(modes.OVERRELAX, Counter())
    assert observer.measure()["action"] == pytest.approx(action, abs=1e-12)
    assert np.abs(links_of(running.field) - before).mean() > 0.1


@pytest.mark.parametrize("algorithm", ["auto", "metropolis"])
@pytest.mark.parametrize("name", MODELS)
def test_any_number_of_threads_gives_the_same_special_unitary_links(monkeypatch, name, algorithm):
    monkeypatch.setattr(engine, "WORTH_A_THREAD", 1)
    results = []
    for threads, seed in ((1, 1), (3, 1), (1, 2)):
        running = chain(theory(*MODELS[name]), threads=threads, seed=seed, algorithm=algorithm)
        for _ in range(3 if name == "blas" else 40):
            running.update(tune=True)
        results.append(links_of(running.field))
    links = results[0]
    np.testing.assert_array_equal(links, results[1])
    assert np.abs(links - results[2]).max() > 0.1
    assert np.abs(links @ links.conj().mT - np.eye(links.shape[-1])).max() < 1e-13
    assert np.abs(np.linalg.det(links) - 1).max() < 1e-13


@pytest.mark.parametrize("algorithm", ["heatbath", "overheat"])
def test_blas_and_vector_paths_give_the_same_chain_in_su2(monkeypatch, algorithm):
    """SU(2) has one subgroup, so on one site the two paths use the same random numbers."""
    results = []
    for largest in (32, 0):
        monkeypatch.setattr(layout, "LARGEST_VECTOR_N", largest)
        running = chain(
            theory(2, "1x1x1", {"F": 2.0, "A": -1.0}, [0.5], tensor=[1, 0, 1]), algorithm=algorithm
        )
        assert running.field.layout.storage.vector == bool(largest)
        for _ in range(4):
            running.update()
        results.append((links_of(running.field), Observer(running.field).measure()))
    np.testing.assert_allclose(results[0][0], results[1][0], atol=1e-10)
    assert results[0][1] == pytest.approx(results[1][1], abs=1e-10)


@pytest.mark.parametrize("group", ["subgroup", "full"])
@pytest.mark.parametrize("name", MODELS)
def test_cooling_never_raises_the_true_action(name, group):
    running = chain(theory(*MODELS[name]), algorithm="cooling", group=group)
    observer = Observer(running.field)
    actions = [observer.measure()["action"]]
    for _ in range(25):
        running.update()
        actions.append(observer.measure()["action"])
    assert np.diff(actions).max() < 1e-11
    assert actions[-1] < actions[0] - 1


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        ({"algorithm": "overrelaxation"}, "needs an action with auxiliaries"),
        ({"algorithm": "metropolis", "scheme": "paper"}, "Metropolis has no auxiliaries"),
        ({"algorithm": "cooling", "overrelax": 2}, "cooling has no overrelaxation"),
    ],
)
def test_samplers_that_make_no_sense_are_refused(sampler, message):
    with pytest.raises(InputError, match=message):
        chain(theory(3, "4x4", {"F": 1.0}), **sampler)


@pytest.mark.parametrize("lattice", ["1000x1000x1000x1000", "999983x999983x999983"])
def test_a_lattice_that_cannot_fit_is_refused_with_its_size(lattice):
    with pytest.raises(InputError, match=r"needs at least [\d.e+]+ GiB"):
        chain(theory(3, lattice, {"F": 1.0}))
