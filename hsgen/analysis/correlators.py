"""Matrices of correlators, and the combination of their operators that sees the lightest state."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from math import inf

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import estimate_at
from hsgen.analysis.summary import pooled

# One chain's values, with the measurement as first index, and when they were measured.
ChainValues = tuple[NDArray[np.float64], Sampling]

# An operator that varies by less than this share of its size shows only rounding.
ROUNDING = 1e-12
# Combinations of the operators with less than this share of the largest variance are dropped.
NULL_DIRECTION = 1e-8


class Correlators(ABC):
    """A symmetric matrix C_ij(t) between `size` operators, from `count` measurements.

    Its `distances` t go up to half of the `slices`, which form a ring if they are `periodic`. The next state
    is expected no more than `gap` above the lightest. Unless they are `positive`, other states may also
    lower the effective mass.
    """

    count: int
    size: int
    slices: int
    periodic: bool
    samplings: list[Sampling]
    is_finite: bool
    gap: float = inf
    positive: bool = True
    _least_variance: NDArray[np.float64] | float = 0.0

    @property
    def distances(self) -> range:
        return range(self.slices // 2 + 1)

    @abstractmethod
    def _at(self, distance: int, which: slice = slice(None)) -> NDArray[np.float64]:
        """[measurement][i][j]"""

    @abstractmethod
    def projected(self, vector: NDArray[np.float64]) -> NDArray[np.float64]:
        """[measurement][t], whose mean is the correlator of Σ v_i O_i."""

    def per_measurement(self, which: slice = slice(None)) -> NDArray[np.float64]:
        """[measurement][t][i][j], whose mean is the matrix of correlators."""
        return np.stack([self._at(t, which) for t in self.distances], axis=1)

    def means(self, count: int | None = None) -> NDArray[np.float64]:
        """[t][i][j], at all distances or at the first `count`."""
        return np.array([self._at(t).mean(axis=0) for t in self.distances[:count]])

    def estimate(self, series: Series) -> Estimate:
        """Of a series with one entry for each measurement of each chain."""
        if len(self.samplings) == 1:
            return estimate_at(series, self.samplings[0])
        ends = np.cumsum([len(sampling.updates) for sampling in self.samplings])
        return pooled(list(zip(np.split(series, ends[:-1]), self.samplings, strict=True)))

    def matrices(self) -> NDArray[np.object_]:
        """Estimates [t][i][j]."""
        found = np.empty((len(self.distances), self.size, self.size), object)
        for t in self.distances:
            products = self._at(t)
            for i, j in zip(*np.triu_indices(self.size), strict=True):
                found[t, i, j] = found[t, j, i] = self.estimate(products[:, i, j])
        return found

    def lightest(self, without_constant: bool = False) -> NDArray[np.float64] | None:
        """The v of C(1)v = λC(0)v with the largest λ, and v·C(0)v = 1. None if no operator fluctuates.

        A constant in C would count as the lightest state. Each C less the mean of all later ones has none.
        """
        means = self.means(None if without_constant else 2)
        equal, apart = (means[t] - (means[t + 1 :].mean(axis=0) if without_constant else 0) for t in (0, 1))
        varies = equal.diagonal() > self._least_variance
        if not varies.any():
            return None
        basis = np.eye(self.size)[:, varies] / np.sqrt(equal.diagonal()[varies])
        variances, directions = np.linalg.eigh(basis.T @ equal @ basis)
        kept = variances > NULL_DIRECTION * variances[-1]
        basis = basis @ directions[:, kept] / np.sqrt(variances[kept])
        return basis @ np.linalg.eigh(basis.T @ apart @ basis).eigenvectors[:, -1]


class SliceCorrelators(Correlators):
    """C_ij(t) = ⟨O_i(s + t) O_j(s)⟩ - ⟨O_i⟩⟨O_j⟩, averaged over slices s and components, and made symmetric.

    The vacuum values are taken off each measurement. To first order the products then fluctuate just as
    the connected correlator does, so their errors include those of the vacuum values.
    The slices form a ring if they are `periodic`. If not, each has a vacuum value of its own.
    """

    def __init__(self, chains: Sequence[ChainValues], periodic: bool = True) -> None:
        """The values are [measurement][operator][component][slice]."""
        values = np.concatenate([history for history, _ in chains])
        self.count, self.size, _, self.slices = values.shape
        self.periodic, self.samplings = periodic, [sampling for _, sampling in chains]
        vacuum = values.mean(axis=(0, 3) if periodic else 0, keepdims=True)
        self._least_variance = ROUNDING**2 * np.square(vacuum).mean(axis=(0, 2, 3))
        self._deviations, self.is_finite = values - vacuum, bool(np.isfinite(vacuum).all())

    def _products(self, operators: NDArray[np.float64], distance: int) -> NDArray[np.float64]:
        """[measurement][i][j]"""
        later = np.roll(operators, -distance, axis=-1)
        pairs = self.slices if self.periodic else self.slices - distance
        a, b = (x[..., :pairs].reshape(*operators.shape[:2], -1) for x in (later, operators))
        products = a @ b.mT / a.shape[-1]
        return (products + products.mT) / 2

    def _at(self, distance: int, which: slice = slice(None)) -> NDArray[np.float64]:
        return self._products(self._deviations[which], distance)

    def projected(self, vector: NDArray[np.float64]) -> NDArray[np.float64]:
        operator = np.einsum("i,nics->ncs", vector, self._deviations)[:, None]
        return np.column_stack([self._products(operator, t)[:, 0, 0] for t in self.distances])


class LoopCorrelators(Correlators):
    """Wilson loops of one width, which are correlators as they stand. They have no vacuum value."""

    periodic = False

    def __init__(self, chains: Sequence[ChainValues], gap: float) -> None:
        """The values are [measurement][t][i][j]."""
        self._loops, self.gap = np.concatenate([history for history, _ in chains]), gap
        self.count, times, self.size, _ = self._loops.shape
        self.slices, self.samplings = 2 * (times - 1), [sampling for _, sampling in chains]
        self.is_finite = bool(np.isfinite(self._loops).all())

    def _at(self, distance: int, which: slice = slice(None)) -> NDArray[np.float64]:
        return self._loops[which, distance]

    def projected(self, vector: NDArray[np.float64]) -> NDArray[np.float64]:
        return self._loops @ vector @ vector
