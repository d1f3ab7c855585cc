"""The lightest mass in a matrix of correlators: a fit of one state to the best operator, on a plateau."""

from dataclasses import replace
from math import expm1, hypot, inf, log, pi
from typing import NamedTuple

import numpy as np

from hsgen.analysis.correlators import Correlators
from hsgen.analysis.estimates import Estimate, rounded_up
from hsgen.analysis.state_fit import StateFit, fit_state, significant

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
# A fit starts later while its bias is over this share of the rest of its error, unless that makes the whole
# error so many times larger. That of a short ring is worth more, since it is the same in every run.
TOLERATED_BIAS = 0.6
TOLERATED_LOSS, TOLERATED_LOSS_ON_A_SHORT_RING = 2.0, 4.0


class MassFit(NamedTuple):
    """A fit of one `state` that lies on a plateau.

    `bias` estimates what other states still add. It is part of the mass's error, in quadrature. `constant`
    is given if the fit clearly finds one.
    """

    state: StateFit
    mass: Estimate
    bias: float
    constant: Estimate | None

    @property
    def is_precise(self) -> bool:
        return self.mass.error <= LARGEST_RELATIVE_ERROR * self.mass.mean

    @property
    def has_small_bias(self) -> bool:
        return self.bias**2 <= TOLERATED_BIAS**2 * (self.mass.error**2 - self.bias**2)


class Plateau(NamedTuple):
    """Without a `fit`, `reason` says why. `longer` is the factor by which the run must grow, if that helps.

    `effective` has the mass that each t and t + 1 give, after the fit's constant is taken off.
    """

    fit: MassFit | None
    reason: str
    effective: dict[int, Estimate]
    longer: float = 0.0


class _Projected:
    """The correlator of one operator. `series` is [measurement][t]."""

    def __init__(self, correlators: Correlators, series: np.ndarray) -> None:
        self.correlators, self.series, self.means = correlators, series, series.mean(axis=0)
        self.errors = np.array([correlators.estimate(x).error for x in series.T])

    def is_above(self, errors: float, t: int) -> bool:
        return t < len(self.means) and self.means[t] > errors * self.errors[t]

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

    def effective_masses(self) -> dict[int, Estimate]:
        reach = next(t for t in self.correlators.distances if not self.is_above(NOISE, t + 1))
        found = {t: _effective_mass(self.correlators, self.series, t) for t in range(reach)}
        return {t: mass for t, mass in found.items() if mass}


def _effective_mass(correlators: Correlators, series: np.ndarray, t: int) -> Estimate | None:
    if not correlators.periodic:
        # No fit is needed, and none could weigh a distance without noise, such as t = 0 of a Wilson loop.
        near, far = means = series[:, t : t + 2].mean(axis=0)
        changes = series[:, t : t + 2] @ (np.array([1, -1]) / means) if min(means) > 0 else None
        return None if changes is None else correlators.estimate(log(near / far) + changes)
    pair = fit_state(correlators, series, t, t + 1, inf)
    return pair and pair.mass


def _on_plateau(fit: StateFit, correlator: _Projected) -> MassFit | None:
    """The fit with its bias; None if one state does not fit, or the effective mass before it lies too far.

    A heavier state that adds δ more to one effective mass than to the next adds δ/(exp Δ - 1) to that one,
    if it lies Δ higher. Δ is taken to be the mass itself, up to 1 and to the correlators' own gap.
    """
    correlators, mass = correlator.correlators, fit.mass
    earlier = _effective_mass(correlators, correlator.series - fit.constant[:, None], fit.first - 1)
    if earlier is None or (fit.p_value is not None and fit.p_value < LEAST_P_VALUE):
        return None
    drop, decay = earlier - mass, expm1(min(mass.mean, 1.0, correlators.gap))
    if not abs(drop.mean) < (NOISE + decay) * mass.error:
        return None
    bias = hypot(significant(drop if correlators.positive else abs(drop)) / decay, fit.thermal)
    constant = correlators.estimate(fit.constant)
    mass += replace(mass, mean=0.0, error=hypot(bias, fit.unseen))
    is_clear = constant.mean > NOISE * constant.error > 0
    return MassFit(fit, mass, bias, constant if is_clear else None)


