"""Measures the observables that are sums of means over the whole lattice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product
from math import isclose

import numpy as np

from hsgen.generator.theory.clover import DUAL_PLANES, clover_loops
from hsgen.generator.theory.paths import Path, is_line
from hsgen.generator.theory.polynomial import in_words
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.simulator.measuring.legs import StraightLegs
from hsgen.simulator.measuring.sums import Halves, Sums, loop_group
from hsgen.simulator.observables.observable import Observable, PathMean
from hsgen.simulator.sampling.clovers import Clovers
from hsgen.simulator.sampling.field import GaugeField


class Means:
    def __init__(self, field: GaugeField, observables: Sequence[Observable]) -> None:
        self.field, self.names = field, [observable.name for observable in observables]
        rows = [[self._per_value(mean) for mean in observable.means] for observable in observables]
        # Products that are stored before the sums are taken.
        self._stored: list[Group] = []
        self._clover_shares = _take_clover_charge(field, rows)
        self._clovers = Program(field.layout, self._clover_groups()) if self._clover_shares else None
        self._legs = StraightLegs(field, {mean.path for mean in chain(*rows) if not mean.anchored})
        self._stored += self._legs.storing
        self._sums = Sums(field, chain(*rows), self._halves, self._weighted)
        self._coefficients = self._sums.coefficients(rows)
        self._storing = Program(field.layout, self._stored)

    def _per_value(self, mean: PathMean) -> PathMean:
        """Divided by the total weight of the summed values. Every lane on a line measures that line."""
        theory, path = self.field.theory, mean.path
        total = theory.volume * theory.mean_weight(path)
        if not mean.anchored and is_line(path, theory.lattice):
            total *= self.field.layout.splits[path[0].direction] / len(path)
        return mean._replace(coefficient=mean.coefficient / total)

    def _halves(self, path: Path) -> Halves:
        field, mu = self.field, path[0].direction
        if is_line(path, field.theory.lattice):
            return field.slice_at(mu, 0), self._line(mu), Product((field.identity,))
        return field.cells, *field.halves(self._legs.product(path))

    def _weighted(self, path: Path, group: Group) -> Group:
        return replace(group, weight=self.field.at_start(self.field.weights.weight(path)))

    def _clover_groups(self) -> list[Group]:
        """Tr G G̃ is twice Re Tr C G̃, for G = C - C†."""
        field, clovers, groups = self.field, Clovers(self.field), []
        self._stored += [clovers.storing(plane, field.cells) for plane in clovers.stored]
        for planes in DUAL_PLANES:
            a, b = (Factor(clovers.stored[plane], field.here) for plane in planes)
            trace = ((in_words((1,)), 0.5 / field.theory.N),)
            groups.append(loop_group((field.cells, Product((a,)), Product((b.dag(),))), [trace]))
        return groups

    def _line(self, mu: int) -> Product:
        """Each rank multiplies its own stretch of a line, so that only the products travel."""
        field, layout = self.field, self.field.layout
        segment = Field(layout, collapsed=(mu,))
        stretch = field.straight(mu, layout.local[mu])
        self._stored.append(Group(field.slice_at(mu, layout.origin[mu]), (segment,), (stretch,)))
        parts = product(range(layout.splits[mu]), layout.bounds[mu][:-1])
        starts = (field.offset(mu, lane * layout.cells[mu] + x) for lane, x in parts)
        return Product(tuple(Factor(segment, start) for start in starts))

    def measure(self) -> dict[str, float]:
        self.field.link_kernel.run(self._storing, modes.STORE_SUM)
        self._sums.run()
        values = self._coefficients @ np.concatenate([program.totals() for program in self._sums.programs])
        if self._clovers:
            self.field.measure_kernel.run(self._clovers)
            values += np.multiply(self._clover_shares, self._clovers.totals().sum())
        return dict(zip(self.names, values.tolist(), strict=True))


def _take_clover_charge(field: GaugeField, rows: list[list[PathMean]]) -> list[float]:
    """Removes the θ term's 96 loops from the rows, if they occur only as that sum, which clovers give faster.

    Returns the coefficient of that sum in each row; or nothing.
    """
    if field.theory.written.theta is None:
        return []
    signs = {path: sign for sign in (1, -1) for path in clover_loops(sign)}
    trace, shares = ((in_words((1,)), 1 / field.theory.N),), []
    for row in rows:
        own: dict[Path, float] = defaultdict(float)
        for mean in (mean for mean in row if mean.path in signs):
            if mean.anchored or mean.polynomial != trace:
                return []
            own[mean.path] += signs[mean.path] * mean.coefficient
        shares.append(own[next(iter(signs))])
        if not all(isclose(own[path], shares[-1]) for path in signs):
            return []
    rows[:] = [[mean for mean in row if mean.path not in signs] for row in rows]
    return shares
