"""Reads a polynomial with scalar fields, such as tr(Phi*U*Phi'*dag(U)), and checks its gauge invariance.

Each index of a matrix is a colour at the start of the path, a colour at its end, or a flavour. A
polynomial is gauge invariant if every product and every trace joins two indices of one sort.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NoReturn

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import spend
from hsgen.generator.groups.invariants import collected
from hsgen.generator.groups.representation import Representation
from hsgen.generator.theory.field_words import (
    LINK,
    FieldLetter,
    FieldMonomial,
    FieldPolynomial,
    FieldWord,
    conjugate,
    cyclic,
    daggered,
    joined,
    letters_of,
    real_part,
)
from hsgen.generator.theory.loop_action import MAX_DEGREE
from hsgen.generator.theory.polynomial import normalised_character
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.term_grammar import TermGrammar

# In all scalars together. The degree in U has the limit of every other term.
MAX_FIELD_DEGREE = 8

START, END = "a colour at the start of the path", "a colour at its end"
# One of those two, or the number of flavours.
Index = str | int
_NUMBER: tuple[FieldMonomial, FieldWord] = ((), ())


def parse_field_polynomial(
    text: str, N: Any, scalars: Sequence[Scalar], has_links: bool, closed: bool
) -> FieldPolynomial:
    """For a path that `has_links` or is one site. The coefficients are exact, as in `parse_polynomial`."""
    value = _FieldReader(text, N, scalars, has_links, closed).read()
    return real_part((monomial, x) for (monomial, _), x in value.terms.items())


@dataclass(frozen=True)
class _FieldValue:
    """Each term is a product of traces times a word. A number has no `indices`."""

    terms: dict[tuple[FieldMonomial, FieldWord], Any]
    indices: tuple[Index, Index] | None = None

    @property
    def is_matrix(self) -> bool:
        return self.indices is not None

    def __neg__(self) -> _FieldValue:
        return _FieldValue({key: -value for key, value in self.terms.items()}, self.indices)

    def constant(self) -> Any:
        if self.is_matrix or self.terms.keys() - {_NUMBER}:
            return None
        return self.terms.get(_NUMBER, Fraction(0))


def _described(index: Index) -> str:
    return index if isinstance(index, str) else f"{index} flavour{'s' * (index > 1)}"


class _FieldReader(TermGrammar):
    def __init__(self, text: str, N: Any, scalars: Sequence[Scalar], has_links: bool, closed: bool) -> None:
        super().__init__(text.replace("′", "'").replace("’", "'"), N)
        self.scalars = {scalar.name: scalar for scalar in scalars}
        self.has_links, self.end = has_links, START if closed else END

    def _number(self, value: Any) -> _FieldValue:
        return _FieldValue({_NUMBER: value} if value else {})

    def _variable(self, token: str) -> _FieldValue:
        name, primed = token.removesuffix("'"), token.endswith("'")
        if token in ("U", "u"):
            if not self.has_links:
                self._fail("a site term has no U; a link term has", 1)
            return _FieldValue({((), (LINK,)): Fraction(1)}, (START, self.end))
        if name not in self.scalars:
            self._fail_undeclared(name)
        if primed and not self.has_links:
            self._fail(f"{token} is the field at the end of a path, and a site term has none", 1)
        colour, flavours = self.end if primed else START, self.scalars[name].flavours
        letter = FieldLetter(name, at_end=colour == END, columns=flavours)
        return _FieldValue({((), (letter,)): Fraction(1)}, (colour, flavours or colour))

    def _fail_undeclared(self, name: str) -> NoReturn:
        if name in ("U", "u", "N"):
            self._fail("only a scalar field takes a prime; the conjugate of U is dag(U)", 1)
        try:
            self._fail_unknown(name, ("N", "U", "chi", *self.scalars))
        except InputError as error:
            advice = f"; declare a field with --scalar {name[:80]}=adjoint or {name[:80]}=fundamental"
            raise InputError(f"{error}{advice * (self._next != '(')}") from None

    def _fail_to_join(self, what: str, left: Index, right: Index) -> NoReturn:
        if isinstance(left, str) and isinstance(right, str):
            fault = "is not gauge invariant"
            advice = "carry a field along the path with U, as in U*Phi'*dag(U) or U*H'"
        else:
            fault = "has shapes that do not fit"
            advice = "a fundamental field has a row for each colour and a column for each flavour"
        self._fail(f"this {what} {fault}: it joins {_described(left)} to {_described(right)} ({advice})", 1)

    def _character(self, representation: Representation) -> _FieldValue:
        if not self.has_links or self.end == END:
            self._fail("a character is gauge invariant only on a closed loop", 1)
        shortest = representation.fewest_boxes(self.N) if isinstance(self.N, int) else representation
        if shortest.degree > MAX_DEGREE:
            self._fail(f"chi[{representation}] has degree {shortest.degree}; the limit is {MAX_DEGREE}", 1)
        terms: dict[tuple[FieldMonomial, FieldWord], Any] = {
            (tuple(sorted((LINK if n > 0 else LINK.dag(),) * abs(n) for n in powers)), ()): value
            for powers, value in normalised_character(representation, self.N).items()
        }
        return self._call("re", _FieldValue(terms))

    def _call(self, function: str, argument: _FieldValue) -> _FieldValue:
        spend(len(argument.terms))
        if function == "tr":
            return self._trace(argument)
        terms = {(conjugate(traces), daggered(word)): x for (traces, word), x in argument.terms.items()}
        adjoint = _FieldValue(terms, argument.indices and (argument.indices[1], argument.indices[0]))
        if function == "dag":
            return adjoint
        return self._times(self._total([argument, adjoint]), self._number(Fraction(1, 2)))

    def _trace(self, argument: _FieldValue) -> _FieldValue:
        rows, columns = argument.indices or (START, START)
        if rows != columns:
            self._fail_to_join("trace", columns, rows)
        pairs = []
        for (traces, letters), x in argument.terms.items():
            word = cyclic(letters)
            if not word:
                pairs.append(((traces, ()), x * (rows if isinstance(rows, int) else self.N)))
            elif len(word) > 1 or word[0].is_link:
                pairs.append(((tuple(sorted((*traces, word))), ()), x))
        return _FieldValue(collected(pairs))

    def _total(self, parts: list[_FieldValue]) -> _FieldValue:
        spend(sum(len(part.terms) for part in parts))
        shapes = [part.indices for part in parts if part.indices]
        if shapes and len(shapes) < len(parts):
            # A number stands for a multiple of the identity.
            shapes.append((shapes[0][0], shapes[0][0]))
        for shape in shapes:
            for own, first in zip(shape, shapes[0], strict=True):
                if own != first:
                    self._fail_to_join("sum", first, own)
        terms = collected(item for part in parts for item in part.terms.items())
        return self._bounded(_FieldValue(terms, shapes[0] if shapes else None))

    def _times(self, left: _FieldValue, right: _FieldValue) -> _FieldValue:
        spend(len(left.terms) * len(right.terms))
        indices = left.indices or right.indices
        if left.indices and right.indices:
            if left.indices[1] != right.indices[0]:
                self._fail_to_join("product", left.indices[1], right.indices[0])
            indices = left.indices[0], right.indices[1]
        terms = collected(
            ((tuple(sorted(traces + more)), joined(word, other)), x * y)
            for (traces, word), x in left.terms.items()
            for (more, other), y in right.terms.items()
        )
        for traces, word in terms:
            is_link = [letter.is_link for letter in letters_of((*traces, word))]
            if is_link.count(False) > MAX_FIELD_DEGREE or is_link.count(True) > MAX_DEGREE:
                self._fail(
                    f"the polynomial reaches degree {is_link.count(False)} in the scalars and "
                    f"{is_link.count(True)} in U; the limits are {MAX_FIELD_DEGREE} and {MAX_DEGREE}",
                    1,
                )
        return self._bounded(_FieldValue(terms, indices))

    def _raised(self, base: _FieldValue, exponent: _FieldValue) -> _FieldValue:
        power = self._exponent(exponent)
        if base.indices and base.indices[0] != base.indices[1] and abs(power) != 1:
            self._fail_to_join("power", base.indices[1], base.indices[0])
        if power < 0:
            is_unitary = base.is_matrix and [
                (traces, all(letter.is_link for letter in word), x)
                for (traces, word), x in base.terms.items()
            ] == [((), True, 1)]
            base = self._call("dag", base) if is_unitary else self._reciprocal(base)
        value = base if power else _FieldValue({_NUMBER: Fraction(1)}, base.indices)
        for _ in range(abs(power) - 1):
            value = self._times(value, base)
        return value
