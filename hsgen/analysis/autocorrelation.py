"""The Γ method (U. Wolff, hep-lat/0306017). τ_int = ½ + Σρ, in units of the spacing of the series."""

from collections.abc import Iterator
from math import frexp, ldexp, sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

Series = NDArray[np.float64]

# Wolff's S, the assumed ratio of the slowest decay time to τ_int. pyerrors has the same default.
WINDOW_FACTOR = 2.0
# Below this many τ_int, τ_int is uncertain by half and tends to come out too small.
SHORTEST_CHAIN = 100
# For a series beyond this length, the window is first sought within so many lags.
SHORTEST_SUMMED, SUMMED_LAGS = 8192, (8, 16, 24, 32, 48, 64, 96, 128)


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


def _autocovariance(deviations: Series) -> Series:
    """Γ(t) for t below half the length. Time is the last axis."""
    count = deviations.shape[-1]
    lags = max(count // 2, 1)
    padded = 1 << (count + lags).bit_length()
    power = np.abs(np.fft.rfft(deviations, padded)) ** 2
    return np.fft.irfft(power, padded)[..., :lags] / (count - np.arange(lags))


def _in_range(deviations: Series) -> tuple[Series, int]:
    """Over a power of 2, which keeps their squares in range; and its exponent."""
    exponent = frexp(np.abs(deviations).max())[1]
    return np.ldexp(deviations, -exponent), exponent


def _longer_autocovariances(deviations: Series) -> Iterator[Series]:
    """A window is mostly short, and for a long series a few sums are much quicker than its transform."""
    count, gamma = len(deviations), list[float]()
    for lags in SUMMED_LAGS if count > SHORTEST_SUMMED else ():
        pairs = ((deviations[: count - t], deviations[t:]) for t in range(len(gamma), lags))
        gamma += [np.einsum("i,i", early, late) / len(late) for early, late in pairs]
        yield np.array(gamma)
    yield _autocovariance(deviations)


def autocorrelation(series: ArrayLike) -> Series:
    """ρ(t) for t from 0 to below half the length; a constant series counts as uncorrelated."""
    gamma = _autocovariance(_in_range(centred(np.asarray(series, dtype=float)))[0])
    return gamma / gamma[0] if gamma[0] > 0 else np.eye(1, len(gamma))[0]


def _running_sums(gamma: Series, count: int) -> tuple[Series, NDArray[np.bool_]]:
    """τ_int for each window from 0 on; and for each from 1 on, whether it is long enough."""
    running = np.maximum(np.cumsum(gamma / gamma[..., :1], axis=-1) - 0.5, 0.5 + np.finfo(float).eps)
    lags, later = np.arange(1, running.shape[-1]), running[..., 1:]
    # The window ends where the bias of cutting the sum falls below its noise (eqs. 50-52).
    decay = WINDOW_FACTOR / np.log((2 * later + 1) / (2 * later - 1))
    return running, np.exp(-lags / decay) < decay / np.sqrt(lags * count)


def errors_of_rows(deviations: Series) -> Series:
    """What `uncertainty` gives as the error of each row. For many short series this is far quicker."""
    count, sizes = deviations.shape[1], np.abs(deviations).max(axis=1, initial=1e-300)
    gamma = _autocovariance(deviations / sizes[:, None])
    with np.errstate(invalid="ignore"):
        running, closed = _running_sums(gamma, count)
    windows = np.minimum(np.c_[closed, np.ones(len(closed))].argmax(axis=1) + 1, closed.shape[1])
    tau_int = running[np.arange(len(running)), windows] * (1 + (2 * windows + 1) / count)
    return np.nan_to_num(sizes * np.sqrt(2 * tau_int * gamma[:, 0] / count))


def uncertainty(deviations: Series) -> Uncertainty:
    """Of the mean of a series, given two or more finite deviations from that mean."""
    count, (deviations, exponent) = len(deviations), _in_range(deviations)
    for gamma in _longer_autocovariances(deviations):
        if not gamma[0] > 0:
            return Uncertainty(0.0, 0.5, 0.0, 0)
        running, closed = _running_sums(gamma, count)
        if closed.any():
            break
    window = int(closed.argmax()) + 1 if closed.any() else len(closed)

    # The bias from subtracting the series' own mean is removed (eq. 49).
    summed = float(running[window])
    tau_int = summed * (1 + (2 * window + 1) / count) / (1 + 1 / count)
    error = ldexp(sqrt(2 * tau_int * gamma[0] * (1 + 1 / count) / count), exponent)
    tau_int_error = 2 * summed * sqrt(abs(window + 0.5 - summed) / count)
    trusted = closed.any() and count >= SHORTEST_CHAIN * tau_int
    return Uncertainty(error, tau_int, tau_int_error, window, "" if trusted else too_short(count))
