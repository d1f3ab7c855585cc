"""An observable's mean, susceptibility and Binder cumulant at any coupling, from sums over cells."""

from collections import Counter
from itertools import combinations_with_replacement
from math import factorial, prod
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polytrim

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.multihistogram import Multihistogram
from hsgen.analysis.theories import Linear

QUANTITIES = ("mean", "susceptibility", "binder")
MEAN, SUSCEPTIBILITY, BINDER = range(3)
DEGREE = 4
# The measurements whose monomials are in memory at once.
PIECE = 2**17


class Expanded(NamedTuple):
    """The QUANTITIES at one coupling, where the observable is offset + unit·u.

    A direct influence is a measurement's weight times a polynomial: `in_u` is [quantity][power of u], and
    `in_monomials` the same in the monomials of the observable's series.
    """

    coupling: float
    values: Series
    offset: float
    unit: float
    in_u: Series
    in_monomials: Series


def _quantities(moments: Series, offset: float, unit: float, volume: int) -> tuple[Series, Series]:
    """From the means of the powers of u: the values, and their `in_u`."""
    one, u, u_squared = np.eye(3, DEGREE + 1)
    mean, variance = moments[1], moments[2] - moments[1] ** 2
    spread = u_squared - 2 * mean * u + (mean**2 - variance) * one
    # The cumulant has no unit, so the observable is scaled to keep its fourth power in range.
    scaled = np.array([offset, unit]) / (abs(offset) + unit)
    square = np.convolve(scaled, scaled)
    second, fourth = np.r_[square, 0.0, 0.0], np.convolve(square, square)
    second_mean, fourth_mean = second @ moments, fourth @ moments
    ratio = fourth_mean / (3 * second_mean**2)
    binder = ratio * (2 * second / second_mean - fourth / fourth_mean - one)
    values = [offset + unit * mean, volume * unit**2 * variance, 1 - ratio]
    return np.array(values), np.array([unit * (u - mean * one), volume * unit**2 * spread, binder])


class Moments:
    """Every power of the observable is a sum of monomials of its series. `sums` is [monomial][cell]."""

    def __init__(self, joined: Multihistogram, observable: Linear, volume: int) -> None:
        self._joined, self._observable, self._volume = joined, observable, volume
        lows, highs = (
            np.array([[pick(x) for x in own] for own in observable.series]) for pick in (np.min, np.max)
        )
        self._centres = np.mean([[x.mean() for x in own] for own in observable.series], axis=0)
        self._scales = np.fmax(highs.max(axis=0) - lows.min(axis=0), 1e-14 * abs(self._centres) + 1e-300)
        series = range(len(self._centres))
        self._monomials = [x for n in range(DEGREE + 1) for x in combinations_with_replacement(series, n)]
        self.sums = np.zeros((len(self._monomials), len(joined.cells.counts)))
        for chain, cells in enumerate(joined.by_chain(joined.cells.of)):
            for piece in (slice(start, start + PIECE) for start in range(0, len(cells), PIECE)):
                for total, values in zip(self.sums, self.monomials(chain, piece), strict=True):
                    total += np.bincount(cells[piece], values, len(total))

    def monomials(self, chain: int, measurements: slice | np.ndarray) -> Series:
        """[monomial][measurement]."""
        series = np.array([x[measurements] for x in self._observable.series[chain]])
        series = (series - self._centres[:, None]) / self._scales[:, None]
        found = np.empty((len(self._monomials), series.shape[1]))
        found[0] = 1.0
        for row, monomial in zip(found[1:], self._monomials[1:], strict=True):
            np.multiply(found[self._monomials.index(monomial[:-1])], series[monomial[-1]], out=row)
        return found

    def at(self, coupling: float, weights: Series | None = None) -> Expanded:
        """`weights` saves working them out again."""
        weights = self._joined.weights(coupling) if weights is None else weights
        constant, *factors = self._observable.factors(coupling)
        offset, slopes = constant + self._centres @ factors, self._scales * factors
        unit, powers = float(abs(slopes).sum()), np.zeros((DEGREE + 1, len(self._monomials)))
        for k, monomial in enumerate(self._monomials):
            orders = factorial(len(monomial)) / prod(map(factorial, Counter(monomial).values()))
            powers[len(monomial), k] = orders * prod(slopes[i] / (unit or 1.0) for i in monomial)
        with np.errstate(invalid="ignore", divide="ignore"):
            values, in_u = _quantities(powers @ (self.sums @ weights), offset, unit, self._volume)
        return Expanded(coupling, values, offset, unit, in_u, in_u @ powers)

    def direct(self, expanded: Expanded, quantity: int) -> Series:
        """The direct influence of each measurement."""
        joined, direct = self._joined, self._observable.at(expanded.coupling)
        weights = joined.weights(expanded.coupling)
        for own, cells in zip(joined.by_chain(direct), joined.by_chain(joined.cells.of), strict=True):
            u = (own - expanded.offset) / (expanded.unit or 1.0)
            # Horner's rule, in place: this is the longest loop of the analysis.
            *lower, own[:] = polytrim(expanded.in_u[quantity])
            for factor in reversed(lower):
                own *= u
                own += factor
            own *= weights.take(cells)
        return direct
