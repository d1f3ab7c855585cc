"""Measures means of loops. Every loop is two products A and B, and polynomials in the traces of A B†."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import isclose

import numpy as np

from hsgen.generator.theory.clover import DUAL_PLANES, clover_loops
from hsgen.generator.theory.paths import Path, line_direction
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.simulator.measuring.field_means import FieldMeans
from hsgen.simulator.observables.observable import Observable, Quantity, TracePolynomial
from hsgen.simulator.sampling.clovers import Clovers
from hsgen.simulator.sampling.field import GaugeField

# For each loop and polynomial, its coefficient in each observable that holds it.
Wanted = dict[Path, dict[TracePolynomial, dict[str, float]]]


def _take_clover_charge(field: GaugeField, wanted: Wanted) -> dict[str, float]:
    """Removes the θ term's 96 loops, if they occur only as that sum, which clovers give faster."""
    if field.theory.written.theta is None:
        return {}
    trace = (((1,), 1 / field.theory.N),)
    loops = [(sign, path) for sign in (1, -1) for path in clover_loops(sign)]
    if any(list(wanted.get(path, ())) != [trace] for _, path in loops):
        return {}
    shares = wanted[loops[0][1]][trace]
    for sign, path in loops:
        own = wanted[path][trace]
        if own.keys() != shares.keys() or not all(isclose(sign * own[name], x) for name, x in shares.items()):
            return {}
    for _, path in loops:
        del wanted[path]
    return shares


class LoopMeans:
    """Each polynomial is summed once over each shape of loop. The observables are linear in those sums."""

    def __init__(self, field: GaugeField, observables: Sequence[Observable]) -> None:
        self.field, self.names = field, [observable.name for observable in observables]
        wanted: Wanted = {}
        for observable in sorted(observables, key=lambda x: x.quantity in (Quantity.ACTION, Quantity.SLOPE)):
            for path, polynomial, coefficient in observable.means:
                shares = wanted.setdefault(path, {}).setdefault(polynomial, {})
                shares[observable.name] = shares.get(observable.name, 0.0) + coefficient / self._rows(path)
        self._segments: list[Group] = []
        clover_shares = _take_clover_charge(field, wanted)
        groups = [self._group(path, list(polynomials)) for path, polynomials in wanted.items()]
        if clover_shares:
            self._add_clover_charge(groups)
        self.segments, self.loops = Program(field.layout, self._segments), Program(field.layout, groups)
        sums = [shares for polynomials in wanted.values() for shares in polynomials.values()]
        sums += [clover_shares] * len(DUAL_PLANES) if clover_shares else []
        self.coefficients = np.array([[shares.get(name, 0.0) for shares in sums] for name in self.names])
        self._with_scalars = (
            FieldMeans(field, observables) if any(x.field_means for x in observables) else None
        )

    def _is_line(self, path: Path) -> bool:
        return line_direction(path) is not None and len(path) == self.field.theory.starts(path)

    def _rows(self, path: Path) -> float:
        """The total weight of the summed values. Every lane that a line passes through measures it."""
        theory, lanes = self.field.theory, self.field.layout.splits[path[0].direction]
        return theory.volume * theory.mean_weight(path) * (lanes / len(path) if self._is_line(path) else 1)

    def _group(self, path: Path, polynomials: list[TracePolynomial]) -> Group:
        field, mu = self.field, path[0].direction
        if self._is_line(path):
            cells, (a, b) = field.slice_at(mu, 0), (self._line(mu), Product((field.identity,)))
        else:
            cells, (a, b) = field.cells, field.halves_of(path)
        code = encode([dict(polynomial) for polynomial in polynomials])
        weight = field.at_start(field.weights.weight(path))
        return Group(cells, terms=(replace(a, polynomials=code), b), outputs=len(polynomials), weight=weight)

    def _add_clover_charge(self, groups: list[Group]) -> None:
        """Tr G G̃ is twice Re Tr C G̃, for G = C - C†."""
        field, clovers = self.field, Clovers(self.field)
        self._segments += [clovers.storing(plane, field.cells) for plane in clovers.stored]
        code = encode([{(1,): 0.5 / field.theory.N}])
        for planes in DUAL_PLANES:
            a, b = (Factor(clovers.stored[plane], field.here) for plane in planes)
            groups.append(
                Group(field.cells, terms=(Product((a,), polynomials=code), Product((b.dag(),))), outputs=1)
            )

    def _line(self, mu: int) -> Product:
        """Each rank multiplies its own stretch of a line, so that only the products travel."""
        field, layout = self.field, self.field.layout
        segment = Field(layout, collapsed=(mu,))
        stretch = Product(field.path((mu, layout.local[mu])))
        self._segments.append(Group(field.slice_at(mu, layout.origin[mu]), (segment,), (stretch,)))
        starts = product(range(layout.splits[mu]), layout.bounds[mu][:-1])
        return Product(
            tuple(Factor(segment, field.offset((mu, lane * layout.cells[mu] + x))) for lane, x in starts)
        )

    def measure(self) -> dict[str, float]:
        self.field.link_kernel.run(self.segments, modes.STORE_SUM)
        self.field.measure_kernel.run(self.loops)
        values = self.coefficients @ self.loops.totals()
        if self._with_scalars:
            values += self._with_scalars.measure()
        return dict(zip(self.names, values.tolist(), strict=True))
