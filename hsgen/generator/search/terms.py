"""How the search reads the terms of an exponent, and the order in which it takes them.

A term is *open* while it is not linear in U. An open term is *pure* if it is a product of traces Tr U^n.
It is *hopping* if it is Re Tr(X·U·Y·U†)·s, where X, Y and the traces s hold scalar fields alone. Otherwise it
is *carried*: it has the form Re Tr(A† U^m)·s, where the carrier A holds one auxiliary.
"""

from collections import Counter
from collections.abc import Iterator
from enum import IntEnum
from functools import cache
from itertools import product
from typing import NamedTuple

from hsgen.generator.algebra.coefficient import number
from hsgen.generator.algebra.expression import Expression, U, trace_polynomial
from hsgen.generator.algebra.words import LINKS, Space, TraceTerm, Word, conjugate
from hsgen.generator.groups.invariants import Powers, degree, is_double_trace, merged, negated


class MatrixMonomial(NamedTuple):
    """The matrix s·U^power, where s is the product of Tr U^n over `traces`."""

    power: int
    traces: Powers = ()

    @property
    def degree(self) -> int:
        return abs(self.power) + degree(self.traces)

    @property
    def matrix(self) -> Expression:
        return traces(self.traces) * U**self.power

    @property
    def trace(self) -> Powers:
        return merged((self.power,), self.traces)

    @property
    def square(self) -> Powers:
        """The trace of its square."""
        return merged((2 * self.power,), self.traces, self.traces)


class TermKind(IntEnum):
    """Among terms of one level, the larger kind goes first."""

    CARRIED = 0
    DIAGONAL = 1  # Tr e², (Tr e)² or |Tr e|² of some monomial e
    CROSS = 2
    HOPPING = 3


@cache
def traces(powers: Powers) -> Expression:
    return trace_polynomial({powers: 1})


@cache
def pure_term(powers: Powers) -> TraceTerm:
    """The one term that stands for this product of traces and for its conjugate."""
    (term,) = traces(powers).folded().terms
    return term


@cache
def powers_of(term: TraceTerm) -> Powers | None:
    """The traces of a pure term; None if an auxiliary carries it."""
    if any(letter.space is not Space.UNITARY for letter in term.letters):
        return None
    return tuple(sorted(letter.power for letter in term.letters))


@cache
def hopping(term: TraceTerm) -> tuple[tuple[Word, ...], Word, Word] | None:
    """The traces s and the words X and Y of a hopping term; None if it has another form."""
    word = next((word for word in term.scalars if LINKS in word and LINKS.dag() in word), None)
    if word is None or term.degree != 2:
        return None
    at = word.index(LINKS.dag()) + 1
    turned = word[at:] + word[: at - 1]
    middle = turned.index(LINKS)
    return tuple(x for x in term.scalars if x != word), turned[:middle], turned[middle + 1 :]


def is_double_trace_term(term: TraceTerm) -> bool:
    return is_double_trace(powers_of(term) or ())


@cache
def rank(term: TraceTerm) -> tuple[int, TermKind]:
    """The level and the kind. A pure term's level is its degree.

    Cancelling a pure term of degree 2j leaves carried terms of degree j, and cancelling those leaves pure
    terms of degree 2j - 2. So a carried term gets the level between the two.
    """
    powers = powers_of(term)
    if hopping(term):
        return term.degree, TermKind.HOPPING
    if powers is None:
        return 2 * term.degree - 1, TermKind.CARRIED
    return term.degree, TermKind.DIAGONAL if diagonal_monomials(powers) else TermKind.CROSS


@cache
def priority(term: TraceTerm) -> tuple[object, ...]:
    """By rank, then N-ality; the rest only settles ties."""
    return rank(term), abs(term.charge), -len(term.scalars), term


def partings(powers: Powers) -> Iterator[tuple[Powers, Powers]]:
    """Every way to share the traces between two products."""
    counts = sorted(Counter(powers).items())
    for taken in product(*(range(count + 1) for _, count in counts)):
        pairs = list(zip(counts, taken, strict=True))
        yield (
            tuple(n for (n, _), k in pairs for _ in range(k)),
            tuple(n for (n, count), k in pairs for _ in range(count - k)),
        )


def openings(powers: Powers) -> list[MatrixMonomial]:
    """The monomials whose trace is this product, the longest power first."""
    monomials = []
    for n in sorted(set(powers), key=lambda n: (-abs(n), -n)):
        rest = list(powers)
        rest.remove(n)
        monomials.append(MatrixMonomial(n, tuple(rest)))
    return monomials


@cache
def halvings(powers: Powers) -> list[tuple[MatrixMonomial, MatrixMonomial]]:
    """The pairs with Tr(e·e') equal to the product, and with |e|² and |e'|² of lower degree."""
    pairs = []
    for monomial in openings(powers):
        step = 1 if monomial.power > 0 else -1
        for (left, right), m in product(partings(monomial.traces), range(0, monomial.power + step, step)):
            pair = MatrixMonomial(m, left), MatrixMonomial(monomial.power - m, right)
            balanced = abs(pair[0].degree - pair[1].degree) <= 1
            if balanced and all(2 * degree(half.traces) < degree(powers) for half in pair):
                pairs.append(pair)
    return pairs


@cache
def diagonal_monomials(powers: Powers) -> list[MatrixMonomial]:
    """The monomials e for which the product is Tr e², (Tr e)² or |Tr e|²."""
    monomials = [left for left, right in halvings(powers) if left == right]
    for left, right in partings(powers):
        if right in (left, negated(left)):
            monomials += openings(left)
    upright = (
        monomial if monomial.power > 0 else MatrixMonomial(-monomial.power, negated(monomial.traces))
        for monomial in monomials
    )
    return list(dict.fromkeys(upright))


@cache
def readings(term: TraceTerm) -> dict[MatrixMonomial, tuple[Expression, bool]]:
    """Each way to write a carried term as Re Tr(A†·monomial) with a positive power.

    The value is A, and whether the term was conjugated on the way.
    """
    found: dict[MatrixMonomial, tuple[Expression, bool]] = {}
    for side, flipped in () if hopping(term) else ((term, False), (conjugate(term), True)):
        loops = tuple(sorted(word[0].power for word in side.scalars if _is_loop(word)))
        (carrier,) = (word for word in side.scalars if not _is_loop(word))
        letters = tuple(letter for letter in carrier if letter.space is not Space.UNITARY)
        if letters == carrier:
            monomials, adjoint = openings(loops), TraceTerm((carrier,))
        else:
            monomials = [MatrixMonomial(TraceTerm((), carrier).charge, loops)]
            adjoint = TraceTerm((), letters)
        factor = Expression({adjoint: number(1)}, is_matrix=True).dag()
        found |= {monomial: (factor, flipped) for monomial in monomials if monomial.power > 0}
    return found


def _is_loop(word: Word) -> bool:
    return len(word) == 1 and word[0].space is Space.UNITARY
