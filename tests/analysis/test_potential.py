"""Improved distances, Casimirs, r₀ and the string tension, on known values."""

from math import pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from hsgen.analysis import potential
from hsgen.analysis.estimates import Estimate, EstimateAt
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.theory.tree_level import improved_distances
from tests.helpers.chains import theory
from tests.helpers.groups import group_named


def distances(lattice, beta=6.0, **more):
    model = theory(3, lattice, beta, **more)
    return improved_distances(model, tuple(range(model.dimension - 1)), model.lattice[0] // 2)


@pytest.mark.parametrize("more", [{}, {"beta": {"F": 9.25, "A": -3.556}}, {"anisotropy": 3}], ids=str)
def test_plaquettes_have_the_distances_of_necco_and_sommer(more):
    found = distances("16^4", **more)
    assert list(found.values()) == pytest.approx([1.358, 2.277, 3.312, 4.359, 5.393, 6.414, 7.428], abs=6e-4)


def test_three_dimensions_have_those_of_the_square_grid_of_resistors():
    """Its resistances along an axis are 1/2, 2 - 4/π and 17/2 - 24/π."""
    forces = np.diff([0.5, 2 - 4 / pi, 8.5 - 24 / pi]) / 2
    assert [distances("8^3")[r] for r in (2, 3)] == pytest.approx(1 / (2 * pi * forces), abs=2e-4)


def test_rectangles_change_them_as_the_propagator_says():
    def force(r):
        def across(k, q):
            a, b = 4 * np.sin(k / 2) ** 2, 4 * np.sin(q / 2) ** 2
            return (np.cos(k * (r - 1)) - np.cos(k * r)) / (a + b + 0.331 * (a * a + b * b))

        return quad(lambda q: quad(across, 0, pi, args=q, points=[q])[0], 0, pi)[0] / pi**2

    found = distances("8^3", action="iwasaki")
    assert [found[r] for r in (2, 4)] == pytest.approx([1 / (2 * pi * force(r)) for r in (2, 4)], abs=1e-3)


def test_an_action_without_a_vacuum_at_one_has_none():
    assert distances("8^4", beta=0.0) is None and distances("8^4", action=0.5) is None


@pytest.mark.parametrize(
    ("name", "representation", "ratio"),
    [
        ("SU(2)", "A", 8 / 3), ("SU(2)", "(3)", 5), ("SU(3)", "A", 9 / 4), ("SU(3)", "(2)", 5 / 2),
        ("U(1)", "(3)", 9), ("U(3)", "A", 2), ("SO(5)", "A", 3 / 2), ("Sp(4)", "(1,1)", 8 / 5),
        ("G2", "A", 2), ("G2", "(2)", 7 / 3),
    ],
)  # fmt: skip
def test_ratios_of_casimirs(name, representation, ratio):
    casimir = group_named(name).casimir
    assert casimir(parse_representation(representation)) / casimir(
        parse_representation("F")
    ) == pytest.approx(ratio)


def forces_of(tension, coulomb, error=1e-7):
    return {
        r: EstimateAt.of(Estimate(tension + coulomb / (r - 0.6) ** 2, error, 0.5, 0, 0), r - 0.6)
        for r in range(2, 13)
    }


@given(st.floats(0.015, 0.3))
def test_a_string_has_its_scale_and_its_tension(tension):
    forces = forces_of(tension, pi / 12)
    r = potential.first_beyond_scale(forces)
    assert potential.sommer_scale(forces[r - 1], forces[r]).mean == pytest.approx(
        ((1.65 - pi / 12) / tension) ** 0.5
    )
    found = potential.string_tension(forces, 4)
    assert found.mean == pytest.approx(tension)
    assert found.error == pytest.approx(1.5 * (pi / 12) ** 2 / (tension * 11.4**4), rel=0.01)


def test_a_tension_that_later_forces_contradict_is_not_taken():
    forces = forces_of(0.3, 0, error=1e-3)
    forces |= {r: EstimateAt.of(Estimate(0.25, 0.01, 0.5, 0, 0), r - 0.6) for r in range(6, 13)}
    assert potential.string_tension(forces, 2).mean == pytest.approx(0.25)
    assert potential.string_tension(forces, 2, is_linear=True).mean == pytest.approx(0.3)


def test_a_coulomb_force_or_noise_has_neither():
    assert (
        potential.first_beyond_scale(forces_of(0, 0.3))
        is None
        is potential.string_tension(forces_of(0, 0.3), 4)
    )
    noisy = forces_of(0.1, 0.2, error=0.1)
    assert potential.string_tension(noisy, 4) is None and potential.excess_noise(noisy[4], noisy[5]) > 1
