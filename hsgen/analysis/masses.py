"""The lightest mass in a matrix of correlators: a fit of one state to the best operator, on a plateau."""

from dataclasses import replace
from math import ceil, expm1, log, log10, pi, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.correlators import Correlators
from hsgen.analysis.estimates import Estimate

FEWEST_MEASUREMENTS = 50
# A fit needs the correlator at its second distance to be expected so many errors above zero, or else found
# CLEAR_SIGNAL errors above. A bound on the value found alone would favour those that came out too high.
SIGNAL = 4.0
CLEAR_SIGNAL = 8.0
# A fit ends with the first distance at which it lies fewer errors above zero than this.
NOISE = 2.0
# Measurements for each fitted distance, below which their covariance is too poorly known.
MEASUREMENTS_PER_POINT = 20
LEAST_P_VALUE = 0.01
LARGEST_RELATIVE_ERROR = 0.25


class MassFit(NamedTuple):
    """One state, fitted to the distances from `first` to `last`. Two distances leave no `p_value`.

    `bias` estimates what heavier states still add. It is part of the mass's error, in quadrature.
    """

    mass: Estimate
    first: int
    last: int
    p_value: float | None
    bias: float = 0.0


class Plateau(NamedTuple):
    """Without a `fit`, `reason` says why. `effective` has the mass that each t and t + 1 give."""

    fit: MassFit | None
    reason: str
    effective: dict[int, Estimate]


