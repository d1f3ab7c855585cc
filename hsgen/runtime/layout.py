"""Divides a lattice among lanes and ranks.

Each lane owns one of up to eight equal sub-lattices, or sixteen in single precision, so a *cell* is the
same position in all of them. The lanes are chosen from the lattice alone, and ranks then divide the
cells. That is why the order of updates, and so the chain, depends on neither the ranks nor the processor.
"""

from collections.abc import Iterator
from functools import cached_property
from math import prod

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup
from hsgen.runtime.colouring import Colouring
from hsgen.runtime.storage import LARGEST_VECTOR_N, SMALLEST_BLAS_N, Storage, aligned_zeros
from hsgen.runtime.vector.format import LANES, SINGLE_LANES, Format
from hsgen.support.parallel import World

Shape = tuple[int, ...]
# For each direction, the offsets between two of its links that share a loop, reduced to the torus.
# With scalars there is one more entry: the offsets between two sites whose fields share a term.
Conflicts = tuple[frozenset[Shape], ...]

# A cell's number, times the lanes, is one 32-bit word of the random counter.
MAX_ITEMS = 2**32
# Sixteen lanes are taken if they hold this many times the sites of eight. Idle lanes cost memory.
WORTH_SIXTEEN = 1.7


def _factorisations(total: int, limits: Shape) -> Iterator[Shape]:
    if not limits:
        if total == 1:
            yield ()
        return
    for factor in range(min(total, limits[0]), 0, -1):
        if total % factor == 0:
            yield from ((factor, *rest) for rest in _factorisations(total // factor, limits[1:]))


def _surface(extents: Shape, parts: Shape) -> float:
    return round(sum(count / extent for extent, count in zip(extents, parts, strict=True) if count > 1), 9)


def lane_splits(lattice: Shape, whole: Shape, conflicts: Conflicts = (), most: int = LANES) -> Shape:
    """The most lanes, then the fewest that cross. The lanes of a cell must not conflict with each other."""
    offsets = np.array([offset for part in conflicts for offset in part], np.int64).reshape(-1, len(lattice))
    limits = tuple(1 if mu in whole else max(extent // 2, 1) for mu, extent in enumerate(lattice))
    fitting = [
        splits
        for lanes in range(1, most + 1)
        for splits in _factorisations(lanes, limits)
        if all(extent % count == 0 for extent, count in zip(lattice, splits, strict=True))
        and (offsets % (np.array(lattice) // splits)).any(axis=1).all()
    ]
    return min(fitting, key=lambda splits: (-prod(splits), _surface(lattice, splits), max(splits)))


def replica_lanes(replicas: int, most: int) -> int:
    """The lanes that so many replicas take. All of them, unless half as many leave fewer idle."""
    lanes = min(most, 1 << (replicas - 1).bit_length())
    return lanes // 2 if lanes > LANES and -replicas % lanes >= lanes // 2 else lanes


def rank_grid(lattice: Shape, cells: Shape, whole: Shape, ranks: int) -> Shape:
    """`cells` may go on beyond the lattice's directions, with replicas, between which nothing is sent."""
    limits = tuple(1 if mu in whole else extent for mu, extent in enumerate(cells))
    grids = list(_factorisations(ranks, limits))
    if not grids:
        nearby = range(1, min(prod(limits), 2 * ranks) + 1)
        fitting = [count for count in nearby if next(_factorisations(count, limits), None)]
        nearest = sorted(sorted(fitting, key=lambda count: abs(count - ranks))[:12])
        raise InputError(
            f"{ranks} ranks do not fit the lattice {'x'.join(map(str, lattice))}; "
            f"rank counts that do: {', '.join(map(str, nearest))} (at most {prod(limits)})"
        )

    def load(grid: Shape) -> tuple[int, float]:
        share = prod(-(-extent // count) for extent, count in zip(cells, grid, strict=True))
        return share, _surface(cells[: len(lattice)], grid[: len(lattice)])

    return min(grids, key=load)


class Layout:
    """`whole` lists the directions that neither lanes nor ranks may split.

    Fields that are `projected` keep only the part of a matrix that a link can see, if that is less.

    Several `replicas` of the lattice are one more direction, the last, along which nothing ever steps.
    They take the lanes first, and their number is rounded up to fill those that they take.
    """

    def __init__(
        self,
        group: GaugeGroup,
        lattice: Shape,
        whole: Shape,
        world: World,
        vector: bool | None = None,
        conflicts: Conflicts = (),
        precision: str = "double",
        projected: bool = True,
        replicas: int = 1,
    ) -> None:
        self.group, self.world, self.whole, self.precision = group, world, whole, precision
        self.dimension, extra = len(lattice), int(replicas > 1)

        def splits_for(width: int) -> Shape:
            taken = replica_lanes(replicas, width)
            return lane_splits(lattice, whole, conflicts, width // taken) + (taken,) * extra

        splits = splits_for(LANES)
        if vector is None:
            # On BLAS, only a pass over pairs of complex rows is compiled as a whole.
            suits_blas = prod(splits) == 1 and group.N >= SMALLEST_BLAS_N and not group.kind.has_real_traces
            vector = group.N <= LARGEST_VECTOR_N and not suits_blas
        single, width = precision == "single", LANES
        if single:
            more = splits_for(SINGLE_LANES)
            if not vector or prod(more) >= WORTH_SIXTEEN * prod(splits):
                splits, width = more, SINGLE_LANES
        quaternions = group.is_quaternion and vector and projected
        self.storage = Storage(group, vector, Format(width, single, quaternions, group))
        self.splits = splits if vector else (1,) * len(splits)
        self.replicas = replicas + -replicas % self.splits[-1] if extra else 1
        self.lattice = lattice + (self.replicas,) * extra
        self.conflicts = tuple(frozenset(x + (0,) * extra for x in offsets) for offsets in conflicts)
        self.lanes = prod(self.splits)
        self.cells = tuple(extent // count for extent, count in zip(self.lattice, self.splits, strict=True))
        self.grid = rank_grid(lattice, self.cells, whole, world.size)
        self.bounds = [
            [extent * part // count for part in range(count + 1)]
            for extent, count in zip(self.cells, self.grid, strict=True)
        ]
        block = list(zip(self.bounds, np.unravel_index(world.rank, self.grid), strict=True))
        self.origin = tuple(bounds[part] for bounds, part in block)
        self.local = tuple(bounds[part + 1] - bounds[part] for bounds, part in block)
        self.lane_positions = np.array(np.unravel_index(np.arange(self.lanes), self.splits))
        self.lane_table = self._lane_table()

    def _lane_table(self) -> np.ndarray:
        """Row s moves lanes by s sub-lattices, row width + s moves them back, the last marks those in use."""
        form = self.storage.format
        table = aligned_zeros((2 * form.width + 1, form.width), form.real)
        sources = table[:-1].view(f"i{table.itemsize}")
        sources[:] = np.arange(form.width)
        for step in range(self.lanes):
            moved = self.lane_positions + self.lane_positions[:, [step]]
            sources[step, : self.lanes] = np.ravel_multi_index(tuple(moved), self.splits, mode="wrap")
            sources[form.width + step] = np.argsort(sources[step])
        table[-1, : self.lanes] = 1.0
        return table

    def own_cells(self) -> np.ndarray:
        """Coordinates [direction][cell], in the order of storage."""
        return np.indices(self.local).reshape(len(self.local), -1) + np.array(self.origin)[:, None]

    def sites(self, cells: np.ndarray) -> np.ndarray:
        """Lattice coordinates [direction][cell][lane]."""
        return cells[:, :, None] + (self.lane_positions * np.array(self.cells)[:, None])[:, None, :]

    def replica_of(self, sites: np.ndarray) -> np.ndarray:
        return sites[-1] * (self.replicas > 1)

    def locate(self, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cell and the lane of each site. From a cell plus an offset: the cell and the lane step."""
        wraps, cells = np.divmod(sites, np.array(self.cells)[:, None])
        return cells, np.ravel_multi_index(tuple(wraps), self.splits, mode="wrap")

    def number(self, cells: np.ndarray) -> np.ndarray:
        return np.ravel_multi_index(tuple(cells), self.cells)

    def numbered(self, numbers: np.ndarray) -> np.ndarray:
        return np.array(np.unravel_index(numbers, self.cells))

    def owner(self, cells: np.ndarray) -> np.ndarray:
        directions = zip(self.bounds, cells, strict=True)
        parts = [np.searchsorted(bounds, x, "right") - 1 for bounds, x in directions]
        return np.ravel_multi_index(parts, self.grid)

    @cached_property
    def _colourings(self) -> list[Colouring]:
        # Along a direction that is kept whole, its own links go one after another in any case.
        return [
            Colouring(self.cells, (x for x in offsets if not (mu in self.whole and x[mu])))
            for mu, offsets in enumerate(self.conflicts)
        ]

    def colours(self, cells: np.ndarray, direction: int) -> tuple[np.ndarray, int]:
        """Colours under which no two links of one direction conflict, and their number."""
        colouring = self._colourings[direction]
        return colouring.of(cells), colouring.count
