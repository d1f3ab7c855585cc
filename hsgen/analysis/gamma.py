"""From a series of measurements to its estimate, and whether its start has to be cut."""

from math import frexp, ldexp, nan, sqrt

import numpy as np
from numpy.typing import ArrayLike

from hsgen.analysis.autocorrelation import Series, centred, too_short
from hsgen.analysis.estimates import Estimate, from_fluctuations
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.replicas import replicas_of, uncertainty_of
from hsgen.errors import InputError

DRIFT_SIGMAS = 4.5


def _as_series(series: ArrayLike) -> Series:
    if np.ma.is_masked(series):
        raise InputError(
            "the series has masked entries, and gaps change its autocorrelation; "
            "pass series.compressed() if they do not matter"
        )
    try:
        values = np.asarray(series)
        if np.iscomplexobj(values) and values.imag.any():
            raise ValueError("it is complex, so estimate its real and imaginary parts apart")
        values = values.real.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the series must be a list or an array of real numbers: {error}") from None
    if values.ndim == 0 or sum(extent > 1 for extent in values.shape) > 1:
        raise InputError(
            f"the series must have one dimension, not the shape {values.shape}; "
            "estimate each observable or replica by itself"
        )
    values = values.ravel()
    if not (finite := np.isfinite(values)).all():
        first = finite.argmin()
        raise InputError(f"the series must be finite, but entry {first} is {values[first]}")
    return values


def estimate(series: ArrayLike, *, chain: str = "", like: ArrayLike | None = None) -> Estimate:
    """The mean, its error and τ_int of a finite series. With fewer than two values, what is unknown is NaN.

    In arithmetic, series that name different chains are independent. One that names none is paired,
    entry by entry, with all others of its length, the observables of a run included.

    The error of a tempered run needs the replica of each entry. Its histories know that, and so does what
    arithmetic makes of them. For any other series of that run, give one of its histories as `like`.
    """
    values = _as_series(series)
    if like is not None and np.shape(like) != values.shape:
        raise InputError(
            f"like must be a history of {len(values)} entries, and has the shape {np.shape(like)}"
        )
    replicas = replicas_of(series if like is None else like)
    return estimate_at(values, Sampling(str(chain), range(len(values))).of_replicas(replicas))


def estimate_at(values: Series, sampling: Sampling, noise: float = 0.0) -> Estimate:
    """With times in updates. A series that varies by no more than `noise` counts as constant."""
    values, count = np.asarray(values), len(values)
    if not np.isfinite(values).all():
        return Estimate(nan, nan, nan, nan, 0, "some measurements are not finite")
    if count < 2:
        return Estimate(float(values[0]) if count else nan, nan, nan, nan, 0, too_short(count))
    # A power of 2 changes no digit, and keeps the sums in range.
    exponent = frexp(np.abs(values).max())[1]
    scaled = np.ldexp(values, -exponent)
    mean, deviations = ldexp(scaled.mean(), exponent), centred(scaled)
    if (spread := ldexp(deviations.std(), exponent)) <= noise:
        return Estimate(mean, spread / sqrt(count - 1), 0.5 * sampling.updates.step, 0.0, 0)
    return from_fluctuations(mean, {sampling: np.ldexp(deviations, exponent)})


def drifts(series: ArrayLike, noise: float = 0.0) -> bool:
    """Whether the first tenth or the first half disagrees with the second half, by more than `noise`.

    The error is judged from the second half less its linear trend, since a drift inflates it.
    """
    values = np.asarray(series, dtype=float)
    if len(values) < 40 or not np.isfinite(values).all():
        return False
    values, half = centred(values), len(values) // 2
    late = centred(values[half:])
    times = np.linspace(-1, 1, len(late))
    replicas = replicas_of(np.asanyarray(series)[half:])
    found = uncertainty_of(late - (times @ late) / (times @ times) * times, replicas)
    # The error is raised by its own error (Wolff's eq. 40), which matters for a short chain.
    error = max(found.error * (1 + sqrt((found.window + 0.5) / len(late))), noise)
    return any(
        abs(values[:count].mean() - values[half:].mean()) > DRIFT_SIGMAS * error * sqrt(1 + half / count)
        for count in (len(values) // 10, half)
    )


def transient(series: Series, noise: float = 0.0) -> int:
    """How many measurements to drop from a series that drifts: half of them if nothing less will do.

    The search starts at twice the cut that minimises the naive error of what is left (White's MSER).
    """
    backwards = centred(np.asarray(series))[::-1]
    backwards = backwards / np.abs(backwards).max()
    counts, half = np.arange(1, len(series) + 1), len(series) // 2
    variances = np.cumsum(backwards**2) / counts - (np.cumsum(backwards) / counts) ** 2
    cut = max(2 * int((variances / counts)[::-1][:half].argmin()), 1)
    while cut < half and drifts(series[cut:], noise):
        cut *= 2
    return min(cut, half)
