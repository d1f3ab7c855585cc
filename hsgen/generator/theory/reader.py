"""Reads the polynomial of a term exactly, such as 7*chi[F] - 0.3*tr(U^2) or tr(Phi*U*Phi'*dag(U)).

Each index of a matrix is a colour at the start of the path, a colour at its end, or a flavour. A
polynomial is gauge invariant if every product and every trace joins two indices of one sort.

N is a number, or for a derivation a symbol with the same arithmetic. This module is light to import.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import spend, work_limit
from hsgen.generator.algebra.grammar import MAX_BITS, Grammar
from hsgen.generator.algebra.words import LINKS, TraceTerm, conjugate, product, traced
from hsgen.generator.groups.family import SU, GroupFamily
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.invariants import Terms, collected, degree, is_double_trace, negated
from hsgen.generator.groups.representation import Representation, parse_representation
from hsgen.generator.theory.loop_action import MAX_DEGREE, MAX_DOUBLE_TRACES
from hsgen.generator.theory.polynomial import TracePolynomial, in_powers, in_words, real_part, spelt
from hsgen.generator.theory.scalars import MAX_FIELD_DEGREE, Scalar

MAX_TEXT = 20_000
MAX_STEPS = 40_000
START, END = "a colour at the start of the path", "a colour at its end"
# One of those two, or the number of flavours.
Index = str | int
_ONE = TraceTerm()


class Ends(NamedTuple):
    """What a term with scalars may hold: its path `has_links` or is one site, and may be `closed`."""

    scalars: Sequence[Scalar]
    has_links: bool
    closed: bool


class Reading(NamedTuple):
    """The real part of Σ β·chi[R] over `characters`, plus the `monomials`.

    `min_N` is the least N for which every character that the text names exists.
    """

    characters: dict[Representation, Any]
    monomials: TracePolynomial
    min_N: int


def read_polynomial(
    text: str, N: Any, ends: Ends | None = None, whole_characters: bool = False, family: GroupFamily = SU
) -> Reading:
    """The coefficients are fractions if N is an integer, and else whatever arithmetic on N gives.

    Characters are written out in traces, unless `whole_characters` keeps those that multiply only a number.
    """
    if len(text) > MAX_TEXT:
        raise InputError(f"a polynomial is at most {MAX_TEXT} characters long, not {len(text)}")
    reader = _Reader(text, N, ends, family)
    with work_limit(MAX_STEPS, "the polynomial"):
        value = reader.read()
    if value.indices:
        raise InputError(f"the polynomial {text.strip()[:80]!r} is a matrix: is a tr() missing?")
    monomials = real_part((key.scalars, x) for key, x in value.terms.items() if isinstance(key, TraceTerm))
    for traces, _ in monomials:
        if (size := TraceTerm(traces).degree) > MAX_DEGREE and not is_double_trace(in_powers(traces)):
            raise InputError(_too_high(f"{spelt(traces)} has degree {size}"))
    # As with --beta R=0, a character that is named with no coupling is still measured.
    characters = {rep: value.terms.get(rep, Fraction(0)) for rep in reader.named}
    kept = {rep: x for rep, x in characters.items() if x or rep not in reader.multiplied}
    if not whole_characters:
        parts = (
            (key.scalars, x * y) for rep, x in kept.items() for key, y in _in_traces(rep, N, family).items()
        )
        kept, monomials = {}, real_part([*monomials, *parts])
    return Reading(kept, monomials, max([2, *map(family.least_N, reader.named)]))


def _shortest(representation: Representation, N: Any, family: GroupFamily) -> Terms:
    return (GaugeGroup(family, N) if isinstance(N, int) else family).character(representation)


def _in_traces(representation: Representation, N: Any, family: GroupFamily) -> dict[TraceTerm, Any]:
    """Re χ_R/d_R."""
    terms = _shortest(representation, N, family)
    dimension = sum(N ** len(powers) * value for powers, value in terms.items())
    spend(len(terms))
    sides = ((side, value) for powers, value in terms.items() for side in (powers, negated(powers)))
    return collected((TraceTerm(in_words(side)), value / (2 * dimension)) for side, value in sides)


def _too_high(problem: str) -> str:
    return (
        f"{problem}; the limit is {MAX_DEGREE}, or n = {MAX_DOUBLE_TRACES} in a double trace "
        "tr(U^n)*tr(dag(U)^n)"
    )


def _described(index: Index) -> str:
    return index if isinstance(index, str) else f"{index} flavour{'s' * (index > 1)}"


@dataclass(frozen=True)
class _Value:
    """A matrix has `indices`. A character is a key of its own, until it multiplies more than a number."""

    terms: dict[TraceTerm | Representation, Any]
    indices: tuple[Index, Index] | None = None

    def __neg__(self) -> _Value:
        return _Value({key: -value for key, value in self.terms.items()}, self.indices)

    def constant(self) -> Any:
        return None if self.indices or self.terms.keys() - {_ONE} else self.terms.get(_ONE, Fraction(0))


class _Reader(Grammar):
    functions = ("tr", "dag", "re")

    def __init__(self, text: str, N: Any, ends: Ends | None, family: GroupFamily) -> None:
        super().__init__(text.replace("′", "'").replace("’", "'"))
        self.N, self.family, self.with_scalars = N, family, ends is not None
        scalars, self.has_links, closed = ends or Ends((), True, True)
        self.scalars, self.end = {scalar.name: scalar for scalar in scalars}, START if closed else END
        self.named: dict[Representation, None] = {}
        self.multiplied: set[Representation] = set()

    def _number(self, value: Any) -> _Value:
        return _Value({_ONE: value} if value else {})

    def _atom(self) -> _Value:
        if self._next == "|" or self._next.lower() == "abs":
            self._fail("write |tr(U)|^2 as tr(U)*tr(dag(U))")
        return self._character() if self._accept("χ") else super()._atom()

    def _named(self, token: str) -> _Value:
        if token.lower() == "chi":
            return self._character()
        if token == "N":
            return self._number(self.N * Fraction(1))
        if token in ("U", "u"):
            if not self.has_links:
                self._fail("a site term has no U; a link term has", 1)
            return _Value({TraceTerm((), (LINKS,)): Fraction(1)}, (START, self.end))
        return self._field(token)

    def _field(self, token: str) -> _Value:
        name, primed = token.removesuffix("'"), token.endswith("'")
        if name in ("U", "u", "N"):
            self._fail("only a scalar field takes a prime; the conjugate of U is dag(U)", 1)
        if name not in self.scalars:
            advice = f"; declare a field with --scalar {name[:80]}=adjoint or {name[:80]}=fundamental"
            may_be_field = self.with_scalars and self._next != "("
            self._fail_unknown(name, ("N", "U", "chi", *self.scalars), advice * may_be_field)
        if primed and not self.has_links:
            self._fail(f"{token} is the field at the end of a path, and a site term has none", 1)
        scalar, colour = self.scalars[name], self.end if primed else START
        term = TraceTerm((), (scalar.letter(colour == END, self.family),))
        return _Value({term: Fraction(1)}, (colour, scalar.flavours or colour))

    def _character(self) -> _Value:
        if self._next != "[":
            self._fail("a character is written like chi[F] or chi[(2,1)]")
        first, depth = self.position, 0
        for last in range(first, len(self.tokens)):
            depth += {"[": 1, "]": -1}.get(self.tokens[last][0], 0)
            if not depth:
                break
        else:
            self._fail("the closing ] of this character is missing")
        try:
            representation = parse_representation(self.text[self.tokens[first][1] + 1 : self.tokens[last][1]])
            self.family.least_N(representation)
            if isinstance(self.N, int):
                GaugeGroup(self.family, self.N).check(representation)
        except InputError as error:
            self._fail(str(error))
        self.position = last + 1
        if not self.has_links or self.end == END:
            self._fail("a character is gauge invariant only on a closed loop", 1)
        self.named[representation] = None
        # Beside scalars, a character is written out at once.
        whole: dict[Any, Any] = {representation: Fraction(1)}
        return _Value(self._expanded(representation) if self.with_scalars else whole)

    def _expanded(self, key: TraceTerm | Representation) -> dict[Any, Any]:
        if isinstance(key, TraceTerm):
            return {key: 1}
        self.multiplied.add(key)
        if (size := max(map(degree, _shortest(key, self.N, self.family)))) > MAX_DEGREE:
            self._fail(_too_high(f"chi[{key}] has degree {size}"), 1)
        return _in_traces(key, self.N, self.family)

    def _call(self, function: str, argument: _Value) -> _Value:
        spend(len(argument.terms))
        if function == "tr":
            return self._trace(argument)
        terms = {
            conjugate(key) if isinstance(key, TraceTerm) else key: x for key, x in argument.terms.items()
        }
        adjoint = _Value(terms, argument.indices and (argument.indices[1], argument.indices[0]))
        if function == "dag":
            return adjoint
        return self._times(self._total([argument, adjoint]), self._number(Fraction(1, 2)))

    def _trace(self, argument: _Value) -> _Value:
        rows, columns = argument.indices or (START, START)
        self._join("trace", columns, rows)
        size, pairs = rows if isinstance(rows, int) else self.N, []
        for key, value in argument.terms.items():
            if trace := traced(key) if isinstance(key, TraceTerm) else (key, True):
                term, is_of_identity = trace
                pairs.append((term, value * size if is_of_identity else value))
        return _Value(collected(pairs))

    def _total(self, parts: list[_Value]) -> _Value:
        spend(sum(len(part.terms) for part in parts))
        indices = next((part.indices for part in parts if part.indices), None)
        for part in parts:
            if indices:
                # A number stands for a multiple of the identity.
                rows, columns = part.indices or (indices[0], indices[0])
                self._join("sum", indices[0], rows)
                self._join("sum", indices[1], columns)
        terms = collected(item for part in parts for item in part.terms.items())
        return self._bounded(_Value(terms, indices))

    def _times(self, left: _Value, right: _Value) -> _Value:
        indices = left.indices or right.indices
        if left.indices and right.indices:
            self._join("product", left.indices[1], right.indices[0])
            indices = left.indices[0], right.indices[1]
        terms = collected(
            (key, x * y * z)
            for a, x in left.terms.items()
            for b, y in right.terms.items()
            for key, z in self._key_product(a, b)
        )
        return self._bounded(_Value(terms, indices))

    def _key_product(self, a: Any, b: Any) -> Iterator[tuple[Any, Any]]:
        spend(1)
        if _ONE in (a, b):
            yield b if a == _ONE else a, 1
            return
        others = self._expanded(b)
        for first, x in self._expanded(a).items():
            spend(len(others))
            for second, y in others.items():
                self._check_degree(term := product(first, second))
                yield term, x * y

    def _check_degree(self, term: TraceTerm) -> None:
        fields, powers = sum(not x.is_link for x in term.letters), tuple(x.power for x in term.letters)
        if self.with_scalars and (fields > MAX_FIELD_DEGREE or term.degree > MAX_DEGREE):
            self._fail(
                f"the polynomial reaches degree {fields} in the scalars and {term.degree} in U; "
                f"the limits are {MAX_FIELD_DEGREE} and {MAX_DEGREE}",
                1,
            )
        # One high power may yet become a double trace.
        is_allowed = len(powers) == 1 or is_double_trace(powers)
        if term.degree > (MAX_DOUBLE_TRACES * len(powers) if is_allowed else MAX_DEGREE):
            self._fail(_too_high(f"the polynomial reaches degree {term.degree}"), 1)

    def _reciprocal(self, divisor: _Value) -> _Value:
        if (value := divisor.constant()) is None:
            self._fail("only numbers and N can divide", 1)
        if not value:
            self._fail("division by zero", 1)
        return self._number(1 / value)

    def _raised(self, base: _Value, exponent: _Value) -> _Value:
        constant = exponent.constant()
        power = self._whole(constant.rational() if hasattr(constant, "rational") else constant)
        if base.indices and abs(power) != 1:
            self._join("power", base.indices[1], base.indices[0])
        if power < 0:
            base = self._call("dag", base) if _is_unitary(base) else self._reciprocal(base)
        value = base if power else _Value({_ONE: Fraction(1)}, base.indices)
        for _ in range(abs(power) - 1):
            value = self._times(value, base)
        return value

    def _join(self, what: str, left: Index, right: Index) -> None:
        """Fails unless the two indices are of one sort."""
        if left == right:
            return
        if isinstance(left, str) and isinstance(right, str):
            fault = "is not gauge invariant"
            advice = "carry a field along the path with U, as in U*Phi'*dag(U) or U*H'"
        else:
            fault = "has shapes that do not fit"
            advice = "a fundamental field has a row for each colour and a column for each flavour"
        self._fail(f"this {what} {fault}: it joins {_described(left)} to {_described(right)} ({advice})", 1)

    def _bounded(self, value: _Value) -> _Value:
        for x in value.terms.values():
            for number in (x,) if isinstance(x, Fraction) else x.numerator.values():
                if int(abs(number.numerator) + number.denominator).bit_length() > MAX_BITS:
                    self._fail(f"the polynomial reaches a number of more than {MAX_BITS} bits", 1)
        return value


def _is_unitary(value: _Value) -> bool:
    """Whether it is a power of U."""
    return [*value.terms.values()] == [1] and all(
        isinstance(key, TraceTerm) and not key.scalars and all(letter.is_link for letter in key.word)
        for key in value.terms
    )
