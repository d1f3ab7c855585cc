"""Joins chains at several couplings into expectation values at any coupling between them.

These are the multi-histogram equations of Ferrenberg and Swendsen, also known as MBAR (M. Shirts and
J. Chodera, arXiv:0801.1426). An estimate is expanded to first order in the weight of each measurement, free
energies included, which leaves one series for each chain to the Γ method.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, root
from scipy.special import expit, logsumexp, softmax

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.blocks import in_blocks
from hsgen.analysis.cells import Cells
from hsgen.analysis.estimates import Estimate, from_fluctuations
from hsgen.analysis.fluctuations import superpose
from hsgen.analysis.replicas import by_replica
from hsgen.analysis.theories import Theories
from hsgen.errors import HsgenError

# Two Gaussian histograms overlap this much when they are 4.5 standard deviations apart.
LEAST_OVERLAP = 0.03
FEWEST_SHARED = 5
# An estimate remembers so many blocks of each chain.
KEPT_BLOCKS = 4096


class Overlap(NamedTuple):
    """How two sources compare. `overlap` is 1 for equal distributions and 0 for disjoint ones."""

    overlap: float
    shared: float

    @property
    def holds(self) -> bool:
        return self.overlap >= LEAST_OVERLAP and self.shared >= FEWEST_SHARED


def _bennett(exponents: Series, counts: Series) -> tuple[float, Overlap]:
    """The free energy of the second source less that of the first. Both arguments are [source][cell]."""
    used = np.flatnonzero(counts.sum(axis=0))
    (first, second), both = counts.sum(axis=1), counts[:, used].sum(axis=0)
    odds = exponents[1, used] - exponents[0, used] + np.log(second / first)
    margin = np.log(first + second) + 1
    free_energy = brentq(lambda f: expit(odds + f) @ both - second, -odds.max() - margin, margin - odds.min())
    shared = float(expit(odds + free_energy) * expit(-odds - free_energy) @ both)
    return free_energy, Overlap(shared * (1 / first + 1 / second), shared)


def neighbour_overlaps(theories: Theories) -> list[Overlap]:
    pairs = (Cells(theories.of_sources(k, k + 2)) for k in range(len(theories.sources) - 1))
    return [_bennett(cells.sampled_exponents(), cells.counts_by_source())[1] for cells in pairs]


class Multihistogram:
    """Neighbouring sources must overlap.

    A quantity's *direct* influences are its derivatives by the logarithm of each measurement's weight.
    `shares` is [source][cell], without the first source: the part of a measurement that each one owns.
    """

    def __init__(self, theories: Theories) -> None:
        self.cells = Cells(theories)
        self.chains = [chain for source in theories.sources for chain in source.chains]
        exponents, by_source = self.cells.sampled_exponents(), self.cells.counts_by_source()
        self._lengths = by_source.sum(axis=1)
        steps = [_bennett(exponents[k : k + 2], by_source[k : k + 2])[0] for k in range(len(exponents) - 1)]
        terms = self._solved(exponents + (np.cumsum([0.0, *steps]) + np.log(self._lengths))[:, None])
        self._log_density = np.where(self.cells.counts > 0, logsumexp(terms, axis=0), np.inf)
        self.shares = np.exp(terms - self._log_density)[1:]
        self._response = np.linalg.inv(self._hessian(self.shares))

    def _hessian(self, shares: Series) -> Series:
        return np.diag(shares @ self.cells.counts) - shares * self.cells.counts @ shares.T

    def _solved(self, terms: Series) -> Series:
        """Shifts each source's row until its shares of all measurements add up to the number of its own."""
        if len(terms) == 1:
            return terms

        def equations(shifts: Series) -> tuple[Series, Series]:
            shares = softmax(terms + np.r_[0.0, shifts][:, None], axis=0)[1:]
            return shares @ self.cells.counts - self._lengths[1:], self._hessian(shares)

        solution = root(equations, np.zeros(len(terms) - 1), jac=True, method="lm")
        if not np.abs(solution.fun / self._lengths[1:]).max() < 1e-8:
            raise HsgenError(f"the reweighting equations did not converge: {solution.message}")
        return terms + np.r_[0.0, solution.x][:, None]

    def weights(self, coupling: float) -> Series:
        """That of one measurement in each cell. Over all measurements they add up to 1."""
        logarithms = self.cells.exponent(coupling) - self._log_density
        weights = np.exp(logarithms - logarithms.max())
        return weights / (weights @ self.cells.counts)

    def by_chain(self, values: np.ndarray) -> list[np.ndarray]:
        return [values[start:stop] for start, stop in pairwise(self.cells.ends)]

    def by_replica(self, values: Series) -> list[Series]:
        """The history of each chain, or of each of its replicas if it is tempered."""
        chains = zip(self.chains, self.by_chain(values), strict=True)
        return [each for chain, series in chains for each in by_replica(series, chain.replicas)]

    def response(self, direct_sums: Series) -> Series:
        """The factors of the `shares` in a quantity's influences, from each cell's sum of direct ones."""
        return direct_sums @ self.shares.T @ self._response

    def influences(self, direct: Series) -> list[Series]:
        """For each chain, how its measurements move a quantity: directly, and through the free energies."""
        indirect, found = self.response(self.cells.sums(direct)) @ self.shares, []
        for own, cells in zip(self.by_chain(direct), self.by_chain(self.cells.of), strict=True):
            total, is_counted = own + indirect[cells], cells > 0
            found.append(total - is_counted * (total.sum() / is_counted.sum()))
        return found

    def estimate(self, value: float, direct: Series) -> Estimate:
        return self.estimate_with(value, self.influences(direct))

    def estimate_with(self, value: float, influences: list[Series]) -> Estimate:
        pairs = zip(self.chains, influences, strict=True)
        parts = ((len(series), in_blocks(chain, series, KEPT_BLOCKS)) for chain, series in pairs)
        return from_fluctuations(value, superpose(parts))
