"""Reads the expressions of scheme files. Nothing is ever evaluated as Python."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from hsgen.errors import InputError
from hsgen.generator.algebra.budget import spend
from hsgen.generator.algebra.coefficient import Coefficient, I, N
from hsgen.generator.algebra.expression import ONE, Expression, U, scalar, total
from hsgen.generator.algebra.grammar import MAX_BITS, MAX_POWER, Grammar
from hsgen.generator.algebra.polynomial import bits

MAX_LETTERS = 128
MAX_ROOT_TEXT = 20_000

FUNCTIONS = ("tr", "dag", "sqrt")
CONSTANTS = {"N": scalar(N), "I": scalar(I), "U": U}


class Requirement(NamedTuple):
    """What the text takes for granted, though it may cancel: a divisor, or else a radicand."""

    value: Coefficient
    is_divisor: bool


def parse(
    text: str, names: Mapping[str, Expression] | None = None, requirements: list[Requirement] | None = None
) -> Expression:
    """`names` adds to N, I and U; divisors and radicands are appended to `requirements`."""
    return _Parser(text, {**CONSTANTS, **(names or {})}, [] if requirements is None else requirements).read()


class _Parser(Grammar):
    functions = FUNCTIONS

    def __init__(self, text: str, names: Mapping[str, Expression], requirements: list[Requirement]) -> None:
        super().__init__(text)
        self.names, self.requirements = names, requirements

    def _number(self, value: Fraction) -> Expression:
        return scalar(value)

    def _total(self, parts: list[Expression]) -> Expression:
        return self._bounded(total(parts))

    def _times(self, left: Expression, right: Expression) -> Expression:
        return self._bounded(left * right)

    def _reciprocal(self, divisor: Expression) -> Expression:
        if divisor.constant() is None:
            self._fail("only numbers, N and parameters can divide", 1)
        return self._inverse(divisor)

    def _raised(self, base: Expression, exponent: Expression) -> Expression:
        constant = exponent.constant()
        power = self._whole(None if constant is None else constant.rational(), "; use sqrt for a root")
        if power < 0:
            base = self._inverse(base)
        value = ONE if base.is_matrix else scalar(1)
        for _ in range(abs(power)):
            value = self._times(value, base)
        return value

    def _inverse(self, value: Expression) -> Expression:
        try:
            inverse = value**-1
        except (ZeroDivisionError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            self._fail(str(error), 1)
        self.requirements.extend(Requirement(divisor, True) for divisor in value.terms.values())
        return inverse

    def _named(self, token: str) -> Expression:
        if token in self.names:
            return self.names[token]
        alike = [name for name in self.names if name.lower() == token.lower()]
        if len(alike) != 1:
            self._fail_unknown(token, self.names)
        return self.names[alike[0]]

    def _call(self, function: str, argument: Expression) -> Expression:
        if function != "sqrt":
            return argument.tr() if function == "tr" else argument.dag()
        radicand = argument.constant()
        if radicand is None:
            self._fail("only numbers, N and parameters can stand under sqrt", 1)
        if len(str(radicand)) > MAX_ROOT_TEXT:
            self._fail(f"a radicand expands to more than {MAX_ROOT_TEXT} characters", 1)
        if radicand:
            # Trial division and the primality test grow with the size of the number.
            spend(100 + bits(radicand.numerator) ** 2 // 100)
            self.requirements += [Requirement(x, False) for x, power in radicand.root_factors() if power % 4]
        return scalar(radicand.sqrt())

    def _bounded(self, value: Expression) -> Expression:
        for term, coefficient in value.terms.items():
            powers = [abs(power) for monomial in coefficient.numerator for _, power in monomial]
            powers += [power for _, power in coefficient.denominator]
            if max([term.degree, *powers]) > MAX_POWER or len(term.letters) > MAX_LETTERS:
                self._fail(f"the expression reaches a degree above {MAX_POWER}", 1)
            if bits(coefficient.numerator) > MAX_BITS:
                self._fail(f"the expression reaches a number of more than {MAX_BITS} bits", 1)
        return value
