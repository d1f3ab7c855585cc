"""What the polynomials of all terms share, with scalar fields or without: numbers, N and characters."""

from abc import abstractmethod
from fractions import Fraction
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import work_limit
from hsgen.generator.algebra.grammar import MAX_BITS, Grammar
from hsgen.generator.groups.representation import Representation, parse_representation

MAX_TEXT = 20_000
MAX_STEPS = 40_000


class TermGrammar(Grammar):
    """A value has its coefficients in `terms`, and says whether it `is_matrix` or a `constant()`."""

    functions = ("tr", "dag", "re")

    def __init__(self, text: str, N: Any) -> None:
        if len(text) > MAX_TEXT:
            raise InputError(f"a polynomial is at most {MAX_TEXT} characters long, not {len(text)}")
        super().__init__(text)
        self.N = N

    @abstractmethod
    def _variable(self, token: str) -> Any: ...

    @abstractmethod
    def _character(self, representation: Representation) -> Any: ...

    def read(self) -> Any:
        with work_limit(MAX_STEPS, "the polynomial"):
            value = super().read()
        if value.is_matrix:
            raise InputError(f"the polynomial {self.text.strip()[:80]!r} is a matrix: is a tr() missing?")
        return value

    def _atom(self) -> Any:
        if self._next == "|" or self._next.lower() == "abs":
            self._fail("write |tr(U)|^2 as tr(U)*tr(dag(U))")
        if self._accept("χ"):
            return self._character(self._representation())
        return super()._atom()

    def _named(self, token: str) -> Any:
        if token.lower() == "chi":
            return self._character(self._representation())
        return self._number(self.N * Fraction(1)) if token == "N" else self._variable(token)

    def _representation(self) -> Representation:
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
            if isinstance(self.N, int):
                representation.check(self.N)
        except InputError as error:
            self._fail(str(error))
        self.position = last + 1
        return representation

    def _reciprocal(self, divisor: Any) -> Any:
        if (value := divisor.constant()) is None:
            self._fail("only numbers and N can divide", 1)
        if not value:
            self._fail("division by zero", 1)
        return self._number(1 / value)

    def _exponent(self, exponent: Any) -> int:
        constant = exponent.constant()
        return self._whole(constant.rational() if hasattr(constant, "rational") else constant)

    def _bounded(self, value: Any) -> Any:
        for x in value.terms.values():
            for number in (x,) if isinstance(x, Fraction) else x.numerator.values():
                if int(abs(number.numerator) + number.denominator).bit_length() > MAX_BITS:
                    self._fail(f"the polynomial reaches a number of more than {MAX_BITS} bits", 1)
        return value
