"""Measures means of loops. Every loop is two products A and B, and polynomials in the traces of A B†."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from hsgen.model.observable import Observable, Quantity, TracePolynomial
from hsgen.model.paths import Path, line_direction
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.sampling.field import GaugeField


class LoopMeans:
    """Each polynomial is summed once over each shape of loop. The observables are linear in those sums."""

    def __init__(self, field: GaugeField, observables: Sequence[Observable]) -> None:
        self.field, self.names = field, [observable.name for observable in observables]
        # For each loop and polynomial, its coefficient in each observable that holds it.
        wanted: dict[Path, dict[TracePolynomial, dict[str, float]]] = {}
        for observable in sorted(observables, key=lambda x: x.quantity in (Quantity.ACTION, Quantity.SLOPE)):
            for path, polynomial, coefficient in observable.means:
                shares = wanted.setdefault(path, {}).setdefault(polynomial, {})
                shares[observable.name] = shares.get(observable.name, 0.0) + coefficient / self._rows(path)
        self._segments: list[Group] = []
        groups = [self._group(path, list(polynomials)) for path, polynomials in wanted.items()]
        self.segments, self.loops = Program(field.layout, self._segments), Program(field.layout, groups)
        sums = [shares for polynomials in wanted.values() for shares in polynomials.values()]
        self.coefficients = np.array([[shares.get(name, 0.0) for shares in sums] for name in self.names])

    def _is_line(self, path: Path) -> bool:
        return line_direction(path) is not None and len(path) == self.field.theory.starts(path)

    def _rows(self, path: Path) -> float:
        """How many values are summed. Every lane that a line passes through measures it."""
        theory, lanes = self.field.theory, self.field.layout.splits[path[0].direction]
        return theory.volume * (lanes / len(path) if self._is_line(path) else 1)

    def _group(self, path: Path, polynomials: list[TracePolynomial]) -> Group:
        field, mu = self.field, path[0].direction
        if self._is_line(path):
            cells, (a, b) = field.slice_at(mu, 0), (self._line(mu), Product((field.identity,)))
        else:
            cells, (a, b) = field.cells, field.halves_of(path)
        code = encode([dict(polynomial) for polynomial in polynomials])
        return Group(cells, terms=(replace(a, polynomials=code), b), outputs=len(polynomials))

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
        return dict(zip(self.names, (self.coefficients @ self.loops.totals()).tolist(), strict=True))
