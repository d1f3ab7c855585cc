"""Measures the operators of `simulator/observables/channels.py` on each slice, level by level."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from math import ceil

import numpy as np

from hsgen.generator.theory.paths import Path, from_legs, is_line
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.simulator.measuring.loops import path_product
from hsgen.simulator.measuring.smoothing import Blocking, Smearing, SmoothedCopy, Smoother
from hsgen.simulator.measuring.sums import Halves, SliceMeans, Sums
from hsgen.simulator.observables.channels import Channel, stride_at
from hsgen.simulator.observables.observable import Observable
from hsgen.simulator.sampling.field import GaugeField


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
        copy = Group(self.field.cells, (kept,), (self.field.straight(self.direction, 1),))
        program = Program(self.field.layout, [copy])
        return [lambda: self.field.link_kernel.run(program, modes.STORE_SUM)]

    def product(self, stride: int) -> Product:
        """As many links of this stride as fit, and then those left over, from the longest down."""
        field, mu = self.field, self.direction
        whole = path_product(field, from_legs((mu, self.extent // stride)), stride).factors
        rest = [
            Factor(kept, field.offset(mu, self.extent - self.extent % (2 * length)))
            for length, kept in reversed(self._left_over.items())
        ]
        return Product((*whole, *rest))

    def starts(self, stride: int) -> np.ndarray:
        """Cells that give each distinct line equally often."""
        cells = self.field.cells
        return cells if self.extent % stride else cells[:, cells[self.direction] < stride]


class Level:
    """The means of observables over each slice, on links of one stride."""

    def __init__(
        self, field: GaugeField, stride: int, lines: dict[int, Lines], observables: Sequence[Observable]
    ) -> None:
        self.field, self.stride, self._lines = field, stride, lines
        rows = [observable.means for observable in observables]
        self._sums = Sums(field, chain(*rows), self._halves, by_lane=True)
        self._coefficients = self._sums.coefficients(rows)
        self._slice_means = [SliceMeans(program) for program in self._sums.programs]
        self.values = np.empty(0)

    def _halves(self, path: Path) -> Halves:
        field = self.field
        if is_line(path, field.theory.lattice):
            lines = self._lines[path[0].direction]
            return lines.starts(self.stride), *field.halves(lines.product(self.stride))
        return field.cells, *field.halves(path_product(field, path, self.stride))

    def measure(self) -> None:
        """Leaves [observable][slice] in `values`."""
        self._sums.run()
        self.values = self._coefficients @ np.concatenate([means() for means in self._slice_means])


class SliceOperators:
    """One chain smears, measures and blocks a copy of the field, as often as the channels have levels."""

    def __init__(self, original: GaugeField, channels: Sequence[Channel]) -> None:
        theory, layout = original.theory, original.layout
        self._slices = channels[0].slices
        by_level: dict[int, list[Observable]] = defaultdict(list)
        columns: dict[int, list[str]] = defaultdict(list)
        for channel in channels:
            for operator, names in zip(channel.operators, channel.columns(), strict=True):
                by_level[operator.level] += operator.observables
                columns[operator.level] += names
        self._columns = [name for level in sorted(columns) for name in columns[level]]
        sums = {(mean.path, mean.polynomial) for x in chain(*by_level.values()) for mean in x.means}
        paths = {path for path, _ in sums}
        wound = sorted({path[0].direction for path in paths if is_line(path, theory.lattice)})
        left_over = sum((theory.lattice[mu] % stride_at(max(by_level))).bit_count() for mu in wound)
        # At each level a cell has an address for each link of a loop, and a site a value for each polynomial.
        words = sum(map(len, paths)) + len(sums) * layout.storage.width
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
            self._levels.append(Level(field, stride, lines, by_level[level]))
            self._chain.append(self._levels[-1].measure)

    def measure(self) -> dict[str, float]:
        self._copy.smooth(self._chain)
        values = np.concatenate([level.values[:, self._slices] for level in self._levels])
        return dict(zip(self._columns, values.ravel().tolist(), strict=True))
