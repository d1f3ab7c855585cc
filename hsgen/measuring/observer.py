"""Measures a gauge field. Every loop is two products and a polynomial in the traces of A B†."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from hsgen.measuring.topology import Topology
from hsgen.model.loop_action import LoopAction
from hsgen.model.loops import parse_loop
from hsgen.model.paths import Path, from_legs, line_direction, rectangle
from hsgen.model.representation import FUNDAMENTAL
from hsgen.model.request import Request
from hsgen.model.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import Polynomial, encode
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.sampling.field import GaugeField

__all__ = ["Observer", "Request"]

# What one polynomial adds to: observables, each with a weight.
Shares = dict[str, float]
Monomials = tuple[tuple[tuple[int, ...], complex], ...]

TRACE = LoopAction(((FUNDAMENTAL, 1.0),))


@cache
def _monomials(action: LoopAction, N: int) -> Monomials:
    return tuple(action.terms(N).items())


class Observer:
    def __init__(
        self,
        field: GaugeField,
        request: Request | None = None,
        extra_actions: Mapping[str, Theory] | None = None,
    ) -> None:
        """`extra_actions` names other theories on this lattice, whose action per site is measured too."""
        request = request or Request()
        request.check(field.theory)
        self.field, self.request = field, request
        self._wanted: dict[Path, dict[Monomials, Shares]] = {}
        self._segments: list[Group] = []
        self.names: list[str] = []
        self._add_plaquettes()
        self._add_terms()
        for mu in reversed(range(field.theory.dimension)):
            self._add_lines(mu)
        self._add_requested()
        for name, theory in {"action": field.theory, **(extra_actions or {})}.items():
            self._add_action(name, theory)
        groups = [self._group(path, list(parts)) for path, parts in self._wanted.items()]
        self.segments, self.loops = Program(field.layout, self._segments), Program(field.layout, groups)
        self.names.sort(key=lambda name: (not name.startswith("chi["), name != "action"))
        outputs = [shares for parts in self._wanted.values() for shares in parts.values()]
        self.weights = np.array([[shares.get(name, 0.0) for shares in outputs] for name in self.names])
        self.topology = Topology(field, request) if request.wants_topology else None

    def _is_line(self, path: Path) -> bool:
        return line_direction(path) is not None and len(path) == self.field.theory.starts(path)

    def _add(self, name: str, path: Path, polynomial: Polynomial, weight: float = 1.0) -> None:
        """Adds to an observable the polynomial's mean over the loops of one shape, times the weight."""
        theory, mu = self.field.theory, path[0].direction
        # Every lane that a line passes through measures it.
        rows = theory.volume * (self.field.layout.splits[mu] / len(path) if self._is_line(path) else 1)
        shares = self._wanted.setdefault(path, {}).setdefault(tuple(polynomial.items()), {})
        shares[name] = shares.get(name, 0.0) + weight / rows
        if name not in self.names:
            self.names.append(name)

    def _add_exponent(self, name: str, path: Path, action: LoopAction, weight: float = 1.0) -> None:
        """A character is evaluated once, however many observables hold it."""
        N = self.field.theory.N
        for representation, coupling in action.characters:
            character = _monomials(LoopAction(((representation, 1.0),)), N)
            self._add(name, path, dict(character), weight * coupling)
        if not action.characters or action != LoopAction(action.characters):
            self._add(name, path, dict(_monomials(replace(action, characters=()), N)), weight)

    def _group(self, path: Path, polynomials: list[Monomials]) -> Group:
        field, mu = self.field, path[0].direction
        if self._is_line(path):
            cells, (a, b) = field.slice_at(mu, 0), (self._line_term(mu), Product((field.identity,)))
        else:
            cells, (a, b) = field.cells, field.halves_of(path)
        code = encode([dict(monomials) for monomials in polynomials])
        return Group(cells, terms=(replace(a, polynomials=code), b), outputs=len(polynomials))

    def _add_plaquettes(self) -> None:
        theory, last = self.field.theory, self.field.theory.dimension - 1
        coupled = (theory.loops.get(rectangle(plane), TRACE).characters for plane in theory.planes)
        representations = (
            FUNDAMENTAL,
            *(x for part in coupled for x, _ in part),
            *self.request.representations,
        )
        for plane, representation in product(theory.planes, dict.fromkeys(representations)):
            side, count = ("temporal", last) if last in plane else ("spatial", len(theory.planes) - last)
            character = LoopAction(((representation, 1.0),))
            self._add_exponent(f"chi[{representation}]", rectangle(plane), character, 1 / len(theory.planes))
            if self.request.split:
                self._add_exponent(f"chi_{side}[{representation}]", rectangle(plane), character, 1 / count)

    def _add_action(self, name: str, theory: Theory) -> None:
        self.names.append(name)
        for path, action in theory.loops.items():
            self._add_exponent(name, path, action, -1 / theory.starts(path))

    def _add_terms(self) -> None:
        theory = self.field.theory
        means = {f"term[{i}]": (term.loop, term.action) for i, term in enumerate(theory.terms, 1)}
        if theory.action is not None:
            means["rectangle"] = parse_loop("rectangle"), TRACE
        for name, (loop, action) in means.items():
            paths = loop.paths(theory.lattice)
            for path in paths:
                self._add_exponent(name, path, action, 1 / len(paths))

    def _line_term(self, mu: int) -> Product:
        """Each rank multiplies its own stretch of a line, so that only the products travel."""
        field, layout = self.field, self.field.layout
        segment = Field(layout, collapsed=(mu,))
        stretch = Product(field.path((mu, layout.local[mu])))
        self._segments.append(Group(field.slice_at(mu, layout.origin[mu]), (segment,), (stretch,)))
        starts = product(range(layout.splits[mu]), layout.bounds[mu][:-1])
        return Product(
            tuple(Factor(segment, field.offset((mu, lane * layout.cells[mu] + x))) for lane, x in starts)
        )

    def _add_lines(self, mu: int) -> None:
        theory, N = self.field.theory, self.field.theory.N
        line = from_legs((mu, theory.lattice[mu]))
        action, last = theory.loops.get(line, LoopAction()), mu == theory.dimension - 1
        name = "polyakov" if last else f"polyakov{mu}"
        powers = max(len(action.double_traces), self.request.polyakov_powers * last)
        for n in range(1, max(powers, last) + 1):
            self._add(f"{name}_abs2[{n}]", line, {(-n, n): 1.0})
        for n, (part, phase) in product(range(1, max(powers, 1) + 1), (("re", 1), ("im", -1j))):
            names = [f"{name}_{part}[{n}]"] if powers and (n > 1 or not last) else []
            if n == 1:
                names += [f"_{part}{mu}", f"polyakov_{part}"][: 1 + last]
            for each in names:
                self._add(each, line, {(n,): phase / N})
        for representation, _ in action.characters:
            self._add_exponent(f"{name}_chi[{representation}]", line, LoopAction(((representation, 1.0),)))

    def _add_requested(self) -> None:
        theory = self.field.theory
        for width, height in dict.fromkeys(self.request.wilson_loops):
            rectangles = list(product(theory.planes, dict.fromkeys([(width, height), (height, width)])))
            for plane, sides in rectangles:
                self._add_exponent(
                    f"wilson[{width}x{height}]", rectangle(plane, sides), TRACE, 1 / len(rectangles)
                )
        for mu in range(theory.dimension * self.request.link_trace):
            self._add_exponent("link_trace", from_legs((mu, 1)), TRACE, 1 / theory.dimension)

    def measure(self) -> dict[str, float]:
        self.field.link_kernel.run(self.segments, modes.STORE_SUM)
        self.field.measure_kernel.run(self.loops)
        values = dict(zip(self.names, (self.weights @ self.loops.totals()).tolist(), strict=True))
        for mu in range(self.field.theory.dimension):
            values[f"polyakov_abs[{mu}]"] = abs(complex(values.pop(f"_re{mu}"), values.pop(f"_im{mu}")))
        return values | self.topology.measure() if self.topology else values
