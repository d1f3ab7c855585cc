"""Measures the operators of `simulator/observables/channels.py` on each slice, level by level."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from hsgen.generator.theory.paths import Path, from_legs
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.simulator.measuring.field_means import FieldSums
from hsgen.simulator.measuring.loops import path_product
from hsgen.simulator.measuring.slices import SliceMeans
from hsgen.simulator.measuring.smoothing import Blocking, Smearing, SmoothedCopy, Smoother
from hsgen.simulator.observables.channels import Channel, Combination, is_line, stride_at
from hsgen.simulator.observables.observable import FieldMean, TracePolynomial
from hsgen.simulator.sampling.field import GaugeField, daggered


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
    """Operators of one stride, all with scalars or all without. No polynomial is evaluated twice."""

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
        self._run: Callable[[Program], None] = field.measure_kernel.run
        if _has_scalars(combinations[0]):
            sums = FieldSums(field, wanted)
            groups, self._run = sums.groups, sums.run
        else:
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
        self._run(self._program)
        self.values = self._coefficients @ self._slice_means()


def _has_scalars(combination: Combination) -> bool:
    return isinstance(combination[0], FieldMean)


def _by_path(combinations: Iterable[Combination]) -> dict[Path, list[Any]]:
    """The polynomials of loops, or the monomials with scalars."""
    wanted: dict[Path, dict[Any, None]] = {}
    for combination in combinations:
        for path, polynomial, _ in combination:
            wanted.setdefault(path, {})[polynomial] = None
    return {path: list(polynomials) for path, polynomials in wanted.items()}


class SliceOperators:
    """One chain smears, measures and blocks a copy of the field, as often as the channels have levels."""

    def __init__(self, original: GaugeField, channels: Sequence[Channel]) -> None:
        theory, layout = original.theory, original.layout
        self._slices = channels[0].slices
        by_level: dict[int, dict[bool, list[Combination]]] = {}
        columns: dict[tuple[int, bool], list[str]] = {}
        for channel in channels:
            for operator, names in zip(channel.operators, channel.columns(), strict=True):
                kind = _has_scalars(operator.components[0])
                by_level.setdefault(operator.level, {}).setdefault(kind, []).extend(operator.components)
                columns.setdefault((operator.level, kind), []).extend(names)
        self._columns = [name for level in sorted(columns) for name in columns[level]]

        shapes = _by_path(x for kinds in by_level.values() for part in kinds.values() for x in part)
        wound = sorted({path[0].direction for path in shapes if is_line(path, theory)})
        left_over = sum((theory.lattice[mu] % stride_at(max(by_level))).bit_count() for mu in wound)
        # At each level a cell has an address for each link of a loop, and a site a value for each polynomial.
        words = sum(
            len(path) + len(polynomials) * layout.storage.width for path, polynomials in shapes.items()
        )
        tables = ceil(8 * words * len(by_level) / layout.storage.item_bytes(True))
        self._copy = SmoothedCopy(original, theory.dimension - 1 + left_over + tables)

        field = self._copy.field
        field.scalars = original.scalars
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
            for _, combinations in sorted(by_level[level].items()):
                self._levels.append(Level(field, stride, lines, combinations))
                self._chain.append(self._levels[-1].measure)

    def measure(self) -> dict[str, float]:
        self._copy.smooth(self._chain)
        values = np.concatenate([level.values[:, self._slices] for level in self._levels])
        return dict(zip(self._columns, values.ravel().tolist(), strict=True))