def needs_statistics(finding: str, factor: float) -> Plateau:
    factor = rounded_up(max(factor, 2), digits=1)
    return Plateau(None, f"{finding}, so the run must be at least {factor} times as long", {}, factor)


def _needs_slices(finding: str) -> Plateau:
    return Plateau(None, f"{finding}, so the last direction must be longer", {})


def _best_fit(correlator: _Projected, lightest: float | None) -> MassFit | Plateau:
    """The earliest on a plateau with a small bias, or else the most precise; or why there is none.

    Distance 0 is never fitted, since the operator was chosen on it.
    """
    longest, fits = len(correlator.means) - 1, list[MassFit]()
    largest_error = inf
    reason = _needs_slices(f"the correlator has no plateau up to t = {longest}")
    for first in range(1, longest):
        if not correlator.has_signal(first + 1):
            lack = "no signal" if first == 1 else "no plateau before its signal is lost"
            factor = ((SIGNAL + 1) / correlator.expected_signal(first + 1)) ** 2
            reason = needs_statistics(f"the correlator has {lack} at t = {first + 1}", factor)
            break
        last = correlator.last_distance(first)
        found = fit_state(correlator.correlators, correlator.series, first, last, lightest)
        if not (found and (fit := _on_plateau(found, correlator))):
            continue
        if fits and not (fit.is_precise and fit.mass.error < largest_error):
            break
        is_thermal = found.thermal > TOLERATED_BIAS * found.mass.error
        loss = TOLERATED_LOSS_ON_A_SHORT_RING if is_thermal else TOLERATED_LOSS
        largest_error = min(largest_error, loss * fit.mass.error)
        fits.append(fit)
        if fit.has_small_bias and fit.is_precise:
            return fit
    if not fits:
        return reason
    if (best := min(fits, key=lambda fit: fit.mass.error)).is_precise:
        return best
    if best.state.least_error > LARGEST_RELATIVE_ERROR * best.mass.mean / 2:
        return _needs_slices("states that go round the lattice leave the mass open")
    excess = best.mass.error / (LARGEST_RELATIVE_ERROR * best.mass.mean)
    return needs_statistics("the correlator hardly falls", min(2 * excess**2, 1e6))


def find_plateau(correlators: Correlators, lightest: float | None = None, effective: bool = True) -> Plateau:
    """`lightest` is the lowest energy of any state in the theory, if that is known.

    Where a constant shows or may have spoilt the fit, the best operator is chosen again without it.
    """
    if correlators.count < FEWEST_MEASUREMENTS:
        lack = f"it needs at least {FEWEST_MEASUREMENTS} measurements, and has {correlators.count}"
        return Plateau(None, lack, {}, FEWEST_MEASUREMENTS / correlators.count)
    if not correlators.is_finite:
        return Plateau(None, "some measurements are not finite", {})
    vector = correlators.lightest()
    correlator = None if vector is None else _Projected(correlators, correlators.projected(vector))
    if not (correlator and correlator.errors[1:].all()):
        return Plateau(None, "its operators do not fluctuate", {})
    fit = _best_fit(correlator, lightest)
    tries_again = correlators.periodic and correlators.size > 1 and (isinstance(fit, Plateau) or fit.constant)
    if tries_again and (vector := correlators.lightest(without_constant=True)) is not None:
        other = _Projected(correlators, correlators.projected(vector))
        if isinstance(again := _best_fit(other, lightest), MassFit) and again.constant:
            correlator, fit = other, again
    if isinstance(fit, MassFit) and fit.constant:
        correlator = _Projected(correlators, correlator.series - fit.state.constant[:, None])
    masses = correlator.effective_masses() if effective else {}
    return fit._replace(effective=masses) if isinstance(fit, Plateau) else Plateau(fit, "", masses)


def root_of_string_tension(energy: Estimate, length: int, dimension: int) -> Estimate:
    """√σ from a torelon's energy, by the Nambu-Goto string: E² = (σL)² - (d - 2)πσ/3."""
    casimir = (dimension - 2) * pi / 6
    return ((casimir + (casimir**2 + (energy * length) ** 2) ** 0.5) / length**2) ** 0.5
