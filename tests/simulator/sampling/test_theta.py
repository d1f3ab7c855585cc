"""The imaginary θ term, against the clover charge in plain NumPy."""

from itertools import permutations

import numpy as np
import pytest

import hsgen
from hsgen.generator.theory.clover import clover_loops
from hsgen.generator.theory.loops import word_of
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers.chains import ALLOWED_PULL, chain, links_of, set_links, theory


def plain_charge(links):
    """Q = -(1/32π²) Σ ε Tr F F, with F = (C - C†)/8."""

    def at(field, *moves):
        return np.roll(field, [-step for _, step in moves], [mu for mu, _ in moves])

    def strength(mu, nu):
        u, v = links[..., mu, :, :], links[..., nu, :, :]
        clover = (
            u @ at(v, (mu, 1)) @ at(u, (nu, 1)).conj().mT @ v.conj().mT
            + v @ at(u, (mu, -1), (nu, 1)).conj().mT @ at(v, (mu, -1)).conj().mT @ at(u, (mu, -1))
            + at(u, (mu, -1)).conj().mT
            @ at(v, (mu, -1), (nu, -1)).conj().mT
            @ at(u, (mu, -1), (nu, -1))
            @ at(v, (nu, -1))
            + at(v, (nu, -1)).conj().mT @ at(u, (nu, -1)) @ at(v, (mu, 1), (nu, -1)) @ u.conj().mT
        )
        return (clover - clover.conj().mT) / 8

    total = sum(
        np.linalg.det(np.eye(4)[list(order)])
        * np.linalg.trace(strength(*order[:2]) @ strength(*order[2:])).sum()
        for order in permutations(range(4))
    )
    return -total.real / (32 * np.pi**2)


@pytest.mark.parametrize("N", [2, 3])
def test_the_term_is_theta_times_the_clover_charge(N):
    field = GaugeField(theory(N, "4x2x3x4", {"F": 0.0}, theta=3))
    field.randomise(Counter(1))
    measured, charge = Observer(field).measure(), plain_charge(links_of(field))
    assert abs(charge) > 1e-3
    assert measured["clover_charge"] == pytest.approx(charge, abs=1e-12)
    assert measured["action"] * field.theory.volume == pytest.approx(-3 * charge, abs=1e-11)


@pytest.mark.parametrize(
    ("N", "lattice", "more"),
    [
        (2, "4x4x2x4", {}),
        (3, "3x4x2x4", {}),
        (3, "4x2x3x4", {"boundary": "open", "tensor": "1,0,2,0,1,1"}),
    ],
)
def test_overrelaxation_keeps_the_action_of_the_96_loops_written_out(N, lattice, more):
    running = chain(theory(N, lattice, {"F": 2.0}, theta=400, **more))
    coupling = -400 / (128 * np.pi**2)
    terms = [
        f"{word_of(path, 4)}: {sign * coupling}*tr(U)" for sign in (1, -1) for path in clover_loops(sign)
    ]
    written_out = GaugeField(theory(N, lattice, {"F": 2.0}, term=terms, **more))
    observer = Observer(written_out)

    def measured():
        set_links(written_out, links_of(running.field))
        return observer.measure()

    before = measured()
    assert Observer(running.field).measure()["action"] == pytest.approx(before["action"], abs=1e-12)
    assert any(group.stores_odd_part for group in running.updates.links.groups)
    running.updates.sweep(modes.OVERRELAX, Counter())
    after = measured()
    assert after["action"] == pytest.approx(before["action"], abs=1e-11)
    assert abs(after["chi[F]"] - before["chi[F]"]) > 1e-4


def test_the_mean_charge_is_theta_times_its_variance():
    options = {"N": 2, "lattice": "4^4", "beta": 2.2, "thermalise": 30, "updates": 1500}
    variance = hsgen.run(**options, theta=0).history["clover_charge"].var()
    charge = hsgen.run(**options, theta=-4, seed=2).observables["clover_charge"]
    error = np.hypot(charge.error, 4 * variance * np.sqrt(2 / 1500))
    assert abs(charge.mean + 4 * variance) < ALLOWED_PULL * error < abs(charge.mean - 4 * variance)


def test_theta_needs_four_dimensions():
    with pytest.raises(hsgen.InputError, match="four dimensions, not 3"):
        hsgen.run(N=2, lattice="4^3", beta=2, theta=1)
