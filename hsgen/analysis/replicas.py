"""The error of a series whose measurements are of the replicas of a tempered run, now one and now another.

A replica keeps its phase or its charge over many turns at being measured. In the order of time that is a
faint, long tail of the autocorrelation, which the Γ method cuts off. Replica by replica it is plain.
"""

from math import frexp, ldexp, sqrt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN, Series, Uncertainty, too_short, uncertainty

Labels = NDArray[np.integer]


def _sum_over_pairs(positions: Labels, values: Series, window: int) -> float:
    """Of the products of two values whose ascending positions are at most `window` apart."""
    running = np.r_[0.0, np.cumsum(values)]
    first, stop = np.searchsorted(positions, [positions - window, positions + window + 1])
    return float(values @ (running[stop] - running[first]))


class Turns:
    """The time and the replica of each entry of a series. Times count from 0, and entries may share one."""

    def __init__(self, times: Labels, replicas: Labels | None = None) -> None:
        self._times, self.count = times, int(times.max()) + 1
        self._has_several = replicas is not None and replicas.min() != replicas.max()
        if replicas is not None and self._has_several:
            # One replica after another, and further apart than any window reaches.
            positions = 2 * self.count * replicas.astype(np.int64) + times
            self._positions, self._places = np.unique(positions, return_inverse=True)

    def uncertainty(self, deviations: Series) -> Uncertainty:
        """Of the sum of the deviations over the number of times.

        The variance is a sum over pairs of entries. Those of one replica are summed by the Γ method in its
        own order. Two replicas are correlated only by their exchanges, and their pairs are summed within
        the window that the order of time gives.
        """
        count, in_time = self.count, np.bincount(self._times, deviations).astype(float)
        plain = uncertainty(in_time)
        if not (self._has_several and plain.error):
            return plain
        exponent = frexp(np.abs(in_time).max())[1]
        in_time = np.ldexp(in_time, -exponent)
        in_turn = np.ldexp(np.bincount(self._places, deviations), -exponent)
        own = uncertainty(in_turn)
        between = _sum_over_pairs(np.arange(count), in_time, plain.window)
        between -= _sum_over_pairs(self._positions, in_turn, plain.window)
        variance = (own.error * len(in_turn)) ** 2 + between
        error = ldexp(sqrt(max(variance, 0.0)) / count, exponent)
        if error <= plain.error:
            return plain
        tau_int = plain.tau_int * (error / plain.error) ** 2
        is_short = plain.warning or own.warning or count < SHORTEST_CHAIN * tau_int
        tau_int_error = tau_int * max(each.tau_int_error / each.tau_int for each in (plain, own))
        window = max(plain.window, own.window)
        return Uncertainty(error, tau_int, tau_int_error, window, too_short(count) if is_short else "")


def uncertainty_of(deviations: Series, replicas: Labels | None) -> Uncertainty:
    """Of the mean of a series with one entry for each time."""
    return Turns(np.arange(len(deviations)), replicas).uncertainty(deviations)


def by_replica(values: Series, replicas: Labels | None) -> list[Series]:
    """The measurements of each replica."""
    return [values] if replicas is None else [values[replicas == each] for each in np.unique(replicas)]


class TemperedSeries(np.ndarray):
    """A history that knows the replica of each entry, so that `hsgen.estimate` finds the right error.

    Arithmetic, NumPy's functions that keep its length, copies and slices keep the `replicas`.
    """

    replicas: Labels | None = None

    def __array_finalize__(self, source: Any) -> None:
        if np.shape(source) == self.shape:
            self.replicas = replicas_of(source)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False, /) -> Any:
        return array[()] if return_scalar else with_replicas(array, self.replicas)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        found = super().__array_function__(function, types, arguments, options)
        return with_replicas(found, self.replicas) if type(found) is np.ndarray else found

    def __reduce__(self) -> tuple[Any, ...]:
        return with_replicas, (np.asarray(self), self.replicas)

    def __getitem__(self, index: Any) -> Any:
        found = np.asarray(self)[index]
        return with_replicas(found, self.replicas[index]) if self.replicas is not None else found

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def replicas_of(series: object) -> Labels | None:
    return series.replicas if isinstance(series, TemperedSeries) else None


def with_replicas(values: Series, replicas: Labels | None) -> Series:
    """The values as they are, unless there is a replica for each."""
    if replicas is None or values.ndim != 1 or values.shape != replicas.shape:
        return values
    series = values.view(TemperedSeries)
    series.replicas = replicas
    return series
