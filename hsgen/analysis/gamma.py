"""Errors of autocorrelated series by the Γ method (U. Wolff, hep-lat/0306017).

τ_int = ½ + Σρ, in units of the spacing of the series.
"""

from dataclasses import dataclass
from math import nan, sqrt

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Wolff's S, the assumed ratio of the slowest decay time to τ_int. pyerrors has the same default.
WINDOW_FACTOR = 2.0
# Below this many τ_int, τ_int is uncertain by half and tends to come out too small.
SHORTEST_CHAIN = 100
DRIFT_SIGMAS = 4.5


@dataclass(frozen=True)
class Estimate:
    """A mean with its error. `warning` is empty unless the series is too short to trust them."""

    mean: float
    error: float
    tau_int: float
    tau_int_error: float
    window: int
    warning: str = ""


def rounding_noise(mean: float) -> float:
    """How far rounding alone moves an observable, which is made of numbers of size 1."""
    return 1e-14 * max(abs(mean), 1.0)


def _autocovariance(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Γ(t) for t below half the length."""
    count = len(values)
    lags = max(count // 2, 1)
    padded = 1 << (count + lags).bit_length()
    power = np.abs(np.fft.rfft(values - values.mean(), padded)) ** 2
    return np.fft.irfft(power, padded)[:lags] / (count - np.arange(lags))


def autocorrelation(series: ArrayLike) -> NDArray[np.float64]:
    """ρ(t) for t from 0 to below half the length; a constant series counts as uncorrelated."""
    gamma = _autocovariance(np.asarray(series, dtype=float))
    return gamma / gamma[0] if gamma[0] > 0 else np.eye(1, len(gamma))[0]


def estimate(series: ArrayLike) -> Estimate:
    """The mean, its error and τ_int. With fewer than two values, what is unknown is NaN."""
    values = np.asarray(series, dtype=float)
    count = len(values)
    too_short = f"the chain of {count} measurements is too short to trust the error"
    if count < 2:
        return Estimate(float(values[0]) if count else nan, nan, nan, nan, 0, too_short)
    mean = float(values.mean())
    gamma = _autocovariance(values)
    # A series that symmetry fixes, such as Im Tr Ω in SU(2), varies by rounding alone.
    if not sqrt(gamma[0]) > rounding_noise(mean):
        return Estimate(mean, sqrt(gamma[0] / (count - 1)), 0.5, 0.0, 0)

    running = np.maximum(np.cumsum(gamma / gamma[0]) - 0.5, 0.5 + np.finfo(float).eps)
    lags = np.arange(1, len(running))
    # The window ends where the bias of cutting the sum falls below its noise (eqs. 50-52).
    decay = WINDOW_FACTOR / np.log((2 * running[1:] + 1) / (2 * running[1:] - 1))
    closed = np.exp(-lags / decay) < decay / np.sqrt(lags * count)
    window = int(lags[closed.argmax()]) if closed.any() else len(lags)

    # The bias from subtracting the series' own mean is removed (eq. 49).
    summed = float(running[window])
    tau_int = summed * (1 + (2 * window + 1) / count) / (1 + 1 / count)
    error = sqrt(2 * tau_int * gamma[0] * (1 + 1 / count) / count)
    tau_int_error = 2 * summed * sqrt(abs(window + 0.5 - summed) / count)
    trusted = closed.any() and count >= SHORTEST_CHAIN * tau_int
    return Estimate(mean, error, tau_int, tau_int_error, window, "" if trusted else too_short)


def drifts(series: ArrayLike) -> bool:
    """Whether the first tenth or the first half disagrees with the second half.

    The noise is judged from the second half less its linear trend, since a drift inflates the error.
    """
    values = np.asarray(series, dtype=float)
    if len(values) < 40:
        return False
    half = len(values) // 2
    late = values[half:]
    times = np.linspace(-1, 1, len(late))
    slope = times @ (late - late.mean()) / (times @ times)
    noise = max(estimate(late - slope * times).error, rounding_noise(late.mean()))
    return any(
        abs(values[:count].mean() - late.mean()) > DRIFT_SIGMAS * noise * sqrt(1 + half / count)
        for count in (len(values) // 10, half)
    )
