"""Turns sums of products of fields into the address tables that kernels walk.

Staples, plaquettes, Polyakov lines and clovers are all such sums. So a kernel knows neither the
dimension nor the extents, and what a rank must borrow follows from the tables.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from hsgen.runtime import encoding
from hsgen.runtime.fields import Field, Halo, addresses
from hsgen.runtime.layout import Layout, Shape

# Fields smaller than this stay in the processor's caches, where prefetching only costs time.
CACHED_BYTES = 3 * 2**20


@dataclass(frozen=True)
class Factor:
    """A field at the row's site plus `offset`."""

    field: Field
    offset: Shape
    dagger: bool = False

    def dag(self) -> "Factor":
        return replace(self, dagger=not self.dagger)


@dataclass(frozen=True, eq=False)
class Term:
    """scalar · Π factors. With `rescale`, the sum so far is then multiplied by the term's parameter."""

    factors: tuple[Factor, ...]
    scalar: Factor | None = None
    rescale: bool = False
    parameter: int = 0
    polynomials: np.ndarray | None = None

    @property
    def references(self) -> tuple[Factor, ...]:
        return (self.scalar, *self.factors) if self.scalar else self.factors

    @property
    def header(self) -> int:
        flags = encoding.SCALED * (self.scalar is not None) | encoding.RESCALE * self.rescale
        return flags | self.parameter << encoding.PARAMETER_SHIFT | len(self.factors) << encoding.LENGTH_SHIFT


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that can be done in any order, or at once. `tag` keeps their random numbers apart."""

    cells: np.ndarray
    targets: tuple[Field, ...] = ()
    terms: tuple[Term, ...] = ()
    tag: int = 0
    outputs: int = 0
    staples: int = 0
    cached: tuple[Factor, ...] = ()
    colour: int | None = None

    @property
    def references(self) -> list[Factor]:
        return [factor for term in self.terms for factor in term.references] + list(self.cached)


class Program:
    """Groups to be run in order. It keeps alive every array whose address it holds."""

    def __init__(self, layout: Layout, groups: list[Group]) -> None:
        self.layout, self.groups = layout, groups
        # Each output has an entry for every row, and a spare zero so that none is empty.
        lengths = [group.cells.shape[1] + 1 for group in groups for _ in range(group.outputs)]
        self._outputs, self._starts = np.zeros(sum(lengths)), np.cumsum([0, *lengths])
        firsts = np.cumsum([0, *(group.outputs for group in groups)])[:-1]
        outputs = addresses(self._outputs, self._starts[firsts])
        self._borrowed: dict[Field, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = defaultdict(list)
        self.tables = [self._table(group) for group in groups]
        halos = {field: self._halos(field, uses) for field, uses in self._borrowed.items()}
        self._borrowed.clear()
        self.halos = [
            [
                halo
                for field in dict.fromkeys(f.field for f in group.references)
                for halo in halos.get(field, [])
            ]
            for group in groups
        ]
        longest = max((len(group.terms) for group in groups), default=0)
        self.descriptors = np.zeros((len(groups), encoding.HEADERS + 2 * longest), np.int64)
        for parts in zip(self.descriptors, groups, self.tables, outputs, strict=True):
            _describe(*parts)
        self.written = list(dict.fromkeys(field for group in groups for field in group.targets))
        self.references = sum(table.size for table in self.tables)

    def _table(self, group: Group) -> np.ndarray:
        layout, references = self.layout, group.references
        # Kernels look one row ahead, so there is a spare one at the end.
        table = np.zeros((group.cells.shape[1] + 1, 1 + len(group.targets) + len(references)), np.int64)[:-1]
        columns = iter(table.T)
        next(columns)[:] = layout.number(group.cells) * layout.storage.width
        for field in group.targets:
            next(columns)[:] = addresses(field.data, field.index(group.cells))
        for column, factor in zip(columns, references, strict=True):
            cells, steps = layout.locate(group.cells + np.array(factor.offset)[:, None])
            column[:] = addresses(factor.field.data, factor.field.index(cells))
            column |= steps | encoding.DAGGER * factor.dagger
            if layout.world.size > 1:
                rows = np.flatnonzero(layout.owner(cells) != layout.world.rank)
                self._borrowed[factor.field].append((column, rows, layout.number(cells[:, rows])))
        return table

    def _halos(self, field: Field, uses: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> list[Halo]:
        """One for each colour, so that only what a group has changed is sent after it."""
        wanted = np.concatenate([numbers for _, _, numbers in uses])
        colours, count = field.colours(self.layout.numbered(wanted))
        halos, copies = [], np.empty_like(wanted)
        for colour in range(count):
            halos.append(Halo(field, colour, wanted[colours == colour]))
            copies[colours == colour] = halos[-1].addresses(wanted[colours == colour])
        parts = np.split(copies, np.cumsum([len(rows) for _, rows, _ in uses])[:-1])
        for (column, rows, _), part in zip(uses, parts, strict=True):
            column[rows] = column[rows] & ~encoding.ADDRESS | part
        return halos

    def totals(self) -> np.ndarray:
        """Each group's outputs, summed over the whole lattice, end to end."""
        return self.layout.world.sum(np.add.reduceat(self._outputs, self._starts[:-1]))


def _describe(descriptor: np.ndarray, group: Group, table: np.ndarray, output: int) -> None:
    descriptor[encoding.TABLE] = table.ctypes.data
    descriptor[encoding.ROWS], descriptor[encoding.WIDTH] = table.shape
    read = sum(field.data.nbytes for field in {factor.field for factor in group.references})
    descriptor[encoding.LOOK_AHEAD] = table.shape[1] * (read > CACHED_BYTES)
    descriptor[encoding.TAG] = group.tag
    descriptor[encoding.FIRST_REFERENCE] = 1 + len(group.targets)
    descriptor[encoding.OUTPUT], descriptor[encoding.OUTPUTS] = output, group.outputs
    descriptor[encoding.SCALAR_TARGET] = bool(group.targets) and not group.targets[0].matrix
    descriptor[encoding.STAPLES], descriptor[encoding.CACHED] = group.staples, len(group.cached)
    descriptor[encoding.TERMS] = len(group.terms)
    for k, term in enumerate(group.terms):
        descriptor[encoding.HEADERS + 2 * k] = term.header
        if term.polynomials is not None:
            descriptor[encoding.HEADERS + 2 * k + 1] = term.polynomials.ctypes.data
