"""Colours the cells of a torus so that no two that lie a forbidden offset apart are alike."""

from collections.abc import Iterable
from math import prod

import numpy as np

Shape = tuple[int, ...]


def _ring_classes(extent: int, reach: int) -> np.ndarray:
    """Few classes, such that positions up to `reach` apart differ. Without a short period there is a seam."""
    period = next((p for p in range(reach + 1, 2 * reach + 1) if extent % p == 0), reach + 1)
    positions, seam = np.arange(extent), extent - extent % period
    return np.where(positions < seam, positions % period, positions - seam + period * (seam > 0))


class Colouring:
    """The colour of a cell depends on its classes alone, so a small table serves any lattice and rank."""

    def __init__(self, extents: Shape, forbidden: Iterable[Shape]) -> None:
        ring = np.array(extents)
        # The nearest image of each offset, in both senses.
        given = np.array(list(forbidden), np.int64).reshape(-1, len(extents))
        offsets = np.unique((np.concatenate([given, -given]) + ring // 2) % ring - ring // 2, axis=0)
        reaches = abs(offsets).max(axis=0, initial=0)
        self._classes = [_ring_classes(*pair) for pair in zip(extents, reaches, strict=True)]
        shape = tuple(classes.max() + 1 for classes in self._classes)
        if (abs(offsets).sum(axis=1) == 1).all():
            # Among nearest neighbours a step changes the sum of the classes, by less than their number.
            self._table = np.indices(shape).sum(axis=0) % max(shape)
        else:
            self._table = self._first_fit(shape, offsets)
        self.count = int(self._table.max()) + 1

    def _first_fit(self, shape: Shape, offsets: np.ndarray) -> np.ndarray:
        """Each class of cells in turn takes the least colour that none of its neighbours has."""
        nodes, neighbours = np.indices(shape).reshape(len(shape), -1), []
        for offset in offsets:
            choices = list(map(_classes_reached, self._classes, offset))
            for picks in np.ndindex(*map(len, choices)):
                reached = (choice[pick][x] for choice, pick, x in zip(choices, picks, nodes, strict=True))
                neighbours.append(np.ravel_multi_index(tuple(reached), shape).astype(np.int32))
        colours = np.full(prod(shape), -1)
        for node, others in enumerate(np.transpose(neighbours)):
            taken = np.bincount(colours[others] + 1, minlength=colours.max() + 3)[1:]
            colours[node] = np.argmin(taken > 0)
        return colours.reshape(shape)

    def of(self, cells: np.ndarray) -> np.ndarray:
        return self._table[tuple(classes[x] for classes, x in zip(self._classes, cells, strict=True))]


def _classes_reached(classes: np.ndarray, step: int) -> np.ndarray:
    """[choice][class]: the classes to which a step can lead. At a seam there is more than one."""
    pairs = np.unique([classes, np.roll(classes, -step)], axis=1)
    reached = [pairs[1, pairs[0] == start] for start in range(classes.max() + 1)]
    return np.transpose([np.resize(ends, max(map(len, reached))) for ends in reached])
