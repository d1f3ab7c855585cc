"""Masses from synthetic correlators, whose spectrum is known, and against pyerrors."""

import re
from itertools import product

import numpy as np
import pytest
from scipy.signal import lfilter

from hsgen.analysis.correlators import LoopCorrelators, SliceCorrelators
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.masses import find_plateau, root_of_string_tension

MASSES = (0.6, 1.3, 2.0, 2.8)
# Three operators cannot remove all of four states, so the best one keeps some excited states.
OVERLAPS = np.array([[1.0, 0.8, 0.7, 0.9], [1.0, 0.3, -0.3, 0.3], [1.0, -0.4, 0.2, 0.4]])


def free_states(seed, count, slices=16, masses=MASSES, memory=0.0):
    """[measurement][state][slice], with correlators ∝ cosh m(t - T/2), and ρ = `memory` along the chain."""
    noise = np.random.default_rng(seed).standard_normal((count + 50, len(masses), slices))
    noise = lfilter([np.sqrt(1 - memory**2)], [1, -memory], noise, axis=0)[50:]
    cosines = np.cos(2 * np.pi * np.arange(slices // 2 + 1) / slices)
    spectrum = np.sinh(masses)[:, None] / (np.cosh(masses)[:, None] - cosines)
    return np.fft.irfft(np.fft.rfft(noise) * np.sqrt(spectrum), slices)


def correlators_of(values, periodic=True):
    return SliceCorrelators([(values[:, :, None], Sampling("chain", range(1, len(values) + 1)))], periodic)


def operators(seed, count, **options):
    return 5.0 + OVERLAPS @ free_states(seed, count, **options)


def test_errors_without_autocorrelation_would_not_cover_it():
    values = operators(0, 1200, memory=0.8)
    ordered, shuffled = (
        find_plateau(correlators_of(x)).effective[1]
        for x in (values, np.random.default_rng(0).permutation(values))
    )
    assert ordered.error > 1.7 * shuffled.error


def test_an_effective_mass_that_rises_pulls_less_if_the_correlators_may_be_negative():
    t, pulls = np.arange(7), {True: [], False: []}
    for seed, positive in product(range(60), pulls):
        noise = 0.2 * np.random.default_rng(seed).standard_normal((400, 7)) * (t > 0)
        loops = (np.exp(-0.8 * t) * (1.2 - 0.2 * np.exp(-0.8 * t)) + noise)[..., None, None]
        correlators = LoopCorrelators([(loops, Sampling("chain", range(1, 401)))], gap=1.0)
        correlators.positive = positive
        if fit := find_plateau(correlators).fit:
            pulls[positive].append((fit.mass.mean - 0.8) / fit.mass.error)
    assert np.mean(pulls[True]) < 1.3 * np.mean(pulls[False]) < 0


def pyerrors_correlator(values):
    """From plain products and vacuum values, which pyerrors subtracts itself."""
    import pyerrors

    def mean(series):
        return pyerrors.Obs([series], ["chain"])

    size, slices = values.shape[1:]
    vacuum = [mean(values[:, i].mean(axis=-1)) for i in range(size)]
    matrices = [
        [
            [
                mean((np.roll(values[:, i], -t, -1) * values[:, j]).mean(-1)) - vacuum[i] * vacuum[j]
                for j in range(size)
            ]
            for i in range(size)
        ]
        for t in range(slices)
    ]
    return pyerrors.Corr(list(np.array(matrices))).matrix_symmetric()


def test_matrices_and_variational_masses_agree_with_pyerrors():
    import pyerrors
    from autograd import numpy as anp

    values = operators(1, 2000, slices=10, memory=0.5)
    ours, theirs = correlators_of(values), pyerrors_correlator(values)
    theirs.gamma_method()
    for (t, i, j), found in np.ndenumerate(ours.matrices()):
        assert (found.mean, found.error) == pytest.approx(
            (theirs[t][i, j].value, theirs[t][i, j].dvalue), rel=1e-7
        )

    plateau = find_plateau(ours, lightest=np.inf)
    projected = theirs.projected(theirs.GEVP(0, 1, sort=None)[0])
    effective = projected.m_eff("cosh")
    effective.gamma_method()
    for t in range(3):
        found = plateau.effective[t]
        assert (found.mean, found.error) == pytest.approx((effective[t].value, effective[t].dvalue), rel=1e-5)

    fit = plateau.fit
    projected.gamma_method()
    other = projected.fit(
        lambda p, t: p[0] * anp.cosh(p[1] * (t - 5)),
        [fit.state.first, fit.state.last],
        silent=True,
        correlated_fit=True,
    )
    other.gamma_method()
    assert isinstance(other[1], pyerrors.Obs)
    assert fit.mass.mean == pytest.approx(abs(other[1].value), abs=0.2 * fit.mass.error)
    assert np.sqrt(fit.mass.error**2 - fit.bias**2) == pytest.approx(other[1].dvalue, rel=0.1)


@pytest.mark.parametrize("constant", [0.1, 0.5])
def test_a_constant_is_fitted_and_would_else_lower_the_mass(constant):
    level = np.sqrt(constant) * np.random.default_rng(99).standard_normal((4000, 1, 1))
    correlators = correlators_of(operators(7, 4000) + level)
    plateau = find_plateau(correlators)
    fit = plateau.fit
    assert abs(fit.mass.mean - MASSES[0]) < 3 * fit.mass.error < 0.5 * MASSES[0]
    assert fit.constant and abs(plateau.effective[2].mean - MASSES[0]) < 0.15
    without = find_plateau(correlators, lightest=np.inf).effective[2]
    assert MASSES[0] - without.mean > 5 * without.error


def test_a_known_lightest_state_spares_the_cost_of_a_constant():
    correlators = correlators_of(free_states(8, 4000, slices=10, masses=(0.9,)))
    unknown, known, none = (find_plateau(correlators, x).fit.mass for x in (None, 0.9, np.inf))
    assert known.error == pytest.approx(none.error, rel=0.1)
    assert unknown.error > 1.2 * known.error


def test_a_poor_operator_is_fitted_later():
    values = np.array([[1.0, 1.0]]) @ free_states(2, 20_000, masses=(0.5, 1.5))
    plateau = find_plateau(correlators_of(values))
    assert plateau.fit.state.first >= 3
    assert abs(plateau.fit.mass.mean - 0.5) < 3 * plateau.fit.mass.error
    assert plateau.effective[1].mean - 0.5 > 10 * plateau.effective[1].error


def test_the_hint_of_a_longer_run_is_enough():
    def plateau(count):
        return find_plateau(correlators_of(free_states(3, count, masses=(2.0,))))

    short = plateau(300)
    assert short.fit is None
    factor = int(re.search(r"no signal at t = 2, so the run must be at least (\d+) times", short.reason)[1])
    assert factor < 100
    found = plateau(300 * 2 * factor).fit.mass
    assert abs(found.mean - 2.0) < 3 * found.error


def test_what_has_no_mass():
    def reason(values):
        return find_plateau(correlators_of(values)).reason

    noise = np.random.default_rng(0).standard_normal((500, 2, 8))
    assert "no signal" in reason(noise)
    assert "do not fluctuate" in reason(np.ones((500, 2, 8)))
    assert "not finite" in reason(noise * np.nan)
    assert "at least 50 measurements" in reason(operators(0, 20))
    assert reason(noise[..., :1] + 1e-3 * noise)
    assert "must be longer" in reason(np.array([[1.0, 2.0]]) @ free_states(0, 20_000, 4, (0.5, 2.0)))


def test_a_longer_run_is_not_advised_where_only_a_longer_lattice_helps():
    plateau = find_plateau(correlators_of(free_states(0, 20_000, 4, (0.8,))))
    assert plateau.fit is None and "last direction must be longer" in plateau.reason


def test_repeated_and_idle_operators_are_dropped():
    values = operators(4, 500)
    padded = np.concatenate([values, 2 * values[:, :1], np.ones_like(values[:, :1])], axis=1)
    first, second = (find_plateau(correlators_of(x)).fit.mass for x in (values, padded))
    assert (second.mean, second.error) == pytest.approx((first.mean, first.error), rel=1e-6)


def test_slices_between_open_ends_have_vacuum_values_of_their_own():
    values = operators(5, 4000, slices=40)[..., :12] + np.exp(-0.3 * np.arange(12))
    found, as_a_ring = (find_plateau(correlators_of(values, ring)).effective[2] for ring in (False, True))
    assert abs(found.mean - MASSES[0]) < 3 * found.error < abs(as_a_ring.mean - MASSES[0])


def test_replicas_count_as_much_as_one_chain():
    values = operators(6, 1200)[:, :, None]
    parts = [(x, Sampling(str(k), range(len(x)))) for k, x in enumerate(np.split(values, [400]))]
    one, two = (
        find_plateau(correlators_of(values[:, :, 0])).fit.mass,
        find_plateau(SliceCorrelators(parts)).fit.mass,
    )
    assert two.mean == pytest.approx(one.mean, abs=0.2 * one.error)
    assert two.error == pytest.approx(one.error, rel=0.15)


@pytest.mark.parametrize("dimension", [3, 4])
def test_the_string_tension_of_a_nambu_goto_torelon(dimension):
    energy = np.sqrt((0.09 * 12) ** 2 - (dimension - 2) * np.pi * 0.09 / 3)
    assert root_of_string_tension(Estimate(energy, 0.01, 0.5, 0, 0), 12, dimension).mean == pytest.approx(0.3)
