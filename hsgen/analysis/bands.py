"""The errors of whole curves at once. They are many, so they come from sums over blocks of time."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hsgen.analysis.autocorrelation import Series, errors_of_rows
from hsgen.analysis.blocks import Blocks
from hsgen.analysis.moments import PIECE, Expanded, Moments
from hsgen.analysis.multihistogram import Multihistogram

# A long chain has so many blocks, and a tempered one, with its sums for each replica, fewer.
MOST_BLOCKS, MOST_TEMPERED_BLOCKS = 600, 200
# Among many chains each has fewer, but at least so many.
BLOCKS_OF_ALL, FEWEST_BLOCKS = 20_000, 200
# A chain with less of a coupling's weight than this adds nothing to the errors there.
LEAST_WEIGHT = 1e-5

Taken = slice | np.ndarray
# For each chain, its influences on one quantity, by the entries of its blocks. None stands for zeros.
Noise = Sequence[Series | None]


class _BlockedChain:
    """`cells` are those of its measurements, and `near` is the part of the grid where it has weight.

    `shares` is [entry of a block][source].
    """

    def __init__(self, joined: Multihistogram, index: int, cells: np.ndarray, weights: Series) -> None:
        chain, self._cells = joined.chains[index], cells
        most = MOST_TEMPERED_BLOCKS if chain.packed_replicas else MOST_BLOCKS
        self._blocks = Blocks(chain, min(most, max(BLOCKS_OF_ALL // len(joined.chains), FEWEST_BLOCKS)))
        self._turns, entries = self._blocks.turns(), self._blocks.entries()
        self._ends = np.cumsum(np.r_[0, self.in_blocks(np.ones(len(cells)))]).astype(int)
        self._order = np.argsort(entries, kind="stable") if chain.packed_replicas else None
        self._parts = self.in_blocks(cells > 0) / np.count_nonzero(cells)
        self._used = slice(cells.min(), cells.max() + 1)
        near = np.flatnonzero(np.bincount(cells)[self._used] @ weights[self._used] > LEAST_WEIGHT)
        self.near = range(near[0], near[-1] + 1) if len(near) else range(0)
        self.shares = self.sums(joined.shares.T, lambda taken: np.ones((1, len(cells[taken]))))[..., 0]

    def in_blocks(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._blocks.entries(), values, self._blocks.count * self._blocks.width)

    def sums(self, of_cells: Series, of_measurements: Callable[[Taken], Series]) -> Series:
        """[entry][i][j]: of column i of the first times row j of the second, less the mean of that."""
        table, ends, sums = np.ascontiguousarray(of_cells[self._used]), self._ends, []
        entries = np.arange(len(ends) - 1)
        for group in np.array_split(entries, min(1 + ends[-1] // PIECE, len(entries))):
            begin, end = ends[group[0]], ends[group[-1] + 1]
            taken = slice(begin, end) if self._order is None else self._order[begin:end]
            cells, values = self._cells[taken] - self._used.start, of_measurements(taken).T
            spans = zip((ends[group] - begin).tolist(), (ends[group + 1] - begin).tolist(), strict=True)
            sums += [table.take(cells[a:b], axis=0).T @ values[a:b] for a, b in spans]
        found = np.array(sums)
        return found - self._parts[:, None, None] * found.sum(axis=0)

    def errors(self, sums: Series) -> Series:
        """Of each row."""
        if self._order is None:
            return self._turns.count * errors_of_rows(sums)
        return self._turns.count * np.array([self._turns.uncertainty(row).error for row in sums])


class Bands:
    """`weights` is [cell][coupling of the grid]."""

    def __init__(self, joined: Multihistogram, grid: Series) -> None:
        self._joined, self.weights = joined, np.empty((len(joined.cells.counts), len(grid)))
        for k, coupling in enumerate(grid):
            self.weights[:, k] = joined.weights(coupling)
        cells = joined.by_chain(joined.cells.of)
        self._chains = [_BlockedChain(joined, k, own, self.weights) for k, own in enumerate(cells)]

    def noises(self, moments: Moments, points: Sequence[Expanded]) -> list[list[Noise]]:
        """[coupling of the grid][quantity], given the observable there."""
        polynomials = np.array([point.in_monomials for point in points])
        by_monomial = [self._joined.response((self.weights * sums[:, None]).T) for sums in moments.sums]
        responses = polynomials @ np.transpose(by_monomial, (1, 0, 2))
        found: list[list[list[Series | None]]] = [[[] for _ in own] for own in polynomials]
        for index, chain in enumerate(self._chains):
            near = slice(chain.near.start, chain.near.stop)
            sums = chain.sums(self.weights[:, near], partial(moments.monomials, index))
            own = polynomials[near] @ sums.transpose(1, 2, 0) + responses[near] @ chain.shares.T
            for k, quantities in enumerate(found):
                for i, noise in enumerate(quantities):
                    noise.append(own[k - near.start, i] if k in chain.near else None)
        return found  # type: ignore[return-value]

    def noise_of(self, influences: list[Series]) -> list[Series]:
        """That of any quantity."""
        return [x.in_blocks(own) for x, own in zip(self._chains, influences, strict=True)]

    def errors(self, noises: Sequence[Noise]) -> Series:
        found = np.zeros(len(noises))
        for index, chain in enumerate(self._chains):
            if rows := [k for k, noise in enumerate(noises) if noise[index] is not None]:
                found[rows] = np.hypot(found[rows], chain.errors(np.array([noises[k][index] for k in rows])))
        return found
