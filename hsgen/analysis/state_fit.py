"""Fits of one state and a constant, A·(exp(-mt) + exp(-m(T - t))) + B, to the correlator of one operator.

Between open ends there is only the first term.
"""

from collections.abc import Callable
from math import exp, hypot, log
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.correlators import Correlators
from hsgen.analysis.estimates import Estimate

Matrix = NDArray[np.float64]

# A state that is this light cannot be told from a constant.
LEAST_MASS = 1e-3
# Beside a state that goes round the ring, the fitted one is taken to be so many times as heavy.
THERMAL_SHIFT = 1.5
# So many states of the lowest energy are allowed for.
LIGHT_STATES = 4


class StateFit(NamedTuple):
    """Fitted to the distances from `first` to `last`. Two distances leave no `p_value`.

    The mass's error is statistical, and to first order. `unseen` is what a constant too small for the data
    to show may add to it, and `thermal` the effect of the states that go round the ring on the fitted one.
    `constant` is a series whose mean is B.
    """

    mass: Estimate
    first: int
    last: int
    p_value: float | None
    constant: Series
    unseen: float
    thermal: float

    @property
    def least_error(self) -> float:
        """What more statistics do not shrink. Two distances say nothing about a constant."""
        return hypot(self.thermal, self.unseen if self.p_value is None else 0.0)


def significant(found: Estimate) -> float:
    """What is left of a quantity that cannot be negative, once its noise is taken off in quadrature."""
    return (found.mean**2 - found.error**2) ** 0.5 if found.mean > found.error else 0.0


def _whitening(correlators: Correlators, series: Matrix) -> Matrix:
    """Rows that combine the distances into uncorrelated ones, whose errors are 1 with autocorrelation."""
    modes = np.linalg.eigh(np.corrcoef(series.T)).eigenvectors.T / series.std(axis=0)
    errors = np.array([correlators.estimate(series @ mode).error for mode in modes])
    return modes / np.maximum(errors, 1e-12 * errors.max())[:, None]


def _state(correlators: Correlators, mass: float, first: int) -> Matrix:
    """From `first` on: a state's correlator over exp(-m·first), and its derivative by the mass."""
    distances = np.array(correlators.distances[first:])
    lengths = np.array([distances, correlators.slices - distances][: 1 + correlators.periodic]) - first
    parts = np.exp(-mass * lengths)
    return np.array([parts.sum(axis=0), -(lengths * parts).sum(axis=0)])


def _solve(
    state: Callable[[float], Matrix], means: Series, whitening: Matrix, start: Series, width: float
) -> tuple[Series, float, Matrix]:
    """The state's height, its mass and the constant over `width`, which the last datum holds to 0 ± 1.

    Also χ², and the parameters' derivatives by the whitened data.
    """
    from scipy.optimize import least_squares

    def misfit(parameters: Series) -> Series:
        height, mass, constant = parameters
        return np.r_[whitening @ (height * state(mass)[0] + width * constant - means), constant]

    def slopes(parameters: Series) -> Matrix:
        shape, change = state(parameters[1])
        columns = np.column_stack([shape, parameters[0] * change, np.full(len(means), width)])
        return np.vstack([whitening @ columns, [0, 0, 1]])

    bounds, scale = ([0, LEAST_MASS, -np.inf], np.inf), np.r_[start[:2], 1.0]
    best = least_squares(misfit, start, slopes, bounds=bounds, x_scale=scale, xtol=1e-12, ftol=1e-12)
    return best.x, 2 * best.cost, scale[:, None] * np.linalg.pinv(slopes(best.x) * scale)


def fit_state(
    correlators: Correlators, series: Matrix, first: int, last: int, lightest: float | None
) -> StateFit | None:
    """`series` is [measurement][t], and its mean is C. None unless that falls at the start.

    A state of energy E that goes round the ring adds about A·exp(-ET), and B is held to 0 within a few times
    that. `lightest` is the lowest E, and is infinite for a fit without B. If it is not known it is m/2: an
    operator that feels a state also makes a pair of them. The distances past `last` enter by their mean.
    """
    from scipy.special import chdtrc

    has_constant = correlators.periodic and lightest != np.inf
    rows = np.eye(series.shape[1] - first)
    later, rows = rows[last - first + 1 :], rows[: last - first + 1]
    rows = np.vstack([rows, later.mean(axis=0)]) if has_constant and len(later) else rows
    data = series[:, first:] @ rows.T
    if not 0 < (means := data.mean(axis=0))[1] < means[0]:
        return None

    def state(mass: float) -> Matrix:
        return _state(correlators, mass, first) @ rows.T

    whitening, width = _whitening(correlators, data), 0.0
    start = np.array([means[0], max(log(means[0] / means[1]), 2 * LEAST_MASS), 0.0])
    best, chi2, responses = _solve(state, means, whitening, start, width)
    if has_constant:
        energy = best[1] / 2 if lightest is None else min(lightest, best[1])
        width = LIGHT_STATES * best[0] * exp(best[1] * first - energy * correlators.slices)
        best, chi2, responses = _solve(state, means, whitening, best, width)
    (height, mass, _), by_data = best, responses[:, :-1] @ whitening
    _, masses, constants = (best + (data - means) @ by_data.T).T
    thermal = 0.0
    if has_constant:
        # The constant shows how likely other states are, and the state itself adds exp(-mT) to that.
        odds = significant(correlators.estimate(width * constants)) * exp(-mass * first) / height
        odds += exp(-mass * correlators.slices)
        shifted = height * exp((1 - THERMAL_SHIFT) * mass * first) * state(THERMAL_SHIFT * mass)[0]
        thermal = abs(odds / (1 + odds) * by_data[1] @ shifted)
    freedom = len(means) - 2
    p_value = float(chdtrc(freedom, chi2)) if freedom else None
    unseen = abs(float(responses[1, -1]))
    fitted = correlators.estimate(masses)
    return StateFit(fitted, first, last, p_value, width * constants, unseen, float(thermal))
