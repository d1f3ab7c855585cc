"""Measures a gauge field. Every loop is two products and a polynomial in the traces of A B†."""

from itertools import product

import numpy as np

from hsgen.model.representation import FUNDAMENTAL
from hsgen.model.request import Request
from hsgen.model.theory import LoopAction
from hsgen.runtime import modes
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import Polynomial, encode
from hsgen.runtime.program import Factor, Group, Program, Term
from hsgen.simulation.exponents import loop_exponent, normalised_character
from hsgen.simulation.field import GaugeField
from hsgen.simulation.topology import Topology

__all__ = ["Observer", "Request"]

# What one polynomial adds to: observables, each with a weight.
Shares = dict[str, float]


class Observer:
    def __init__(self, field: GaugeField, request: Request = Request()) -> None:  # noqa: B008
        request.check(field.theory)
        self.field, self.request = field, request
        self._groups: list[Group] = []
        self._shares: list[Shares] = []
        self._segments: list[Group] = []
        self._add_plaquettes()
        for mu in reversed(range(field.theory.dimension)):
            self._add_lines(mu)
        self._add_requested()
        self.segments, self.loops = Program(field.layout, self._segments), Program(field.layout, self._groups)
        names = dict.fromkeys(name for shares in self._shares for name in shares)
        self.names = sorted(names, key=lambda name: (not name.startswith("chi["), name != "action"))
        self.weights = np.array([[shares.get(name, 0.0) for shares in self._shares] for name in self.names])
        self.topology = Topology(field, request) if request.wants_topology else None

    def _add(
        self, cells: np.ndarray, terms: tuple[Term, Term], parts: list[tuple[Polynomial, Shares]]
    ) -> None:
        first = Term(terms[0].factors, terms[0].scalar, polynomials=encode([terms for terms, _ in parts]))
        self._groups.append(Group(cells, terms=(first, terms[1]), outputs=len(parts)))
        self._shares += [shares for _, shares in parts]

    def _add_plaquettes(self) -> None:
        theory, beta = self.field.theory, dict(self.field.theory.beta)
        last = theory.dimension - 1
        characters = {
            representation: normalised_character(representation, theory.N)
            for representation in (FUNDAMENTAL, *beta, *self.request.representations)
        }
        for plane in theory.planes:
            side, count = ("temporal", last) if last in plane else ("spatial", len(theory.planes) - last)
            parts: list[tuple[Polynomial, Shares]] = []
            for representation, character in characters.items():
                shares = {
                    f"chi[{representation}]": 1 / len(theory.planes),
                    "action": -beta.get(representation, 0),
                }
                if self.request.split:
                    shares[f"chi_{side}[{representation}]"] = 1 / count
                parts.append((character, {name: weight / theory.volume for name, weight in shares.items()}))
            self._add(self.field.cells, self.field.halves(plane), parts)

    def _line_term(self, mu: int) -> Term:
        """Each rank multiplies its own stretch of a line, so that only the products travel."""
        field, layout = self.field, self.field.layout
        segment = Field(layout, collapsed=(mu,))
        stretch = Term(field.path((mu, layout.local[mu])))
        self._segments.append(Group(field.slice_at(mu, layout.origin[mu]), (segment,), (stretch,)))
        starts = product(range(layout.splits[mu]), layout.bounds[mu][:-1])
        return Term(
            tuple(Factor(segment, field.offset((mu, lane * layout.cells[mu] + x))) for lane, x in starts)
        )

    def _add_lines(self, mu: int) -> None:
        theory, N = self.field.theory, self.field.theory.N
        # Every lane that a line passes through measures it.
        share = theory.lattice[mu] / (theory.volume * self.field.layout.splits[mu])
        line = next((line for line in theory.deformations if line.direction == mu), None)
        action = theory.line_action(line) if line else LoopAction()
        last = mu == theory.dimension - 1
        name = "polyakov" if last else f"polyakov{mu}"
        powers = max(len(action.double_traces), self.request.polyakov_powers * last)
        parts: list[tuple[Polynomial, Shares]] = []
        for n in range(1, max(powers, last) + 1):
            parts.append(({(-n, n): 1.0}, {f"{name}_abs2[{n}]": share}))
        for n, (part, phase) in product(range(1, max(powers, 1) + 1), (("re", 1), ("im", -1j))):
            names = [f"{name}_{part}[{n}]"] if powers and (n > 1 or not last) else []
            if n == 1:
                names += [f"_{part}{mu}", f"polyakov_{part}"][: 1 + last]
            parts.append(({(n,): phase / N}, dict.fromkeys(names, share)))
        for representation, _ in action.characters:
            parts.append((normalised_character(representation, N), {f"{name}_chi[{representation}]": share}))
        if line:
            parts.append((loop_exponent(action, N), {"action": -share / theory.lattice[mu]}))
        self._add(self.field.slice_at(mu, 0), (self._line_term(mu), Term((self.field.identity,))), parts)

    def _add_requested(self) -> None:
        field, theory = self.field, self.field.theory
        trace: Polynomial = {(1,): 1 / (theory.N * theory.volume)}
        for width, height in dict.fromkeys(self.request.wilson_loops):
            rectangles = list(product(theory.planes, dict.fromkeys([(width, height), (height, width)])))
            for plane, sides in rectangles:
                shares = {f"wilson[{width}x{height}]": 1 / len(rectangles)}
                self._add(field.cells, field.halves(plane, sides), [(trace, shares)])
        for mu in range(theory.dimension * self.request.link_trace):
            terms = Term(field.path((mu, 1))), Term((field.identity,))
            self._add(field.cells, terms, [(trace, {"link_trace": 1 / theory.dimension})])

    def measure(self) -> dict[str, float]:
        self.field.link_kernel.run(self.segments, modes.STORE_SUM)
        self.field.measure_kernel.run(self.loops)
        values = dict(zip(self.names, (self.weights @ self.loops.totals()).tolist(), strict=True))
        for mu in range(self.field.theory.dimension):
            values[f"polyakov_abs[{mu}]"] = abs(complex(values.pop(f"_re{mu}"), values.pop(f"_im{mu}")))
        return values | self.topology.measure() if self.topology else values
