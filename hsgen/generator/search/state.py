"""A derivation under way: the auxiliaries so far, and the terms that are not yet linear in U."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import networkx

from hsgen.generator.algebra.coefficient import Coefficient, N, number, symbol
from hsgen.generator.algebra.expression import Expression, total
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space, TraceTerm
from hsgen.generator.groups.invariants import Powers
from hsgen.generator.groups.relations import with_real_traces
from hsgen.generator.scheme.identity import contribution
from hsgen.generator.scheme.other_groups import without_imaginary_unit
from hsgen.generator.scheme.reduction import unused_name
from hsgen.generator.scheme.scheme import Auxiliary, Definition, Scheme
from hsgen.generator.search import graph as graphs
from hsgen.generator.search.terms import TermKind, priority, pure_term, rank

Draft = tuple[Coefficient, Expression, Space]  # weight, shift and space of an auxiliary without a name


@dataclass(frozen=True)
class State:
    """`scheme` is complete once `to_cancel` is empty.

    `couplings` holds their sizes if they are known. Rules may then assume a sign that they can see.
    With `centred`, rules add free real constants, which cost nothing but can lower the stiffness.
    """

    scheme: Scheme
    to_cancel: Expression
    graph: networkx.DiGraph
    known_positive: frozenset[str]
    couplings: Mapping[str, float] | None = None
    centred: bool = False

    @staticmethod
    def start(
        scheme: Scheme, form: Expression, couplings: Mapping[str, float] | None = None, centred: bool = False
    ) -> State:
        """`form` is the exponent, or something equal to it wherever the scheme holds."""
        to_cancel = _open_terms(form.folded(), scheme)
        graph = graphs.starting_graph(to_cancel.terms)
        return State(scheme, to_cancel, graph, scheme.domain.positive, couplings, centred)

    @property
    def N(self) -> Coefficient:
        return N if self.scheme.N is None else number(self.scheme.N)

    @property
    def has_real_traces(self) -> bool:
        """Then no open term holds Tr U†, and no shift may hold I."""
        return self.scheme.matrices.has_real_traces

    @property
    def domain(self) -> Domain:
        return Domain(self.known_positive, self.scheme.min_N, self.scheme.N)

    @cached_property
    def leading(self) -> TraceTerm:
        """The open term that rules are to remove next."""
        return max(graphs.open_terms(self.graph), key=priority)

    @cached_property
    def measure(self) -> list[tuple[int, TermKind]]:
        """The ranks of the open terms, highest first. Every step must lower it, so the search ends."""
        return sorted(map(rank, self.to_cancel.terms), reverse=True)

    def coefficient(self, powers: Powers) -> Coefficient:
        """That of a product of traces. All of them are real."""
        return self.to_cancel.terms.get(pure_term(powers), number(0))

    def with_scale(self, stem: str) -> tuple[State, Coefficient]:
        """A new free positive parameter."""
        name = self._name(stem)
        scheme = replace(self.scheme, positive=(*self.scheme.positive, name))
        return replace(self, scheme=scheme, known_positive=self.known_positive | {name}), symbol(name)

    def with_constant(self, stem: str) -> tuple[State, Coefficient]:
        """A new free real parameter."""
        name = self._name(stem)
        return replace(self, scheme=replace(self.scheme, real=(*self.scheme.real, name))), symbol(name)

    def with_positive(self, stem: str, value: Coefficient, assumed: bool) -> tuple[State, Coefficient]:
        """A name for a value that is positive, provably or by an assumption that the scheme states."""
        name = self._name(stem)
        definitions = (*self.scheme.definitions, Definition(name, value, assumed))
        scheme = replace(self.scheme, definitions=definitions)
        return replace(self, scheme=scheme, known_positive=self.known_positive | {name}), symbol(name)

    def with_scale_fixed(self, name: str, value: Coefficient) -> State:
        """Gives up a free scale for a positive value."""
        positive = tuple(other for other in self.scheme.positive if other != name)
        definitions = (*self.scheme.definitions, Definition(name, value))
        return replace(self, scheme=replace(self.scheme, positive=positive, definitions=definitions))

    def with_auxiliaries(self, *drafts: Draft, cancels: Collection[TraceTerm] = ()) -> State:
        """Subtracts w|Q - h|² for each draft.

        `cancels` lists terms that should vanish once definitions are written out. One that does not
        stays open, so a rule that overlooks a coincidence costs a step and never the proof.
        """
        if self.has_real_traces:
            turned = ((weight, *without_imaginary_unit(shift, space)[:2]) for weight, shift, space in drafts)
            drafts = tuple(draft for draft in turned if draft[1])
        new = [
            Auxiliary(self._name("Q" if space.is_matrix else "z", i), weight, self._fixed(shift), space)
            for i, (weight, shift, space) in enumerate(drafts)
        ]
        added = self._fixed(total(_open_terms(contribution(auxiliary), self.scheme) for auxiliary in new))
        left = self.to_cancel + added
        to_cancel = left.select(
            lambda term: term not in cancels or all(self.scheme.expansions(left.terms[term]))
        )
        graph = graphs.with_step(
            self.graph,
            ", ".join(auxiliary.name for auxiliary in new),
            cancels=(term for term in self.to_cancel.terms if term not in to_cancel.terms),
            leaves=(term for term in added.terms if term in to_cancel.terms),
        )
        scheme = replace(self.scheme, auxiliaries=(*self.scheme.auxiliaries, *new))
        return replace(self, scheme=scheme, to_cancel=to_cancel, graph=graph)

    def _fixed(self, value: Expression) -> Expression:
        return value if self.scheme.N is None else value.substitute({"N": self.scheme.N})

    def _name(self, stem: str, later: int = 0) -> str:
        """It has the number of the next auxiliary, and is not that of a field."""
        name = f"{stem}{len(self.scheme.auxiliaries) + 1 + later}"
        return unused_name(name, self.scheme) if self.scheme.letters else name


def _open_terms(value: Expression, scheme: Scheme) -> Expression:
    value = value.select(lambda term: term.degree > 1)
    return with_real_traces(value, of_every_matrix=True) if scheme.matrices.has_real_traces else value
