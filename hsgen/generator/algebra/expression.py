"""Polynomials in matrices and their traces, with exact coefficients."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, cached_property
from math import prod

from hsgen.generator.algebra.budget import spend
from hsgen.generator.algebra.coefficient import Coefficient, N, Number, number
from hsgen.generator.algebra.notation import TEXT
from hsgen.generator.algebra.words import Letter, Space, TraceTerm, Word, conjugate, product, traced

# The cost of handling one pair of terms, in the steps of `budget`.
TERM_STEPS = 3


class Expression:
    """A scalar or a matrix in canonical form. A scalar added to a matrix is a multiple of the identity."""

    def __init__(self, terms: Mapping[TraceTerm, Coefficient], is_matrix: bool = False) -> None:
        self.terms = {term: value for term, value in terms.items() if value}
        self.is_matrix = is_matrix

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Expression):
            return NotImplemented
        return self.is_matrix == other.is_matrix and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __repr__(self) -> str:
        return TEXT.expression(self)

    def __neg__(self) -> Expression:
        return Expression({term: -value for term, value in self.terms.items()}, self.is_matrix)

    def __add__(self, other: Expression | Number) -> Expression:
        return total((self, scalar(other)))

    __radd__ = __add__

    def __sub__(self, other: Expression | Number) -> Expression:
        return self + -other

    def __rsub__(self, other: Number) -> Expression:
        return -self + other

    def __mul__(self, other: Expression | Number) -> Expression:
        if not isinstance(other, Expression):
            factor = number(other)
            return Expression({term: value * factor for term, value in self.terms.items()}, self.is_matrix)
        spend(TERM_STEPS * len(self.terms) * len(other.terms))
        pairs = ((product(a, b), x * y) for a, x in self.terms.items() for b, y in other.terms.items())
        return _collected(pairs, self.is_matrix or other.is_matrix)

    __rmul__ = __mul__

    def __truediv__(self, other: Number) -> Expression:
        return self * (1 / number(other))

    def __pow__(self, power: int) -> Expression:
        base = self if power >= 0 else self._inverse()
        return prod([base] * abs(power), start=ONE if self.is_matrix else scalar(1))

    def _inverse(self) -> Expression:
        if not self:
            raise ZeroDivisionError("division by zero")
        (term, value), *others = self.terms.items()
        if others or term.scalars or any(letter.space is not Space.UNITARY for letter in term.word):
            raise ValueError("only coefficients and products of unitary matrices have an inverse")
        return Expression({conjugate(term): 1 / value}, self.is_matrix)

    def dag(self) -> Expression:
        spend(len(self.terms))
        return Expression({conjugate(term): x.conj() for term, x in self.terms.items()}, self.is_matrix)

    def real(self) -> Expression:
        """The real part of a scalar; the Hermitian part of a matrix."""
        return (self + self.dag()) * Fraction(1, 2)

    def folded(self) -> Expression:
        """The shortest scalar with the same real part: one term of each conjugate pair."""

        def kept(term: TraceTerm, value: Coefficient) -> tuple[TraceTerm, Coefficient]:
            other = conjugate(term)
            if other == term:
                return term, value.real()
            return (term, value) if (term.charge, term) > (other.charge, other) else (other, value.conj())

        return _collected((kept(term, value) for term, value in self.terms.items()), False)

    def tr(self) -> Expression:
        """A scalar counts as a multiple of the identity."""
        spend(len(self.terms))
        traces = ((traced(term), value) for term, value in self.terms.items())
        return _collected(((t[0], value * N if t[1] else value) for t, value in traces if t), False)

    def traceless(self) -> Expression:
        return (self - self.tr() / N) * ONE

    def inner(self, other: Expression, keep: Callable[[TraceTerm], object] = lambda term: True) -> Expression:
        """Tr X†Y, or x*·y for two scalars; terms that `keep` rejects are never multiplied out."""
        spend(TERM_STEPS * len(self.terms) * len(other.terms))
        is_matrix = self.is_matrix or other.is_matrix
        pairs = []
        for a, x in self.dag().terms.items():
            for b, y in other.terms.items():
                if (trace := traced(product(a, b))) and keep(trace[0]):
                    pairs.append((trace[0], x * y * N if trace[1] and is_matrix else x * y))
        return _collected(pairs, False)

    def norm2(self) -> Expression:
        return self.inner(self)

    def select(self, keep: Callable[[TraceTerm], object]) -> Expression:
        return Expression({term: value for term, value in self.terms.items() if keep(term)}, self.is_matrix)

    def map_terms(self, image: Callable[[TraceTerm], TraceTerm]) -> Expression:
        return _collected(((image(term), value) for term, value in self.terms.items()), self.is_matrix)

    def substitute(self, values: Mapping[str, Number]) -> Expression:
        """Replaces symbols in the coefficients."""
        return Expression({term: x.substitute(values) for term, x in self.terms.items()}, self.is_matrix)

    def replace(self, variables: Mapping[str, Expression]) -> Expression:
        def image(letter: Letter) -> Expression | None:
            if letter.name not in variables:
                return None
            value = variables[letter.name]
            return (value if letter.power > 0 else value.dag()) ** abs(letter.power)

        return self.map_letters(image)

    def map_letters(self, image: Callable[[Letter], Expression | None]) -> Expression:
        """Replaces each letter that has an image."""
        image = cache(image)

        @cache
        def mapped(word: Word) -> Expression:
            parts = (_letter(letter) if (value := image(letter)) is None else value for letter in word)
            return prod(parts, start=scalar(1))

        def rebuilt(term: TraceTerm, value: Coefficient) -> Expression:
            if all(image(letter) is None for letter in term.letters):
                return Expression({term: value})
            scalars = (
                mapped(word).tr() if word[0].space.is_matrix else mapped(word) for word in term.scalars
            )
            return prod(scalars, start=mapped(term.word)) * value

        return Expression(total(rebuilt(*item) for item in self.terms.items()).terms, self.is_matrix)

    def constant(self) -> Coefficient | None:
        """The value of a scalar that holds no variable."""
        if self.is_matrix or self.terms.keys() - {TraceTerm()}:
            return None
        return self.terms.get(TraceTerm(), number(0))

    @cached_property
    def degree(self) -> int:
        return max((term.degree for term in self.terms), default=0)

    @cached_property
    def variables(self) -> frozenset[tuple[str, Space]]:
        return frozenset((letter.name, letter.space) for term in self.terms for letter in term.letters)

    @cached_property
    def symbols(self) -> frozenset[str]:
        return frozenset().union(*(value.symbols for value in self.terms.values()))


def scalar(value: Expression | Number) -> Expression:
    return value if isinstance(value, Expression) else Expression({TraceTerm(): number(value)})


def variable(name: str, space: Space = Space.MATRIX) -> Expression:
    return _letter(Letter(name, 1, space))


def total(parts: Iterable[Expression]) -> Expression:
    parts = list(parts)
    spend(sum(len(part.terms) for part in parts) // 4)
    pairs = (item for part in parts for item in part.terms.items())
    return _collected(pairs, any(part.is_matrix for part in parts))


def trace_polynomial(terms: Mapping[tuple[int, ...], Number]) -> Expression:
    """A key (m, n, ...) of non-zero integers means Tr U^m · Tr U^n ..."""
    traces = (TraceTerm(tuple(sorted((Letter("U", n, Space.UNITARY),) for n in key))) for key in terms)
    return _collected(zip(traces, map(number, terms.values()), strict=True), False)


def from_traces(terms: Iterable[tuple[tuple[Word, ...], Number]]) -> Expression:
    """Each key is a product of the traces of words. A letter with few columns is filled up with zeros."""

    def trace(word: Word) -> Expression:
        factors = (variable(x.name, x.space) ** abs(x.power) for x in word)
        return prod((y.dag() if x.dagger else y for x, y in zip(word, factors, strict=True)), start=ONE).tr()

    return total(prod(map(trace, words), start=scalar(1)) * value for words, value in terms)


def _letter(letter: Letter) -> Expression:
    term = TraceTerm((), (letter,)) if letter.space.is_matrix else TraceTerm(((letter,),))
    return Expression({term: number(1)}, letter.space.is_matrix)


def _collected(pairs: Iterable[tuple[TraceTerm, Coefficient]], is_matrix: bool) -> Expression:
    terms: dict[TraceTerm, Coefficient] = {}
    for term, value in pairs:
        terms[term] = terms[term] + value if term in terms else value
    return Expression(terms, is_matrix)


ONE = Expression({TraceTerm(): number(1)}, is_matrix=True)
U = variable("U", Space.UNITARY)
