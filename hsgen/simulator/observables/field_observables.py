"""Declares the means of terms that hold scalar fields, and the operators that a user asks for."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

from hsgen.errors import InputError
from hsgen.generator.theory.field_terms import FieldTerm, Operator, parse_operator
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.observable import FieldMean


def action_means(theory: Theory) -> Iterator[FieldMean]:
    """What the terms with scalars add to S per site."""
    for path, polynomial in theory.field_paths.items():
        for monomial, coupling in polynomial:
            yield FieldMean(path, monomial, -theory.mean_weight(path) * coupling)


def term_means(theory: Theory, term: FieldTerm) -> Iterator[FieldMean]:
    """Of the term over all its paths."""
    total = sum(map(theory.mean_weight, term.loop.paths(theory.lattice)))
    for part in term.lowered(theory.lattice):
        for path in part.paths:
            if weight := theory.mean_weight(path):
                yield from (FieldMean(path, key, weight / total * x) for key, x in part.action)


@lru_cache(maxsize=16)
def _operators(texts: tuple[str, ...], theory: Theory) -> tuple[Operator, ...]:
    operators = tuple(parse_operator(text, theory.N, theory.scalars, theory.lattice) for text in texts)
    for operator in operators:
        if not any(map(theory.mean_weight, operator.term.loop.paths(theory.lattice))):
            raise InputError(f"every path of the operator {operator.name} crosses the open boundary")
    return operators


def operators_in(theory: Theory, texts: Sequence[str]) -> tuple[Operator, ...]:
    """From texts "NAME=PATH: POLYNOMIAL"."""
    return _operators(tuple(texts), theory) if texts else ()
