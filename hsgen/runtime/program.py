"""Turns sums of products of fields into the address tables that kernels walk.

Staples, plaquettes, Polyakov lines and clovers are all such sums. So a kernel knows neither the
dimension nor the extents, and what a rank must borrow follows from the tables.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest

import numpy as np

from hsgen.runtime import encoding
from hsgen.runtime.fields import Field, Halo, addresses
from hsgen.runtime.layout import Layout, Shape
from hsgen.runtime.storage import aligned_zeros

# Fields smaller than this stay in the processor's caches, where prefetching only costs time.
CACHED_BYTES = 3 * 2**20

# A field at an offset from a row's site.
Place = tuple[Field, Shape]


@dataclass(frozen=True)
class Factor:
    """A field at the row's site plus `offset`."""

    field: Field
    offset: Shape
    dagger: bool = False

    def dag(self) -> "Factor":
        return replace(self, dagger=not self.dagger)


@dataclass(frozen=True)
class Slot:
    """A scratch matrix that earlier terms of the same row have written."""

    number: int
    dagger: bool = False

    def dag(self) -> "Slot":
        return replace(self, dagger=not self.dagger)


Operand = Factor | Slot


@dataclass(frozen=True, eq=False)
class Product:
    """parameters[weight] · scalar · Π factors, which is added to a slot or else to the row's sum.

    Reading a slot closes it: the next term for it starts afresh. With `rescale`, the weight multiplies
    the whole sum so far instead. With `is_sum`, the factors are successive slots, and are added up.
    """

    factors: tuple[Operand, ...]
    scalar: Factor | None = None
    weight: int | None = None
    rescale: bool = False
    slot: int | None = None
    polynomials: np.ndarray | None = None
    is_sum: bool = False

    @property
    def operands(self) -> tuple[Operand, ...]:
        return (self.scalar, *self.factors) if self.scalar else self.factors

    @property
    def header(self) -> int:
        weighting = encoding.RESCALE if self.rescale else encoding.WEIGHTED * (self.weight is not None)
        return (
            encoding.SCALED * (self.scalar is not None)
            | weighting
            | encoding.IS_SUM * self.is_sum
            | len(self.factors) << encoding.LENGTH_SHIFT
            | (0 if self.slot is None else self.slot + 1) << encoding.SLOT_SHIFT
            | (self.weight or 0) << encoding.PARAMETER_SHIFT
        )


