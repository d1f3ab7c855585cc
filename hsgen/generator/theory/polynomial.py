"""Polynomials in traces of words. The letters are scalar fields and U, the product of a path's links.

A polynomial stands for its real part, so it holds only one of a monomial and its complex conjugate.
"""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from hsgen.generator.algebra.words import LINKS, Letter, TraceTerm, Word, conjugate, cyclic
from hsgen.generator.groups.invariants import Powers, collected

# A monomial: the product of the traces of these words.
Traces = tuple[Word, ...]
TracePolynomial = tuple[tuple[Traces, Any], ...]


def in_words(powers: Powers) -> Traces:
    """Π Tr U^n over these n."""
    return tuple((LINKS._replace(power=n),) for n in powers)


def in_powers(traces: Traces) -> Powers:
    """The inverse of `in_words`."""
    return tuple(letter.power for (letter,) in traces)


def charge(traces: Traces) -> int:
    """The number of U less that of U†."""
    return TraceTerm(traces).charge


def real_part(terms: Iterable[tuple[Traces, Any]]) -> TracePolynomial:
    """The canonical form of a sum of monomials with real coefficients."""

    def upright(traces: Traces) -> Traces:
        term = TraceTerm(tuple(sorted(map(cyclic, traces))))
        return max(term, conjugate(term), key=lambda side: (side.charge, side)).scalars

    return tuple(sorted(collected((upright(traces), value) for traces, value in terms).items()))


def letters_of(traces: Traces) -> Iterator[Letter]:
    """Each occurrence, without its power or its dagger."""
    return (letter.bare for word in traces for letter in word)


def letters_in(polynomial: TracePolynomial) -> set[Letter]:
    return {letter for traces, _ in polynomial for letter in letters_of(traces)}


def spelt(traces: Traces) -> str:
    def with_powers(factors: Iterable[str]) -> str:
        counted = ((factor, len(list(run))) for factor, run in groupby(factors))
        return "*".join(factor + f"^{count}" * (count > 1) for factor, count in counted)

    def names(word: Word) -> list[str]:
        return [f"dag({x.name})" if x.dagger else x.name for x in word for _ in range(abs(x.power))]

    return with_powers(f"tr({with_powers(names(word))})" for word in reversed(traces)) or "the constant"
