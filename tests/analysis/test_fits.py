"""Fits to estimates, against repetitions and closed forms."""

import numpy as np
import pytest
from scipy.stats import kstest

import hsgen
from hsgen.analysis.autocorrelation import centred, errors_of_rows, uncertainty
from hsgen.analysis.blocks import condensed
from hsgen.analysis.estimates import Estimate, fluctuations_of
from hsgen.analysis.fits import averaged, candidates, polynomial_fit
from hsgen.analysis.replicas import with_replicas
from tests.helpers.series import autoregressive

PLACES = np.array([1.0, 2.0, 3.0, 4.0, 6.0])


def plain(mean, error):
    return Estimate(float(mean), float(error), 0.5, 0.0, 0)


def correlated_points(random, curve, sign=1):
    """Most of the noise of y comes with that of x, and moves a point along the curve or across it."""
    shared, own = ([plain(random.normal(0, size), size) for _ in PLACES] for size in (0.05, 0.03))
    x = [place + noise for place, noise in zip(PLACES, shared, strict=True)]
    return x, [curve(place) + 2 * sign * a + b for place, a, b in zip(PLACES, shared, own, strict=True)]


@pytest.mark.parametrize(("coefficients", "sign"), [([1.0, 2.0], 1), ([1.0, 2.0], -1), ([1.0, 1.5, 0.1], 1)])
def test_pulls_and_p_values_are_honest(coefficients, sign):
    random, curve = np.random.default_rng(1), np.polynomial.Polynomial(coefficients)
    samples = [correlated_points(random, curve, sign) for _ in range(150)]
    fits = [polynomial_fit(x, y, len(coefficients) - 1) for x, y in samples]
    pulls = [(fit.parameters[0].mean - 1) / fit.parameters[0].error for fit in fits]
    assert abs(np.mean(pulls)) < 0.3 and 0.82 < np.std(pulls) < 1.18
    assert kstest([fit.p_value for fit in fits], "uniform").pvalue > 0.001
    forgetful = ([[plain(each.mean, each.error) for each in axis] for axis in sample] for sample in samples)
    wrong = [polynomial_fit(x, y, len(coefficients) - 1).p_value for x, y in forgetful]
    assert kstest(wrong, "uniform").pvalue < 0.001


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1.0, 1.0), (1e-9, 1e12)])
def test_equal_errors_give_the_principal_axis_in_any_units(x_unit, y_unit):
    points = np.array([PLACES, 3 - 0.7 * PLACES]) + np.random.default_rng(2).normal(0, 0.4, (2, 5))
    x, y = (
        [plain(v * unit, 0.4 * unit) for v in axis]
        for axis, unit in zip(points, (x_unit, y_unit), strict=True)
    )
    direction = np.linalg.eigh(np.cov(points))[1][:, 1]
    slope = direction[1] / direction[0]
    limit, found = polynomial_fit(x, y, 1).parameters
    assert found.mean * x_unit / y_unit == pytest.approx(slope, rel=1e-4)
    assert limit.mean / y_unit == pytest.approx(points[1].mean() - slope * points[0].mean(), rel=1e-4)


def test_exact_places_give_weighted_least_squares():
    means, errors = np.random.default_rng(3).normal(size=5), np.linspace(0.1, 0.5, 5)
    fit = polynomial_fit([plain(x, 0) for x in PLACES], list(map(plain, means, errors)), 2)
    factors, covariance = np.polyfit(PLACES, means, 2, w=1 / errors, cov="unscaled")
    assert [x.mean for x in fit.parameters] == pytest.approx(factors[::-1], rel=1e-6)
    assert [x.error for x in fit.parameters] == pytest.approx(np.sqrt(covariance.diagonal())[::-1])


def test_the_error_of_an_average_covers_a_point_that_does_not_fit():
    def limit(first):
        values = [plain(mean, 0.1) for mean in (first, 0.0, 0.0, 0.0)]
        return averaged(candidates([np.ones(4)], values))

    assert abs(limit(5.0).mean) < 1e-9 and limit(0.0).error < limit(5.0).error
    # Here the fits with and without it are about equally good, and differ.
    assert limit(0.2).error > np.hypot(limit(0.0).error, 0.02) and limit(0.2).mean > 0.01


@pytest.mark.parametrize("replicas", [1, 8])
def test_blocks_keep_the_error_and_the_correlation(replicas):
    labels = np.random.default_rng(4).integers(replicas, size=80_000)
    histories = np.array([autoregressive(0.98, len(labels), seed) for seed in range(replicas)])
    series = with_replicas(histories[labels, np.arange(len(labels))], labels if replicas > 1 else None)
    whole = hsgen.estimate(series, chain="one")
    short = condensed(whole, 1000)
    assert short == whole and sum(map(len, fluctuations_of(short).values())) == 1000 * replicas
    assert (2 * short).error == pytest.approx(2 * whole.error, rel=0.1)
    assert (short - whole).error < 1e-9 * whole.error


@pytest.mark.parametrize("length", [2, 3, 5, 40, 600])
def test_the_errors_of_rows_are_those_of_each_row(length):
    rows = np.array([centred(autoregressive(rho, length, 1)) for rho in (-0.5, 0.0, 0.6, 0.999)])
    rows = np.r_[rows, 1e-200 * rows[:1], 0 * rows[:1]]
    assert errors_of_rows(rows) == pytest.approx([uncertainty(x).error for x in rows], rel=1e-9, abs=0)