@dataclass(frozen=True, eq=False)
class Test:
    """A loop A B† on whose remainder a move is accepted: the address of its code, and its table.

    parameters[slope] is the weight of its trace, which is tested too if it is `unproposed`, that is in
    no staple. Loops of one slope come together. `stored` keeps the value from one link to the next.
    `weight` is a real scalar that multiplies its change. Its scheme's letters begin at the slot `letters`.
    """

    halves: tuple[Product, Product]
    function: int
    table: np.ndarray
    slope: int
    unproposed: bool = False
    stored: Factor | None = None
    weight: Factor | None = None
    letters: int = 0

    @property
    def operands(self) -> tuple[Operand, ...]:
        return (*self.halves[0].operands, *self.halves[1].operands, *filter(None, [self.stored]))


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that can be done in any order, or at once. `tag` keeps their random numbers apart.

    With `bounds`, only the parts between those rows are independent, and each goes in order.
    `weight` is a real scalar that multiplies the row's loop in the action. With `stores_odd_part`, the
    rows of a sweep move no link, and store M - M† for their sum M. `path_weights` weight the paths
    through a site, where the rows move a scalar field.
    """

    cells: np.ndarray
    targets: tuple[Field, ...] = ()
    terms: tuple[Product, ...] = ()
    tag: int = 0
    outputs: int = 0
    tests: tuple[Test, ...] = ()
    walks: bool = False
    colour: int | None = None
    bounds: np.ndarray | None = None
    weight: Factor | None = None
    stores_odd_part: bool = False
    path_weights: tuple[Factor | None, ...] = ()

    @property
    def weights(self) -> list[Factor | None]:
        weights = [self.weight, *(test.weight for test in self.tests), *self.path_weights]
        return weights if any(weights) else []

    @cached_property
    def operands(self) -> list[Operand]:
        parts: tuple[Product | Test, ...] = (*self.terms, *self.tests)
        return [operand for part in parts for operand in part.operands]

    @cached_property
    def columns(self) -> dict[Place, int]:
        """Where a row holds the address of each place: the targets, and then what else is read."""
        here = (0,) * len(self.cells)
        read = [(x.field, x.offset) for x in (*self.operands, *self.weights) if isinstance(x, Factor)]
        places = dict.fromkeys([*((field, here) for field in self.targets), *read])
        return {place: column for column, place in enumerate(places, 1)}

    @cached_property
    def fields_read(self) -> list[Field]:
        return list(dict.fromkeys(x.field for x in self.operands if isinstance(x, Factor)))

    @property
    def slots(self) -> int:
        return max((term.slot + 1 for term in self.terms if term.slot is not None), default=0)


class Program:
    """Groups to be run in order. It keeps alive every array whose address it holds.

    With `by_lane`, `outputs` is indexed [entry][lane], and holds each lane's value instead of their sum.
    """

    def __init__(self, layout: Layout, groups: list[Group], by_lane: bool = False) -> None:
        self.layout, self.groups = layout, groups
        # Each output has an entry for every row, and a spare zero so that none is empty.
        lengths = [group.cells.shape[1] + 1 for group in groups for _ in range(group.outputs)]
        width = layout.storage.width if by_lane else 1
        self.outputs, self._starts = aligned_zeros((sum(lengths), width)), np.cumsum([0, *lengths])
        firsts = np.cumsum([0, *(group.outputs for group in groups)])[:-1]
        outputs = addresses(self.outputs, self._starts[firsts])
        self._borrowed: dict[Field, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = defaultdict(list)
        # The colours of a sweep differ only in their cells, so one of them stands for all in everything else.
        seen: dict[object, Group] = {}
        models = [
            seen.setdefault((id(x.terms), id(x.tests), x.targets, x.weight, x.path_weights), x)
            for x in groups
        ]
        self.tables = [self._table(model, group.cells) for model, group in zip(models, groups, strict=True)]
        halos = {field: self._halos(field, uses) for field, uses in self._borrowed.items()}
        self._borrowed.clear()
        self.halos = [
            [halo for field in model.fields_read for halo in halos.get(field, [])] for model in models
        ]
        shared = {model: _shared_descriptor(layout, model, width) for model in seen.values()}
        self.descriptors = np.zeros((len(groups), max(map(len, shared.values()), default=0)), np.int64)
        for number, (model, group) in enumerate(zip(models, groups, strict=True)):
            self.descriptors[number, : len(shared[model])] = shared[model]
            _own_columns(self.descriptors[number], group, self.tables[number], outputs[number])
        self.written = list(dict.fromkeys(field for group in groups for field in group.targets))
        per_row = (2 + len(model.operands) for model in models)
        self.references = sum(len(table) * count for table, count in zip(self.tables, per_row, strict=True))

    def _table(self, group: Group, rows_at: np.ndarray) -> np.ndarray:
        layout = self.layout
        # Kernels look one row ahead, so there is a spare one at the end.
        table = np.zeros((rows_at.shape[1] + 1, 1 + len(group.columns)), np.int64)[:-1]
        columns = iter(table.T)
        next(columns)[:] = layout.number(rows_at) * layout.storage.width
        for column, (field, offset) in zip(columns, group.columns, strict=True):
            cells, steps = layout.locate(rows_at + np.array(offset)[:, None])
            column[:] = field.addresses(cells) | steps << encoding.STEP_SHIFT
            if layout.world.size > 1 and not field.is_everywhere:
                rows = np.flatnonzero(layout.owner(cells) != layout.world.rank)
                self._borrowed[field].append((column, rows, layout.number(cells[:, rows])))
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

    @cached_property
    def _firsts(self) -> np.ndarray:
        """The entries that belong to a group's first output."""
        is_first = [number == 0 for group in self.groups for number in range(group.outputs)]
        return np.repeat(is_first, np.diff(self._starts)).nonzero()[0]

    def first_total(self) -> float:
        """The first outputs of all groups in one sum. On a small lattice it is much quicker than `totals`."""
        return float(self.layout.world.sum(np.add.reduce(self.outputs.take(self._firsts), keepdims=True))[0])

    def totals(self) -> np.ndarray:
        """Each group's outputs, summed over the whole lattice, end to end."""
        return self.layout.world.sum(np.add.reduceat(self.outputs[:, 0], self._starts[:-1]))


