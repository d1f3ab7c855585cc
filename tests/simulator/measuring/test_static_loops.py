"""The loops of the static potential, shared legs and flowed loops, against plain NumPy."""

from itertools import permutations, product

import numpy as np
import pytest

import hsgen
from hsgen.generator.groups.representation import parse_representation
from hsgen.simulator.measuring.smoothing import LONG_SMEARING
from hsgen.simulator.measuring.static_loops import StaticLoopMeans
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers import groups
from tests.helpers.chains import set_links, theory
from tests.helpers.production import dagger
from tests.simulator.measuring.test_flow import expm
from tests.simulator.measuring.test_observables import line, rectangle

slow = pytest.mark.slow


def smeared(name, links, steps):
    """Within each slice. The twists of these tests hold the last direction."""
    space = links.shape[-3] - 1
    for size in LONG_SMEARING * (steps // 2):
        force = np.zeros_like(links)
        for mu, nu in permutations(range(space), 2):
            loop, side = rectangle(links, mu, nu), links[..., nu, :, :]
            force[..., mu, :, :] += loop + np.roll(dagger(side) @ dagger(loop) @ side, 1, nu)
        links = expm(-size / space * groups.in_algebra(name, force)) @ links
    return links


def plain_loops(name, links, loops, phase, is_open):
    """[F or (2)][r][t][pair of levels]"""
    last, N, x = links.shape[-3] - 1, links.shape[-1], np.indices(links.shape[:-3])
    levels, found = [smeared(name, links, steps) for steps in loops.smearing], []
    for mu, r, t, (i, j) in product(loops.axes, loops.distances, loops.times, loops.pairs):
        up = line(links, last, t) + np.zeros_like(links[..., 0, :, :])
        u = (
            line(levels[i], mu, r)
            @ np.roll(up, -r, mu)
            @ dagger(up @ np.roll(line(levels[j], mu, r), -t, last))
        )
        encloses = (-x[mu] % links.shape[mu] < r) & (-x[last] % links.shape[last] < t)
        u = (u * np.where(encloses & (mu == 0), phase, 1)[..., None, None])[
            ..., slice(loops.slices.start, loops.slices.stop - t * is_open), :, :
        ]
        trace, singlet = np.linalg.trace(u), name[:2] in ("SO", "G2")
        symmetric = ((trace**2 + np.linalg.trace(u @ u)) / 2 - singlet) / (N * (N + 1) / 2 - singlet)
        found.append([trace.real.mean() / N, symmetric.real.mean()])
    return np.reshape(found, (len(loops.axes), -1, 2)).mean(axis=0).T


@pytest.mark.parametrize(
    ("name", "lattice", "twist", "boundary"),
    [
        ("SU(2)", (6, 6, 8), 0, None),
        pytest.param("SU(3)", (4, 4, 2, 6), 1, None, marks=slow),
        pytest.param("SU(3)", (8, 32), 0, None, marks=slow),
        pytest.param("SU(2)", (6, 4, 12), 1, "open", marks=slow),
        pytest.param("U(1)", (4, 4, 4, 6), 0, None, marks=slow),
        pytest.param("Sp(4)", (6, 6, 6), 2, None, marks=slow),
        pytest.param("G2", (4, 4, 6), 0, None, marks=slow),
        pytest.param("SU(33)", (4, 2, 6), 5, None, marks=slow),
    ],
    ids=str,
)
def test_static_loops_are_those_of_numpy(name, lattice, twist, boundary):
    d = len(lattice)
    tensor = [twist * (k == d - 2) for k in range(d * (d - 1) // 2)]
    model = theory(None, lattice, {"F": 1.0}, tensor=tensor, gauge_group=name, boundary=boundary)
    loops = Request(potential=True, representations=(parse_representation("(2)"),)).static_loops(model)
    field = GaugeField(model, threads=2)
    set_links(field, links := groups.random_elements(name, (*lattice, d), size=0.6 / model.N**0.5))
    found = StaticLoopMeans(field, loops).measure()
    expected = plain_loops(name, links, loops, np.exp(2j * np.pi * twist / model.N), bool(boundary))
    for representation, values in zip(loops.representations, expected, strict=True):
        ours = [found[column] for r in loops.distances for column in loops.columns(representation, r)]
        np.testing.assert_allclose(ours, values, atol=1e-10)
    alone = StaticLoopMeans(field, Request(potential=True).static_loops(model)).measure()
    np.testing.assert_allclose(list(alone.values()), expected[0], atol=1e-10)


@pytest.mark.parametrize("twist", [0, 1])
def test_a_range_of_loops_shares_its_legs_and_keeps_its_values(twist):
    links = groups.random_elements("SU(2)", (6, 4, 8, 3), size=0.5)
    found = hsgen.measure(
        links.transpose(2, 1, 0, 3, 4, 5), wilson_loop="1x2:5x5", twist_tensor=(twist, 0, 0)
    )
    assert sum(name.startswith("wilson") for name in found.observables) == 20
    for a, b in product(range(1, 6), range(2, 6)):
        loops = [
            rectangle(links, mu, nu, a, b, (-1) ** (twist * (mu + nu == 1)))
            for mu, nu in permutations(range(3), 2)
        ]
        assert found.observables[f"wilson[{a}x{b}]"] == pytest.approx(
            np.linalg.trace(loops).real.mean() / 2, abs=1e-13
        )


@pytest.mark.parametrize("more", [{}, {"twist_tensor": "1,0,1"}, {"boundary": "open"}], ids=str)
def test_flowed_loops_are_the_loops_of_the_flowed_links(more):
    links, steps = groups.random_elements("SU(2)", (6, 4, 4, 3), size=0.5), {"flow_step": 0.05, **more}
    before, loops = links.copy(), {"wilson_loop": "1x1:2x2", "observe": {"mine": "chair: chi[A]"}}
    found = hsgen.measure(links, flow_time=[0.5, 0.2], flowed=True, **loops, **steps).observables
    for time in (0.2, 0.5):
        plain = hsgen.measure(hsgen.flow(links, time, **steps), **loops, **more).observables
        for name in ("wilson[1x2]", "wilson[2x2]", "mine"):
            assert found[f"{name}[{time}]"] == pytest.approx(plain[name], abs=1e-12)
            assert found[f"{name}[{time}]"] > found[name] + 0.05
    assert np.array_equal(links, before)
