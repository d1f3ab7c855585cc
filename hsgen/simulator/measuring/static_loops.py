"""Measures the loops of `simulator/observables/static_loops.py`, for one axis and one distance at a time.

Each site holds the smeared lines that leave it, and the link in time at their far end. A step in r lengthens
each line by one product. A step in t carries it to the next slice by two. So all sizes share their products,
and no table grows with the distance.
"""

from functools import partial
from itertools import chain, cycle
from math import ceil
from typing import NamedTuple

import numpy as np

from hsgen.generator.theory.paths import rectangle
from hsgen.runtime import modes
from hsgen.runtime.engine import Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Operand, Product, Program, Slot
from hsgen.simulator.measuring.smoothing import LONG_SMEARING, Smearing, SmoothedCopy, Smoother
from hsgen.simulator.measuring.sums import SliceMeans
from hsgen.simulator.observables.static_loops import StaticLoops
from hsgen.simulator.sampling.field import GaugeField


class _Sides(NamedTuple):
    """`far` includes the twist of the strip between it and the site."""

    lines: list[Field]
    far: Field


class StaticLoopMeans:
    def __init__(self, original: GaugeField, loops: StaticLoops) -> None:
        theory, layout, levels = original.theory, original.layout, len(loops.smearing)
        self.loops, last = loops, theory.dimension - 1
        outputs = len(loops.times) * len(loops.pairs) * len(loops.representations)
        words = len(loops.times) * (levels + 2) + outputs * (layout.storage.width if theory.is_open else 1)
        tables = ceil(2 * 8 * words / layout.storage.item_bytes(True))
        self._copy = SmoothedCopy(original, levels * (len(loops.axes) + 2) + last + 2 + tables)
        self.field = field = self._copy.field

        def link_like() -> Field:
            return Field(layout, direction=last)

        self._smeared = {
            mu: [link_like() for _ in range(levels - 1)] + [field.links[mu]] for mu in loops.axes
        }
        # One set is lengthened into the other.
        sides = [_Sides([link_like() for _ in range(levels)], link_like()) for _ in range(2)]
        spares = [Field(layout) for _ in range(last)]
        self._chain: list[Smoother] = []
        smearing = Smearing(field, spares, 1, LONG_SMEARING) if last > 1 else None
        for level, steps in enumerate(np.diff([0, *loops.smearing])):
            self._chain += [partial(smearing, int(steps) // len(LONG_SMEARING))] if smearing else []
            self._chain += [partial(self._keep, level)] * (level < levels - 1)
        self._lengthening = {
            mu: [self._lengthened(mu, old, new) for old, new in ((None, sides[0]), sides, sides[::-1])]
            for mu in loops.axes
        }
        self._closing = [Program(layout, [self._closed(x)], by_lane=theory.is_open) for x in sides]
        self._slice_means = {x: SliceMeans(x) for x in self._closing if theory.is_open}
        self._kernel = Kernel(layout, "transport", field.threads, work=2 * levels)
        self._columns = [
            name for x in loops.representations for r in loops.distances for name in loops.columns(x, r)
        ]

    def _keep(self, level: int) -> None:
        for mu, kept in self._smeared.items():
            kept[level].copy_from(self.field.links[mu])

    def _lengthened(self, mu: int, old: _Sides | None, new: _Sides) -> Program:
        field, last = self.field, self.field.theory.dimension - 1
        step, twist = field.offset(mu, 1), field.at_start(field.weights.twist(rectangle((mu, last))))
        products = [
            Product((Factor(link, field.here), *([Factor(old.lines[level], step)] if old else [])))
            for level, link in enumerate(self._smeared[mu])
        ]
        products.append(Product((Factor(old.far if old else field.links[last], step),), twist))
        groups = [
            Group(field.cells, (x,), (y,)) for x, y in zip((*new.lines, new.far), products, strict=True)
        ]
        return Program(field.layout, groups)

    def _closed(self, sides: _Sides) -> Group:
        """Its outputs are [t][pair of levels][representation]."""
        field, loops, group = self.field, self.loops, self.field.theory.group
        last, levels = field.theory.dimension - 1, len(sides.lines)
        code = encode(
            [
                {powers: float(x) / group.dimension_of(each) for powers, x in group.character(each).items()}
                for each in loops.representations
            ]
        )
        carried: list[Operand] = [Factor(line, field.here) for line in sides.lines]
        terms = []
        for t in loops.times:
            for level in range(levels if t else 0):
                near, far = (Factor(x, field.offset(last, t - 1)) for x in (field.links[last], sides.far))
                slot = level + t % 2 * levels
                terms.append(Product((near.dag(), carried[level], far), slot=slot))
                carried[level] = Slot(slot)
            later = [Factor(line, field.offset(last, t)) for line in sides.lines]
            terms += [Product((carried[i], later[j]), polynomials=code) for i, j in loops.pairs]
        count = len(loops.representations)
        outputs = count * len(loops.times) * len(loops.pairs)
        return Group(field.cells, terms=tuple(terms), tag=count if count > 1 else 0, outputs=outputs)

    def _means(self, program: Program) -> np.ndarray:
        """[t][pair of levels and representation]"""
        self._kernel.run(program)
        times, slices = self.loops.times, self.loops.slices
        if program not in self._slice_means:
            return program.totals().reshape(len(times), -1) / self.field.theory.volume
        by_start = self._slice_means[program]().reshape(len(times), -1, self.field.theory.lattice[-1])
        return np.array([by_start[t][:, slices.start : slices.stop - t].mean(axis=1) for t in times])

    def measure(self) -> dict[str, float]:
        self._copy.smooth(self._chain)
        means = []
        for first, *later in self._lengthening.values():
            steps = zip(
                self.loops.distances, chain([first], cycle(later)), cycle(self._closing), strict=False
            )
            for _, lengthening, closing in steps:
                self.field.link_kernel.run(lengthening, modes.STORE_SUM)
                means.append(self._means(closing))
        over_axes = np.reshape(means, (len(self.loops.axes), -1, len(self.loops.representations))).mean(
            axis=0
        )
        return dict(zip(self._columns, over_axes.T.ravel().tolist(), strict=True))
