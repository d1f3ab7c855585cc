"""A scheme: auxiliaries Q_i with F(U) - Σ w_i |Q_i - h_i|² = Re Tr(f(Q)† U) + terms without U."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hsgen.algebra.coefficient import Coefficient, number
from hsgen.algebra.expression import ONE, Expression, total, variable
from hsgen.algebra.parser import Requirement
from hsgen.algebra.signs import Domain
from hsgen.algebra.words import Space

if TYPE_CHECKING:
    import networkx

MAX_PARTS = 64


@dataclass(frozen=True)
class Auxiliary:
    """Drawn as its shift plus noise; each real component of the noise has variance 1/(2·weight)."""

    name: str
    weight: Coefficient
    shift: Expression
    space: Space = Space.MATRIX

    def __post_init__(self) -> None:
        object.__setattr__(self, "weight", number(self.weight))
        if self.space.is_matrix and not self.shift.is_matrix:
            object.__setattr__(self, "shift", self.shift * ONE)

    @property
    def variable(self) -> Expression:
        return variable(self.name, self.space)


@dataclass(frozen=True)
class Definition:
    """A name for a real coefficient. If `assumed`, the scheme holds only where it is positive."""

    name: str
    value: Coefficient
    assumed: bool = False


@dataclass(frozen=True)
class Scheme:
    """A claim, until the verifier has proved it.

    F is the real part of `exponent`. The claim is for every N from `min_N`, or for the one `N`. In a
    reduced scheme U = A·B†, and the right-hand side is Re Tr(fA† A) + Re Tr(fB† B). `factors` is
    empty, or states (f,) or (fA, fB).
    """

    exponent: Expression
    auxiliaries: tuple[Auxiliary, ...] = ()
    positive: tuple[str, ...] = ()
    real: tuple[str, ...] = ()
    definitions: tuple[Definition, ...] = ()
    min_N: int = 2
    N: int | None = None
    reduced: bool = False
    title: str = ""
    factors: tuple[Expression, ...] = ()
    requirements: tuple[Requirement, ...] = field(default=(), repr=False)

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.positive + self.real

    @property
    def names(self) -> tuple[str, ...]:
        """Everything that the scheme declares."""
        return (*self.parameters, *(x.name for x in self.definitions), *(x.name for x in self.auxiliaries))

    @property
    def loops(self) -> tuple[str, ...]:
        """The matrices in which the result is linear."""
        return ("A", "B") if self.reduced else ("U",)

    @property
    def gaussians(self) -> Coefficient:
        """Real normal numbers per loop."""
        count = sum((auxiliary.space.gaussians for auxiliary in self.auxiliaries), number(0))
        return count if self.N is None else count.substitute({"N": self.N})

    @cached_property
    def exponent_parts(self) -> list[Expression]:
        """The exponent as one part for each coupling, if it is such a sum."""
        couplings = [name for name in self.parameters if name in self.exponent.symbols]
        if 1 < len(couplings) <= MAX_PARTS:
            with suppress(ZeroDivisionError):
                parts = [
                    self.exponent.substitute({x: 0 for x in couplings if x != name}) for name in couplings
                ]
                if total(parts) == self.exponent:
                    return [part for part in parts if part]
        return [self.exponent]

    @cached_property
    def domain(self) -> Domain:
        """Where the claim is made, with each definition that is assumed or proved to be positive."""
        domain = Domain(frozenset(self.positive), self.min_N, self.N)
        for definition in self.definitions:
            if definition.assumed or any(map(domain.is_positive, self.expansions(definition.value))):
                domain = Domain(domain.positive | {definition.name}, self.min_N, self.N)
        return domain

    def expansions(self, value: Coefficient) -> Iterator[Coefficient]:
        """The value, and then what it becomes as its definitions are written out, the last first."""
        yield value
        for definition in reversed(self.definitions):
            if definition.name in value.symbols:
                try:
                    value = value.substitute({definition.name: definition.value})
                except ZeroDivisionError:
                    return
                yield value

    def covers(self, N: int) -> bool:
        return self.min_N <= N if self.N is None else N == self.N

    def resolve(self, N: int, values: Mapping[str, Any], one: Any = 1.0) -> dict[str, Any]:
        """The parameters' values, together with N and the definitions."""
        known = {**values, "N": N}
        for definition in self.definitions:
            known[definition.name] = definition.value.evaluate(known, one)
        return known

    def graph(self) -> networkx.DiGraph:
        """An edge leads from each variable to the auxiliaries whose shifts hold it."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_node("U")
        for auxiliary in self.auxiliaries:
            graph.add_node(auxiliary.name, degree=auxiliary.shift.degree, space=auxiliary.space)
            graph.add_edges_from((name, auxiliary.name) for name, _ in sorted(auxiliary.shift.variables))
        return graph
