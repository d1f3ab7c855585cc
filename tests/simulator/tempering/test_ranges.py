"""Runs that are tempered over a range of a coupling, against exact values."""

import numpy as np
import pytest
from scipy.special import softmax

import hsgen
from hsgen.analysis.gamma import estimate
from hsgen.simulator.planning.tempering import (
    WALKER_CONJUGATE,
    WALKER_COUNTS,
    WALKER_LOG_WEIGHT,
    WALKER_PREFIX,
)
from hsgen.simulator.tempering.flat_weight import FlatWeight
from hsgen.simulator.tempering.walkers import Walkers
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.settings.scan import at_point
from tests.helpers.chains import ALLOWED_PULL, weyl_values, worst_pull

PLANE = {"N": 2, "lattice": "6x6", "threads": 1, "thermalise": 500}


def pull_of_walkers(result, shift, exact):
    """Of the plaquette, reweighted by hand to another coupling."""
    columns = result.columns
    exponents = shift * columns[WALKER_CONJUGATE] - columns[WALKER_LOG_WEIGHT]
    weights = columns[WALKER_COUNTS] * np.exp(exponents - exponents.max())
    count = result.tempering["rungs"]
    above, below = (
        estimate(x.reshape(-1, count).sum(axis=1))
        for x in (weights * columns[WALKER_PREFIX + "chi[F]"], weights)
    )
    return abs((above / below).mean - exact["chi[F]"][0]) / (above / below).error


def pulls(name, low, high, updates=4000, **more):
    beta = {"F": 1.0, "A": 0.5}
    result = hsgen.run(**PLANE, beta=beta, temper=f"{name}={low}:{high}", updates=updates, **more)
    ends = [pull_of_walkers(result, x - beta[name], weyl_values(2, beta | {name: x})) for x in (low, high)]
    assert result.tempering["round_trips"] > 20
    return [worst_pull(result.history, weyl_values(2, beta)), *ends]


@pytest.mark.parametrize(
    ("name", "low", "high", "more"),
    [
        ("F", -0.5, 2.0, {}),
        ("F", -0.5, 2.0, {"rungs": 3, "updates": 6000}),
        pytest.param("A", -1.5, 1.5, {"algorithm": "heatbath", "overrelax": 2}, marks=pytest.mark.slow),
        pytest.param("F", 0.0, 2.0, {"precision": "single"}, marks=pytest.mark.slow),
    ],
)
def test_the_stated_coupling_and_both_ends_have_their_exact_plaquettes(name, low, high, more):
    assert max(pulls(name, low, high, **more)) < ALLOWED_PULL


def test_a_wrong_global_acceptance_is_noticed(monkeypatch):
    """The proposal's own coupling is counted twice."""
    right = Walkers._gain
    monkeypatch.setattr(
        Walkers, "_gain", lambda self, new, strengths, centres: right(self, new, 0.8 * strengths, centres)
    )
    assert max(pulls("F", -0.5, 2.0)) > ALLOWED_PULL


def test_replicas_that_another_barrier_keeps_apart_are_flagged():
    """The plaquettes sit in the wells of their starts, which a line's coupling does not feel."""
    options = PLANE | {"temper": "alpha[1]=0:0.2", "updates": 600}
    stuck, free = (hsgen.run(**options, beta={"F": 1, "(3)": x}) for x in (-20, -1))
    assert (stuck.starts_agree, free.starts_agree) == (False, True)
    assert "in one replica" in stuck.observables["chi[F]"].warning
    assert not free.observables["chi[F]"].warning


def test_the_weight_is_the_integral_of_its_slopes():
    slopes = np.array([1.0, -1.0, 0.3, 1.0])
    weight = FlatWeight(2.0, 10.0, [-0.5, 0.7], 2 * slopes, np.full(4, 2.0), *np.zeros((2, 17)))
    assert weight(np.array([0.0, 2, 4, 6, 9, 12])) == pytest.approx([1, 0, 2, 0, 1.6, 4])
    assert weight.slope(np.array([-3.0, 3, 5, 14])) == pytest.approx([-0.5, 1, -1, 0.7])