def _terms(group: Group, looks_ahead: bool) -> Iterator[tuple[int, int]]:
    """The header and the address of each term."""
    open_sums: set[int | None] = set()
    unitary_slots: dict[int | None, bool] = {}

    def is_unitary(x: Operand) -> bool:
        return unitary_slots.get(x.number, False) if isinstance(x, Slot) else x.field.direction is not None

    for term in group.terms:
        open_sums -= {x.number for x in term.factors if isinstance(x, Slot)}
        address = 0 if term.polynomials is None else term.polynomials.ctypes.data
        adds, unitary = term.slot in open_sums, not term.is_sum and all(map(is_unitary, term.factors))
        direct = not looks_ahead and all(isinstance(x, Factor) for x in term.factors)
        flags = encoding.ADD * adds | encoding.UNITARY * unitary | encoding.DIRECT * direct
        yield term.header | flags, address
        unitary_slots[term.slot] = unitary and not adds and term.scalar is None and term.weight is None
        open_sums.add(term.slot)
    for test, following in zip_longest(group.tests, group.tests[1:]):
        flags = (
            encoding.STORED * (test.stored is not None)
            | encoding.UNPROPOSED * test.unproposed
            | encoding.LAST_OF_KIND * (following is None or following.slope != test.slope)
        )
        yield test.halves[0].header | flags | test.slope << encoding.PARAMETER_SHIFT, test.function
        yield test.halves[1].header | test.letters << encoding.PARAMETER_SHIFT, test.table.ctypes.data


def _shared_descriptor(layout: Layout, group: Group, output_width: int) -> np.ndarray:
    """All but the columns that `_own_columns` fills."""
    looks_ahead = sum(field.data.nbytes for field in group.fields_read) > CACHED_BYTES
    terms = [word for pair in _terms(group, looks_ahead) for word in pair]
    operands = [
        encoding.DAGGER * x.dagger
        | (
            (encoding.FREE + x.number) * layout.storage.item_bytes(True) | encoding.IN_SCRATCH
            if isinstance(x, Slot)
            else group.columns[x.field, x.offset] << encoding.COLUMN_SHIFT
        )
        for x in group.operands
    ]
    in_fields = [code for code in operands if not code & encoding.IN_SCRATCH] + [0] * encoding.STAPLE
    width = 1 + len(group.columns)
    next_row = [code + (width << encoding.COLUMN_SHIFT) for code in in_fields[: encoding.STAPLE]]
    weights = [group.columns[x.field, x.offset] << encoding.COLUMN_SHIFT if x else 0 for x in group.weights]
    words = [*[0] * encoding.HEADERS, *terms, *operands, *next_row]
    descriptor = np.array(words + weights, np.int64)
    descriptor[encoding.WIDTH] = width
    descriptor[encoding.FIRST_REFERENCE] = encoding.HEADERS + len(terms)
    descriptor[encoding.SCALAR_TARGET] = bool(group.targets) and not group.targets[0].matrix
    descriptor[encoding.SUMMED] = len(group.terms)
    descriptor[encoding.LOOK_AHEAD] = width * looks_ahead
    descriptor[encoding.TERMS] = len(terms) // 2
    descriptor[encoding.SPARE] = encoding.FREE + group.slots
    descriptor[encoding.POSITION_WEIGHTS] = len(words) if weights else 0
    descriptor[encoding.OUTPUT_WIDTH] = output_width
    descriptor[encoding.TARGETS] = len(group.targets)
    return descriptor


def _own_columns(descriptor: np.ndarray, group: Group, table: np.ndarray, output: int) -> None:
    high, low = divmod(group.tag, 2**encoding.TAG_BITS)
    descriptor[encoding.TABLE] = table.ctypes.data
    descriptor[encoding.ROWS] = len(table)
    descriptor[encoding.TAG] = group.tag
    descriptor[encoding.PURPOSE] = low << encoding.TAG_SHIFT | high
    descriptor[encoding.OUTPUT] = output
    descriptor[encoding.OUTPUTS] = group.outputs
    descriptor[encoding.WALKS] = group.walks
    descriptor[encoding.STORES_ODD_PART] = group.stores_odd_part
    if group.bounds is not None:
        descriptor[encoding.PARTS] = len(group.bounds) - 1
        descriptor[encoding.BOUNDS] = group.bounds.ctypes.data
