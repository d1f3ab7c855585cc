"""The observables against plain NumPy, and on fields whose values are known."""

from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.vacua import twist_eaters
from tests.helpers.chains import chain, links_of, set_links, theory
from tests.helpers.search import action, true_exponent


def line(links, mu, length):
    total = np.eye(links.shape[-1])
    for step in range(length):
        total = total @ np.roll(links[..., mu, :, :], -step, mu)
    return total


def rectangle(links, mu, nu, width=1, height=1, phase=1.0):
    along, across = line(links, mu, width), line(links, nu, height)
    loop = along @ np.roll(across, -width, mu) @ (across @ np.roll(along, -height, nu)).conj().mT
    x = np.indices(links.shape[:-3])
    enclosed = sum(
        ((x[mu] + i) % links.shape[mu] == 0) & ((x[nu] + j) % links.shape[nu] == 0)
        for i in range(width)
        for j in range(height)
    )
    return loop * (phase**enclosed)[..., None, None]


def character(name, loops):
    return true_exponent(action({name: 1.0}), np.linalg.eigvals(loops)).mean()


@pytest.mark.parametrize(
    ("N", "lattice", "twist"),
    [(2, "4x6x2", 1), (3, "4x4x4x4", 0), (3, "16x3", 2), (4, "3x1x6", 1), (5, "10x4x3", 0), (16, "1x1x2", 4)],
)
def test_against_numpy(N, lattice, twist):
    d = lattice.count("x") + 1
    planes = list(combinations(range(d), 2))
    model = theory(N, lattice, {"F": 2.0}, [0.7, -0.4, 0.2], tensor=[twist] * len(planes))
    field = chain(model, algorithm="metropolis").field
    names = ("F", "A", "(3,1)", "(6)")
    request = Request(tuple(map(parse_representation, names)), True, wilson_loops=((2, 3),), link_trace=True)
    measured, links = Observer(field, request).measure(), links_of(field)
    phase = np.exp(2j * np.pi * twist / N)
    plaquettes = np.array([rectangle(links, *plane, phase=phase) for plane in planes])
    wilson = [rectangle(links, *plane, *sides, phase) for plane in planes for sides in ((2, 3), (3, 2))]
    lines = [line(links, mu, model.lattice[mu]) for mu in range(d)]
    powers = {n: np.linalg.trace(np.linalg.matrix_power(lines[-1], n)) for n in (1, 2, 3)}
    double = sum(a * (abs(powers[n]) ** 2).mean() for n, a in enumerate((0.7, -0.4, 0.2), 1))
    expected = {
        **{f"chi[{name}]": character(name, plaquettes) for name in names},
        "chi_temporal[A]": character("A", plaquettes[[d - 1 in plane for plane in planes]]),
        "action": -2 * len(planes) * character("F", plaquettes) + double / model.lattice[-1] ** d,
        "wilson[2x3]": np.linalg.trace(np.array(wilson)).real.mean() / N,
        "link_trace": np.linalg.trace(links).real.mean() / N,
        "polyakov_im": powers[1].mean().imag / N,
        "polyakov_im[3]": powers[3].mean().imag / N,
        **{f"polyakov_abs2[{n}]": (abs(powers[n]) ** 2).mean() for n in powers},
        **{f"polyakov_abs[{mu}]": abs(np.linalg.trace(lines[mu]).mean()) / N for mu in range(d)},
    }
    assert {name: measured[name] for name in expected} == pytest.approx(expected, abs=1e-9)


def test_wilson_loops_apart_against_numpy():
    field = chain(theory(3, "4x4x4x4", {"F": 2.0}, anisotropy=3), algorithm="metropolis").field
    request = Request(wilson_loops=((1, 2),), wilson_apart=True, operators=("x=aatAAT: chi[F]",))
    measured, links = Observer(field, request).measure(), links_of(field)

    def mean(planes, *sides):
        return character("F", np.array([rectangle(links, *plane, *sides) for plane in planes]))

    temporal = [(mu, 3) for mu in range(3)]
    expected = {
        "wilson[1x2]": mean(permutations(range(4), 2), 1, 2),
        "wilson_spatial[1x2]": mean(permutations(range(3), 2), 1, 2),
        "wilson_temporal[1x2]": mean(temporal, 1, 2),
        "wilson_temporal[2x1]": mean(temporal, 2, 1),
        "x": mean(temporal, 2, 1),
    }
    assert {name: measured[name] for name in expected} == pytest.approx(expected, abs=1e-12)


def test_high_powers_of_a_nearly_central_line_keep_their_digits():
    field = chain(theory(16, "1x1", {"F": 1.0}), algorithm="metropolis").field
    angles = np.linspace(-0.01, 0.01, 16)
    field.set_seams([np.diag(np.exp(1j * angles))] * 2)
    measured = Observer(field, Request(polyakov_powers=32)).measure()
    assert measured["polyakov_re[32]"] == pytest.approx(np.cos(32 * angles).mean(), abs=1e-12)


