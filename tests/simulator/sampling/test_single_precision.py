"""Single precision follows double to rounding, samples the same distribution, and knows its limits."""

from math import hypot

import numpy as np
import pytest

from hsgen.analysis.gamma import estimate
from hsgen.errors import InputError
from hsgen.runtime import engine, modes
from hsgen.simulator.measuring.observer import Observer
from tests.helpers.chains import ALLOWED_PULL, chain, links_of, sample, set_links, spoil, theory, worst_pull
from tests.helpers.production import plaquette
from tests.simulator.sampling.test_exact_two_dimensions import weyl_values

MIXED = {"F": 3.0, "(3)": 2.0}
long = pytest.mark.long


@pytest.mark.parametrize("algorithm", ["auto", "metropolis", pytest.param("heatbath", marks=long)])
def test_the_exact_two_dimensional_integrals(algorithm):
    running = chain(theory(3, "16x16", MIXED), algorithm=algorithm, precision="single")
    assert running.field.layout.lanes == 16
    assert worst_pull(sample(running, 2500), weyl_values(3, MIXED)) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), 500, 30), weyl_values(3, MIXED)) > ALLOWED_PULL


@pytest.mark.parametrize(
    ("N", "lattice", "lanes"),
    [
        (3, "4x4x4x4", 16),
        (3, "6x10", 15),
        (3, "32x2x3", 16),
        pytest.param(3, "4x4x4x2", 8, marks=long),
        pytest.param(3, "3x5", 1, marks=long),
        pytest.param(2, "4x4x4x4", 16, marks=long),
        pytest.param(2, "6x3x2", 3, marks=long),
    ],
)
def test_any_shape_is_measured_and_reflected_as_in_double_precision(N, lattice, lanes):
    single = chain(theory(N, lattice, {"F": 4.0}), precision="single")
    assert single.field.layout.lanes == lanes
    double = chain(single.theory, "cold")
    set_links(double.field, links_of(single.field))
    before = Observer(single.field).measure()
    assert before == pytest.approx(Observer(double.field).measure(), abs=3e-6)
    d = single.theory.dimension
    as_in_files = np.moveaxis(links_of(single.field), range(d), range(d)[::-1])
    assert before["chi[F]"] == pytest.approx(plaquette(as_in_files), abs=1e-7)
    single.updates.sweep(modes.OVERRELAX, engine.Counter())
    assert Observer(single.field).measure()["chi[F]"] == pytest.approx(before["chi[F]"], abs=1e-6)
    assert np.abs(links_of(single.field) - links_of(double.field)).mean() > 0.1


@long
@pytest.mark.parametrize(
    "model", [(2, "4x4x4", {"F": 2.0, "A": -1.0}), (3, "4x1x4x4", {"F": 5.0, "A": 1.0}, [0.5])]
)
@pytest.mark.parametrize("algorithm", ["heatbath", "overheat", "overheat-metropolis"])
def test_on_the_same_lanes_both_precisions_take_the_same_steps(model, algorithm):
    chains = [chain(theory(*model), algorithm=algorithm, precision=each) for each in ("single", "double")]
    for running in chains * 2:
        running.update()
    assert 0 < np.median(np.abs(links_of(chains[0].field) - links_of(chains[1].field))) < 1e-4


@pytest.mark.parametrize(
    "model",
    [(3, "4x4x4x4", MIXED), pytest.param((25, "1x1x1x1", {"F": 460.0, "(3)": 40.0}, None, 2), marks=long)],
)
def test_the_links_stay_unitary_and_do_not_depend_on_threads_or_restarts(monkeypatch, model):
    monkeypatch.setattr(engine, "WORTH_A_THREAD", 1)
    first, second = (chain(theory(*model), threads=threads, precision="single") for threads in (1, 3))
    for _ in range(40):
        first.update(tune=True)
    set_links(second.field, links_of(first.field))
    second.restore(first.state())
    for running in (first, second) * 23:
        running.update()
    links = links_of(first.field)
    np.testing.assert_array_equal(links, links_of(second.field))
    assert np.abs(links @ links.conj().mT - np.eye(links.shape[-1])).max() < 1e-5
    assert first.field.links[0].data.dtype == np.float32


def test_the_largest_couplings_allowed_obey_equipartition():
    running = chain(theory(3, "16x16", {"F": 8e4}), "cold", precision="single")
    double = chain(running.theory, "cold").field
    observer = Observer(double)

    def projected(updates):
        """Rounding shrinks a trace by 1e-7, which this coupling would show; the group elements count."""
        for _ in range(updates):
            running.update()
            set_links(double, links_of(running.field))
            double.reunitarise()
            yield observer.measure()["action"]

    # Eight modes for each plaquette, less two that commute with the torus's holonomies.
    expected = {"action": (-8e4 + (8 * 256 - 2) / 2 / 256, 0.0)}
    sample(running, 1)
    assert worst_pull({"action": list(projected(1000))}, expected) < ALLOWED_PULL
    sample(spoil(running), 1, 30)
    assert worst_pull({"action": list(projected(500))}, expected) > ALLOWED_PULL


@pytest.mark.parametrize(
    ("beta", "cause"), [({"F": 1e5}, "too coarse"), ({"F": 1.0, "A": -1e-30}, "could overflow")]
)
def test_what_single_precision_cannot_hold_is_refused(beta, cause):
    with pytest.raises(InputError, match=f"{cause}.*--precision double"):
        chain(theory(3, "4x4", beta), algorithm="heatbath", precision="single")


@long
@pytest.mark.parametrize("beta", [{"F": 6.0}, {"F": 5.5, "A": 1.0}], ids=["wilson", "mixed"])
def test_the_plaquette_agrees_with_double_precision(beta):
    single, double = (
        estimate(sample(chain(theory(3, "8x8x8x8", beta), "cold", precision=precision), updates)["chi[F]"])
        for precision, updates in (("single", 100_000), ("double", 70_000))
    )
    error = hypot(single.error, double.error)
    print(f"single {single}, double {double}: difference {single.mean - double.mean:.1e} ± {error:.1e}")
    assert error < 2e-5
    assert abs(single.mean - double.mean) < 3 * error