def test_lowering_flattens_the_histogram_of_two_phases():
    x, random = np.linspace(0, 10, 201)[1:-1], np.random.default_rng(1)
    weight, barrier = FlatWeight.first_guess(0.0, 10.0, 0.5, [0.0, 0.0]), 3 * np.cos(0.2 * np.pi * x)
    for _ in range(3000):
        weight.lower_at(random.choice(x, 7, p=softmax(barrier + weight(x))), 0.005)
    assert np.ptp(barrier + weight(x)) < 1


@pytest.mark.parametrize(
    ("options", "name", "stated"),
    [
        ({"beta": ["F=2", "A=1"], "action": "iwasaki"}, "F", 2.0),
        ({"beta": ["F=2", "A=1"], "anisotropy": 2}, "beta[A]", 1.0),
        ({"beta": 2, "alpha": "0.1,0.2"}, "alpha[2]", 0.2),
        ({"beta": 2, "gamma": "0:A=0.3"}, "gamma[0:A]", 0.3),
        ({"beta": 2}, "theta", 0.0),
        ({"term": ["plaquette: 2*chi[F]", "rectangle: 3*c*chi[A]"], "coupling": "c=0.5"}, "c", 0.5),
    ],
)
def test_the_conjugate_is_the_derivative_of_the_action(options, name, stated):
    table = {"N": 2, "lattice": "4^4", **options}
    tempering = parse_settings(table | {"temper": f"{name}=-1:3"}).tempering
    assert tempering.stated == stated
    assert parse_settings(table | {"temper": str(tempering)}).tempering == tempering
    below, above = (parse_settings(at_point(table, {tempering.name: x})).theory.loops for x in (1.0, 2.0))
    for path, action in above.items():
        slope = tempering.conjugate.loops[path].terms(2) if path in tempering.conjugate.loops else {}
        for powers, value in action.terms(2).items():
            assert value - below[path].terms(2)[powers] == pytest.approx(slope.get(powers, 0.0))


@pytest.mark.parametrize(
    ("options", "name", "row", "factor"),
    [
        ({"lattice": "4^4"}, "theta", "clover_charge", 1),
        ({"lattice": "4^4", "theta": 0}, "theta", "clover_charge", 1),
        ({}, "A", "chi[A]", 36),
        ({"beta": ["F=1", "A=0"]}, "A", "chi[A]", 36),
        ({}, "alpha[2]", "polyakov_abs2[2]", -1),
        ({}, "alpha[0:1]", "polyakov0_abs2[1]", -1),
        ({}, "gamma[A]", "polyakov_chi[A]", 6),
        ({"term": "rectangle: c*chi[F]", "coupling": "c=0"}, "c", "dS[c]", -36),
    ],
)
def test_whatever_is_tempered_has_its_row(options, name, row, factor):
    """The factors count the loops of 6×6, and the sampler sums X by another route."""
    result = hsgen.run(**PLANE | {"beta": 1} | options, temper=f"{name}=-1:1", rungs=2, updates=4)
    conjugate = result.columns[WALKER_CONJUGATE]
    assert row in result.observables and np.ptp(conjugate) > 1e-3
    assert factor * result.columns[WALKER_PREFIX + row] == pytest.approx(conjugate, abs=1e-5)


def test_a_record_and_a_users_own_row_imply_no_coupling():
    table = {"N": 2, "lattice": "4^4", "beta": 2, "temper": "theta=-1:1"}
    assert parse_settings(table).to_table()["theta"] == 0
    assert "clover_charge" not in parse_settings(table, "run.json").observables
    assert "theta" not in parse_settings(table | {"observe": ["clover_charge"]}).to_table()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"temper": "F=2.5:3"}, "F. = 2.0, which lies outside"),
        ({"temper": "F=3:1"}, "LOW:HIGH"),
        ({"temper": "F=1:x"}, "the range of beta"),
        ({"temper": "anisotropy=1:2"}, "anisotropy is none"),
        ({"temper": "c=0:1", "term": "rectangle: c^2*chi[F]", "coupling": "c=0.5"}, "not linear in c"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(hsgen.InputError, match=cause):
        hsgen.run(**{"N": 2, "lattice": "4x4x4", "beta": 2} | options)