class _Projected:
    """The correlator of one operator, and fits of A·(exp(-mt) + exp(-m(T - t))) to it."""

    def __init__(self, correlators: Correlators, vector: NDArray[np.float64]) -> None:
        self.correlators, self.series = correlators, correlators.projected(vector)
        self.means = self.series.mean(axis=0)
        self.errors = np.array([correlators.estimate(x).error for x in self.series.T])

    def is_above(self, errors: float, t: int) -> bool:
        return t < len(self.means) and self.means[t] > errors * self.errors[t]

    def _state(self, mass: float, times: Series) -> tuple[Series, Series]:
        """Its correlator, over the first part at the first time; and the derivative by the mass."""
        ways = [times, self.correlators.slices - times] if self.correlators.periodic else [times]
        lengths = np.array(ways) - times[0]
        parts = np.exp(-mass * lengths)
        return parts.sum(axis=0), -(lengths * parts).sum(axis=0)

    def _whitening(self, series: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows that combine the distances into uncorrelated ones, whose errors are 1 with autocorrelation."""
        spread = series.std(axis=0)
        modes = np.linalg.eigh(np.corrcoef(series.T)).eigenvectors.T / spread
        errors = np.array([self.correlators.estimate(series @ mode).error for mode in modes])
        return modes / np.maximum(errors, 1e-12 * errors.max())[:, None]

    def fit(self, first: int, last: int) -> MassFit | None:
        """None unless the correlator falls at the start. The mass's error is to first order."""
        from scipy.optimize import least_squares
        from scipy.special import chdtrc

        times, series = np.arange(first, last + 1.0), self.series[:, first : last + 1]
        means = self.means[first : last + 1]
        if not 0 < means[1] < means[0]:
            return None
        whitening = self._whitening(series)

        def misfit(parameters: Series) -> Series:
            return whitening @ (parameters[0] * self._state(parameters[1], times)[0] - means)

        def slopes(parameters: Series) -> NDArray[np.float64]:
            shape, change = self._state(parameters[1], times)
            return whitening @ np.column_stack([shape, parameters[0] * change])

        start = [means[0], log(means[0] / means[1])]
        best = least_squares(misfit, start, slopes, bounds=(0, np.inf), x_scale=start, xtol=1e-12, ftol=1e-12)
        weights = (np.linalg.pinv(slopes(best.x)) @ whitening)[1]
        mass = self.correlators.estimate(best.x[1] + (series - means) @ weights)
        freedom = len(times) - 2
        return MassFit(mass, first, last, float(chdtrc(freedom, 2 * best.cost)) if freedom else None)

    def last_distance(self, first: int) -> int:
        most = first + max(self.correlators.count // MEASUREMENTS_PER_POINT, 2)
        limit = min(most, len(self.means) - 1)
        return next((t for t in range(first + 1, limit) if not self.is_above(NOISE, t)), limit)

    def expected_signal(self, t: int) -> float:
        """How many errors above zero it lies at t, if it goes on falling as it did before."""
        before = max(self.means[t - 1], self.errors[t - 1])
        return float(before * min(before / self.means[t - 2], 1.0) / self.errors[t])

    def has_signal(self, t: int) -> bool:
        return self.is_above(NOISE if self.expected_signal(t) > SIGNAL else CLEAR_SIGNAL, t)


def _on_plateau(fit: MassFit, earlier: Estimate | None) -> MassFit | None:
    """The fit with its bias; None if one state does not fit, or the effective mass before it lies too far.

    A heavier state that adds δ more to one effective mass than to the next adds δ/(exp Δ - 1) to that one,
    if it lies Δ higher. Δ is taken to be the mass itself, up to 1.
    """
    if earlier is None or (fit.p_value is not None and fit.p_value < LEAST_P_VALUE):
        return None
    mass = fit.mass
    drop, decay = earlier - mass, expm1(min(mass.mean, 1.0))
    if not abs(drop.mean) < (NOISE + decay) * mass.error:
        return None
    if drop.mean <= drop.error:
        return fit
    bias = sqrt(drop.mean**2 - drop.error**2) / decay
    return fit._replace(mass=mass + replace(mass, mean=0.0, error=bias), bias=bias)


def _longer(factor: float) -> str:
    """Rounded up to one digit."""
    unit = 10 ** int(log10(factor := max(factor, 2.0)))
    return f"the run must be at least {ceil(factor / unit) * unit} times as long"


def _best_fit(correlator: _Projected, effective: dict[int, Estimate]) -> MassFit | str:
    """The earliest on a plateau, or a later one while a bias makes the earlier less precise; or why none.

    Distance 0 is never fitted, since the operator was chosen on it.
    """
    longest, best = len(correlator.means) - 1, None
    reason = f"the correlator has no plateau up to t = {longest}, so the last direction must be longer"
    for first in range(1, longest):
        if not correlator.has_signal(first + 1):
            lack = "no signal" if first == 1 else "no plateau before its signal is lost"
            longer = _longer(((SIGNAL + 1) / correlator.expected_signal(first + 1)) ** 2)
            reason = f"the correlator has {lack} at t = {first + 1}, so {longer}"
            break
        fit = correlator.fit(first, correlator.last_distance(first))
        fit = fit and _on_plateau(fit, effective.get(first - 1))
        if best and not (fit and fit.mass.error < best.mass.error):
            break
        best = fit
        if best and not best.bias:
            break
    if best is None:
        return reason
    if (excess := best.mass.error / (LARGEST_RELATIVE_ERROR * best.mass.mean)) > 1:
        return f"the correlator hardly falls, so {_longer(min(2 * excess**2, 1e6))}"
    return best


def find_plateau(correlators: Correlators) -> Plateau:
    if correlators.count < FEWEST_MEASUREMENTS:
        lack = f"it needs at least {FEWEST_MEASUREMENTS} measurements, and has {correlators.count}"
        return Plateau(None, lack, {})
    if not correlators.is_finite:
        return Plateau(None, "some measurements are not finite", {})
    vector = correlators.lightest()
    if vector is None:
        return Plateau(None, "its operators do not fluctuate", {})
    correlator, effective = _Projected(correlators, vector), {}
    for t in correlators.distances:
        if not correlator.is_above(NOISE, t + 1):
            break
        if pair := correlator.fit(t, t + 1):
            effective[t] = pair.mass
    found = _best_fit(correlator, effective)
    return Plateau(None, found, effective) if isinstance(found, str) else Plateau(found, "", effective)


def root_of_string_tension(energy: Estimate, length: int, dimension: int) -> Estimate:
    """√σ from a torelon's energy, by the Nambu-Goto string: E² = (σL)² - (d - 2)πσ/3."""
    casimir = (dimension - 2) * pi / 6
    return ((casimir + (casimir**2 + (energy * length) ** 2) ** 0.5) / length**2) ** 0.5
