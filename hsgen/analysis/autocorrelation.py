"""The Γ method (U. Wolff, hep-lat/0306017). τ_int = ½ + Σρ, in units of the spacing of the series."""

from math import frexp, ldexp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Series = NDArray[np.float64]

# Wolff's S, the assumed ratio of the slowest decay time to τ_int. pyerrors has the same default.
WINDOW_FACTOR = 2.0
# Below this many τ_int, τ_int is uncertain by half and tends to come out too small.
SHORTEST_CHAIN = 100


class Uncertainty(NamedTuple):
    """The fields of an `Estimate` that follow its mean."""

    error: float
    tau_int: float
    tau_int_error: float
    window: int
    warning: str = ""


def too_short(count: int) -> str:
    return f"the chain of {count} measurements is too short to trust the error"


def centred(values: Series) -> Series:
    """Deviations from the mean. The second pass removes the rounding of a large offset."""
    if values.min() == values.max():
        return np.zeros_like(values)
    deviations = values - values.mean()
    return deviations - deviations.mean()


def _autocovariance(deviations: Series) -> tuple[Series, int]:
    """Γ(t) for t below half the length, of the series over a power of 2 that keeps its squares in range."""
    count, exponent = len(deviations), frexp(np.abs(deviations).max())[1]
    lags = max(count // 2, 1)
    padded = 1 << (count + lags).bit_length()
    power = np.abs(np.fft.rfft(np.ldexp(deviations, -exponent), padded)) ** 2
    return np.fft.irfft(power, padded)[:lags] / (count - np.arange(lags)), exponent


def autocorrelation(series: ArrayLike) -> Series:
    """ρ(t) for t from 0 to below half the length; a constant series counts as uncorrelated."""
    gamma, _ = _autocovariance(centred(np.asarray(series, dtype=float)))
    return gamma / gamma[0] if gamma[0] > 0 else np.eye(1, len(gamma))[0]


def uncertainty(deviations: Series) -> Uncertainty:
    """Of the mean of a series, given two or more finite deviations from that mean."""
    count = len(deviations)
    gamma, exponent = _autocovariance(deviations)
    if not gamma[0] > 0:
        return Uncertainty(0.0, 0.5, 0.0, 0)

    running = np.maximum(np.cumsum(gamma / gamma[0]) - 0.5, 0.5 + np.finfo(float).eps)
    lags = np.arange(1, len(running))
    # The window ends where the bias of cutting the sum falls below its noise (eqs. 50-52).
    decay = WINDOW_FACTOR / np.log((2 * running[1:] + 1) / (2 * running[1:] - 1))
    closed = np.exp(-lags / decay) < decay / np.sqrt(lags * count)
    window = int(lags[closed.argmax()]) if closed.any() else len(lags)

    # The bias from subtracting the series' own mean is removed (eq. 49).
    summed = float(running[window])
    tau_int = summed * (1 + (2 * window + 1) / count) / (1 + 1 / count)
    error = ldexp(sqrt(2 * tau_int * gamma[0] * (1 + 1 / count) / count), exponent)
    tau_int_error = 2 * summed * sqrt(abs(window + 0.5 - summed) / count)
    trusted = closed.any() and count >= SHORTEST_CHAIN * tau_int
    return Uncertainty(error, tau_int, tau_int_error, window, "" if trusted else too_short(count))
