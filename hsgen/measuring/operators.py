"""Measures the operators of `model/channels.py` on each slice, level by level."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import ceil

import numpy as np

from hsgen.measuring.loops import path_product
from hsgen.measuring.slices import SliceMeans
from hsgen.measuring.smoothing import Blocking, Smearing, SmoothedCopy, Smoother
from hsgen.model.channels import Channel, Combination, is_line, stride_at
from hsgen.model.observable import TracePolynomial
from hsgen.model.paths import Path, from_legs
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.sampling.field import GaugeField, daggered


class Lines:
    """Lines round the lattice in one direction, made of links whose stride need not divide its extent.

    Where a line has an odd number of links, blocking leaves one over. It is kept as it was before.
    """

    def __init__(self, field: GaugeField, direction: int) -> None:
        self.field, self.direction, self.extent = field, direction, field.theory.lattice[direction]
        self._left_over: dict[int, Field] = {}

    def before_blocking(self, stride: int) -> list[Smoother]:
        if not self.extent & stride:
            return []
        kept = self._left_over[stride] = Field(self.field.layout)
        copy = Group(self.field.cells, (kept,), (Product(self.field.path((self.direction, 1))),))
        program = Program(self.field.layout, [copy])
        return [lambda: self.field.link_kernel.run(program, modes.STORE_SUM)]

    def product(self, stride: int) -> Product:
        """As many links of this stride as fit, and then those left over, from the longest down."""
        field, mu = self.field, self.direction
        whole = path_product(field, from_legs((mu, self.extent // stride)), stride).factors
        rest = [
            Factor(kept, field.offset((mu, self.extent - self.extent % (2 * length))))
            for length, kept in reversed(self._left_over.items())
        ]
        return Product((*whole, *rest))

    def starts(self, stride: int) -> np.ndarray:
        """Cells that give each distinct line equally often."""
        cells = self.field.cells
        return cells if self.extent % stride else cells[:, cells[self.direction] < stride]


class Level:
    """The operators of one stride. Each polynomial is evaluated once on each shape of loop."""

    def __init__(
        self, field: GaugeField, stride: int, lines: dict[int, Lines], combinations: Sequence[Combination]
    ) -> None:
        self.field, self.stride, self._lines = field, stride, lines
        wanted = _by_path(combinations)
        outputs = [(path, polynomial) for path, polynomials in wanted.items() for polynomial in polynomials]
        places = {output: number for number, output in enumerate(outputs)}
        self._coefficients = np.zeros((len(combinations), len(outputs)))
        for row, combination in zip(self._coefficients, combinations, strict=True):
            for path, polynomial, coefficient in combination:
                row[places[path, polynomial]] += coefficient
        groups = [self._group(path, polynomials) for path, polynomials in wanted.items()]
        self._program = Program(field.layout, groups, by_lane=True)
        self._slice_means = SliceMeans(self._program)
        self.values = np.empty(0)

    def _group(self, path: Path, polynomials: list[TracePolynomial]) -> Group:
        field = self.field
        if is_line(path, field.theory):
            lines = self._lines[path[0].direction]
            cells, loop = lines.starts(self.stride), lines.product(self.stride)
        else:
            cells, loop = field.cells, path_product(field, path, self.stride)
        middle = (len(loop.factors) + 1) // 2
        first = replace(loop, factors=loop.factors[:middle], polynomials=encode(list(map(dict, polynomials))))
        second = Product(daggered(loop.factors[middle:]) or (field.identity,))
        return Group(cells, terms=(first, second), outputs=len(polynomials))

    def measure(self) -> None:
        """Leaves [combination][slice] in `values`."""
        self.field.measure_kernel.run(self._program)
        self.values = self._coefficients @ self._slice_means()


def _by_path(combinations: Iterable[Combination]) -> dict[Path, list[TracePolynomial]]:
    wanted: dict[Path, dict[TracePolynomial, None]] = {}
    for combination in combinations:
        for path, polynomial, _ in combination:
            wanted.setdefault(path, {})[polynomial] = None
    return {path: list(polynomials) for path, polynomials in wanted.items()}


class SliceOperators:
    """One chain smears, measures and blocks a copy of the field, as often as the channels have levels."""

    def __init__(self, original: GaugeField, channels: Sequence[Channel]) -> None:
        theory, layout = original.theory, original.layout
        self._slices = channels[0].slices
        by_level: dict[int, list[Combination]] = {}
        columns: dict[int, list[str]] = {}
        for channel in channels:
            for operator, names in zip(channel.operators, channel.columns(), strict=True):
                by_level.setdefault(operator.level, []).extend(operator.components)
                columns.setdefault(operator.level, []).extend(names)
        self._columns = [name for level in sorted(columns) for name in columns[level]]

        shapes = _by_path(x for combinations in by_level.values() for x in combinations)
        wound = sorted({path[0].direction for path in shapes if is_line(path, theory)})
        left_over = sum((theory.lattice[mu] % stride_at(max(by_level))).bit_count() for mu in wound)
        # At each level a cell has an address for each link of a loop, and a site a value for each polynomial.
        words = sum(
            len(path) + len(polynomials) * layout.storage.width for path, polynomials in shapes.items()
        )
        tables = ceil(8 * words * len(by_level) / layout.storage.item_bytes(True))
        self._copy = SmoothedCopy(original, theory.dimension - 1 + left_over + tables)

        field = self._copy.field
        spares = [Field(layout) for _ in range(theory.dimension - 1)]
        lines = {mu: Lines(field, mu) for mu in wound}
        self._levels: list[Level] = []
        self._chain: list[Smoother] = []
        for level in sorted(by_level):
            stride = stride_at(level)
            if stride > 1:
                self._chain += [step for x in lines.values() for step in x.before_blocking(stride // 2)]
                self._chain.append(Blocking(field, spares, stride // 2))
            if level:
                self._chain.append(Smearing(field, spares, stride))
            self._levels.append(Level(field, stride, lines, by_level[level]))
            self._chain.append(self._levels[-1].measure)

    def measure(self) -> dict[str, float]:
        self._copy.smooth(self._chain)
        values = np.concatenate([level.values[:, self._slices] for level in self._levels])
        return dict(zip(self._columns, values.ravel().tolist(), strict=True))
