"""Joins chains at several couplings into expectation values at any coupling between them.

These are the multi-histogram equations of Ferrenberg and Swendsen without bins, also known as MBAR
(M. Shirts and J. Chodera, arXiv:0801.1426). An estimate is expanded to first order in the weight of each
measurement, free energies included, which leaves one series for each chain to the Γ method.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import hypot
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, root
from scipy.special import expit, logsumexp, softmax

from hsgen.analysis.autocorrelation import Series, centred
from hsgen.analysis.estimates import Estimate, from_fluctuations
from hsgen.analysis.fluctuations import Fluctuations, Sampling
from hsgen.analysis.replicas import Turns, by_replica
from hsgen.errors import HsgenError

# Two Gaussian histograms overlap this much when they are 4.5 standard deviations apart.
LEAST_OVERLAP = 0.03
FEWEST_SHARED = 5
# A band has many errors, so it takes them from blocks.
_MOST_BLOCKS = 600


class Overlap(NamedTuple):
    """How two points compare. `overlap` is 1 for equal distributions and 0 for disjoint ones."""

    free_energy: float
    overlap: float
    shared: float

    @property
    def holds(self) -> bool:
        return self.overlap >= LEAST_OVERLAP and self.shared >= FEWEST_SHARED


def link(difference: Series, first: int) -> Overlap:
    """Bennett's equation, given the second point's exponent less the first's on the measurements of both.

    The `first` entries were measured at the first point.
    """
    second = len(difference) - first
    odds = difference + np.log(second / first)
    margin = np.log(len(odds)) + 1
    free_energy = brentq(lambda f: expit(odds + f).sum() - second, -odds.max() - margin, margin - odds.min())
    shared = float(expit(odds + free_energy) @ expit(-odds - free_energy))
    return Overlap(free_energy, shared * (1 / first + 1 / second), shared)


def _blocks(chain: Sampling) -> Turns:
    count = len(chain.updates)
    return Turns(np.arange(count) // -(-count // _MOST_BLOCKS), chain.replicas)


class Multihistogram:
    """`exponents[k, n]` is -S of point k on measurement n, up to any function of n alone.

    The measurements are those of each point's `chains` in turn, and neighbouring points overlap.
    """

    def __init__(self, exponents: Series, chains: Sequence[Sequence[Sampling]]) -> None:
        self._exponents = exponents - exponents.mean(axis=1, keepdims=True)
        self._counts = np.array([sum(len(chain.updates) for chain in point) for point in chains])
        self._chains = [chain for point in chains for chain in point]
        self._ends = np.cumsum([0, *(len(chain.updates) for chain in self._chains)])
        self._blocks = list(map(_blocks, self._chains))
        free_energies = self._solve()
        self._log_density = logsumexp(self._log_terms(free_energies), axis=0)
        self._shares = softmax(self._log_terms(free_energies), axis=0)
        self._response = np.linalg.inv(self._hessian(self._shares))

    def _log_terms(self, free_energies: Series) -> Series:
        """The first point's free energy is 0, and is left out."""
        return self._exponents + (np.r_[0.0, free_energies] + np.log(self._counts))[:, None]

    @staticmethod
    def _hessian(shares: Series) -> Series:
        return np.diag(shares[1:].sum(axis=1)) - shares[1:] @ shares[1:].T

    def _solve(self) -> Series:
        """Each point's shares of all measurements must add up to the number of its own."""
        start = np.cumsum([each.free_energy for each in neighbour_links(self._exponents, self._counts)])
        if not len(start):
            return start

        def equations(step: Series) -> tuple[Series, Series]:
            shares = softmax(self._log_terms(start + step), axis=0)
            return shares[1:].sum(axis=1) - self._counts[1:], self._hessian(shares)

        solution = root(equations, np.zeros_like(start), jac=True, method="lm")
        if not np.abs(solution.fun / self._counts[1:]).max() < 1e-8:
            raise HsgenError(f"the reweighting equations did not converge: {solution.message}")
        return start + solution.x

    def weights(self, exponent: Series) -> Series:
        """Of the measurements, in a theory with this -S."""
        return softmax(exponent - exponent.max() - self._log_density)

    def _by_chain(self, values: Series) -> list[Series]:
        return [values[start:stop] for start, stop in pairwise(self._ends)]

    def by_replica(self, values: Series) -> list[Series]:
        """The history of each chain, or of each of its replicas if it is tempered."""
        chains = zip(self._chains, self._by_chain(values), strict=True)
        return [each for chain, series in chains for each in by_replica(series, chain.replicas)]

    def _influences(self, direct: Series) -> list[Series]:
        """For each chain, how its measurements move a quantity: directly, and through the free energies."""
        total = direct + (self._response @ (self._shares[1:] @ direct)) @ self._shares[1:]
        return self._by_chain(total)

    def estimate(self, value: float, direct: Series) -> Estimate:
        """`direct` is the value's derivative by the logarithm of each measurement's weight."""
        influences = zip(self._chains, self._influences(direct), strict=True)
        fluctuations: Fluctuations = {chain: len(series) * centred(series) for chain, series in influences}
        return from_fluctuations(value, fluctuations)

    def error(self, direct: Series) -> float:
        """That of `estimate`, sooner."""
        influences = zip(self._blocks, self._influences(direct), strict=True)
        return hypot(*(blocks.count * blocks.uncertainty(x - x.mean()).error for blocks, x in influences))


def neighbour_links(exponents: Series, counts: Sequence[int] | np.ndarray) -> list[Overlap]:
    ends = np.cumsum([0, *counts])
    return [
        link(np.diff(exponents[k : k + 2, ends[k] : ends[k + 2]], axis=0)[0], counts[k])
        for k in range(len(counts) - 1)
    ]