def constant_flux(L, first, second):
    """An abelian SU(2) field with `first` and `second` quanta in two dual planes: charge 2·first·second."""
    x, angles = np.indices((L,) * 4), np.zeros((L, L, L, L, 4))
    for (mu, nu), quanta in (((0, 1), first), ((2, 3), second)):
        angles[..., nu] = 2 * np.pi * quanta * x[mu] / L**2
        angles[..., mu] = -2 * np.pi * quanta * x[nu] / L * (x[mu] == L - 1)
    return np.exp(1j * angles[..., None] * [1, -1])[..., None] * np.eye(2)


@pytest.mark.parametrize(
    "smoothing", [{}, {"cooling": 2}, {"cooling": 2, "cooling_group": "full"}, {"flow_time": 0.1}]
)
@pytest.mark.parametrize(("first", "second"), [(1, 1), (1, -2)])
def test_charge_and_energy_of_a_constant_field(first, second, smoothing):
    field = chain(theory(2, "8x8x8x8", {"F": 1.0})).field
    set_links(field, constant_flux(8, first, second))
    measured = Observer(field, Request(topology=True, **smoothing)).measure()
    b, c = (np.sin(2 * np.pi * quanta / 64) for quanta in (first, second))
    assert measured["charge"] == pytest.approx(8**4 * 2 * b * c / (4 * np.pi**2), rel=1e-8)
    assert measured["charge"] == pytest.approx(2 * first * second, rel=0.01)
    assert measured["energy"] == pytest.approx(2 * (b * b + c * c), rel=1e-8)


def test_flow_solves_its_equation_and_leaves_the_field_alone():
    field = chain(theory(2, "2x2x4x1", {"F": 1.0})).field
    links = before = links_of(field)

    def force(links):
        out = np.zeros_like(links)
        for mu, nu in ((mu, nu) for mu in range(4) for nu in range(4) if mu != nu):
            loop, side = rectangle(links, mu, nu), links[..., nu, :, :]
            out[..., mu, :, :] += loop + np.roll(side.conj().mT @ loop.conj().mT @ side, 1, nu)
        return (out.conj().mT - out) / 2

    def expm(z):
        values, vectors = np.linalg.eigh(1j * z)
        return (vectors * np.exp(-1j * values)[..., None, :]) @ vectors.conj().mT

    for _ in range(100):
        links = expm(0.002 * force(expm(0.001 * force(links)) @ links)) @ links
    observer = Observer(field, Request(flow_time=0.2, flow_step=0.01))
    observer.measure()
    assert np.abs(links_of(observer.topology.field) - links).max() < 1e-4 < np.abs(before - links).mean()
    np.testing.assert_array_equal(links_of(field), before)


@given(st.sampled_from([2, 4, 6, 8, 9, 12, 16, 36]), st.integers(2, 5), st.data())
def test_twist_eaters_undo_any_twist_that_has_them(N, d, data):
    step = data.draw(st.sampled_from([k for k in range(1, N) if N % k == 0]))
    twist = tuple(step * data.draw(st.integers(-5, 5)) for _ in range(d * (d - 1) // 2))
    model = Theory(special_unitary(N), (1,) * d, twist=twist)
    # In up to three dimensions there always are eaters; in four, when the Pfaffian is a multiple of N.
    possible = d < 4 or (
        d == 4 and (twist[0] * twist[5] - twist[1] * twist[4] + twist[2] * twist[3]) % N == 0
    )
    try:
        eaters = twist_eaters(model)
    except InputError:
        assert not possible
        return
    np.testing.assert_allclose(np.linalg.det(eaters), 1, atol=1e-10)
    for (mu, nu), n in zip(model.planes, twist, strict=True):
        twisted = np.exp(2j * np.pi * n / N) * eaters[mu] @ eaters[nu]
        np.testing.assert_allclose(twisted, eaters[nu] @ eaters[mu], atol=1e-10)


@pytest.mark.parametrize("lattice", ["1x1x1x1", "4x3x1x2"])
def test_a_twist_eater_start_has_no_action(lattice):
    model = theory(4, lattice, {"F": 1.0}, twist=1)
    eaten, cold = (
        Observer(chain(model, start).field).measure()["chi[F]"] for start in ("twist-eater", "cold")
    )
    assert eaten == pytest.approx(1, abs=1e-13)
    assert cold < 0.9


@pytest.mark.parametrize("N", [4, 5])
@pytest.mark.parametrize(("alpha", "symmetric"), [(None, [2]), ({0: [1.0], 2: [1.0, 1.0]}, [0, 2])])
def test_a_centre_symmetric_start_has_no_action(N, alpha, symmetric):
    field = chain(theory(N, "3x4x1", {"F": 1.0}, alpha), "centre-symmetric").field
    found = Observer(field, Request(polyakov_powers=N - 1)).measure()
    assert found["action"] == pytest.approx(-3, abs=1e-12)
    lines = [found[f"polyakov_abs[{mu}]"] for mu in range(3)]
    assert lines == pytest.approx([float(mu not in symmetric) for mu in range(3)], abs=1e-12)
    assert max(found[f"polyakov_abs2[{n}]"] for n in range(1, N)) < 1e-24
    np.testing.assert_allclose(np.linalg.det(links_of(field)), 1, atol=1e-12)
