"""Means over the slices of the last direction."""

from math import prod

import numpy as np

from hsgen.runtime.program import Program


class SliceMeans:
    """Of the outputs of a program that keeps its lanes apart, since they may lie on different slices.

    Each group's cells must be whole columns along the last direction, in the order of storage.
    """

    def __init__(self, program: Program) -> None:
        self.layout = layout = program.layout
        self._columns: list[np.ndarray] = []
        counts, first = [], 0
        for group in program.groups:
            rows = group.cells.shape[1]
            for _ in range(group.outputs):
                outputs = program.outputs[first : first + rows]
                self._columns.append(outputs.reshape(-1, layout.local[-1] * outputs.shape[1]))
                counts.append(rows * layout.lanes / layout.lattice[-1])
                first += rows + 1
        self._counts = layout.world.sum(np.array(counts))[:, None]
        self._ones = np.ones(prod(layout.local[:-1]))
        column = np.zeros((len(layout.lattice), layout.local[-1]), np.int64)
        column[-1] = layout.origin[-1] + np.arange(layout.local[-1])
        self._slices = layout.sites(column)[-1].ravel()

    def __call__(self) -> np.ndarray:
        """[output][slice], on every rank."""
        layout, count = self.layout, len(self._columns)
        by_lane = np.array([self._ones[: len(values)] @ values for values in self._columns])
        in_use = by_lane.reshape(count, layout.local[-1], -1)[:, :, : layout.lanes].reshape(count, -1)
        sums = np.zeros((count, layout.lattice[-1]))
        np.add.at(sums.T, self._slices, in_use.T)
        return layout.world.sum(sums) / self._counts
