"""Reads the expressions of scheme files. Nothing is ever evaluated as Python."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from fractions import Fraction
from typing import NamedTuple, NoReturn

from hsgen.algebra.budget import spend
from hsgen.algebra.coefficient import Coefficient, I, N
from hsgen.algebra.expression import ONE, Expression, U, scalar, total
from hsgen.algebra.polynomial import bits
from hsgen.errors import InputError

MAX_DEPTH = 50
MAX_POWER = 128
MAX_LETTERS = 128
MAX_BITS = 2048
MAX_DIGITS = 400
MAX_ROOT_TEXT = 20_000

FUNCTIONS = ("tr", "dag", "sqrt")
CONSTANTS = {"N": scalar(N), "I": scalar(I), "U": U}

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[A-Za-z][A-Za-z0-9_]*|\*\*|\S")
_TYPOGRAPHY = str.maketrans("−–×·⋅", "--***")


class Requirement(NamedTuple):
    """What the text takes for granted, though it may cancel: a divisor, or else a radicand."""

    value: Coefficient
    is_divisor: bool


def parse(
    text: str, names: Mapping[str, Expression] | None = None, requirements: list[Requirement] | None = None
) -> Expression:
    """`names` adds to N, I and U; divisors and radicands are appended to `requirements`."""
    return _Parser(text, {**CONSTANTS, **(names or {})}, [] if requirements is None else requirements).read()


class _Parser:
    def __init__(self, text: str, names: Mapping[str, Expression], requirements: list[Requirement]) -> None:
        self.text, self.names, self.requirements = text, names, requirements
        self.tokens = [(match[0], match.start()) for match in _TOKEN.finditer(text.translate(_TYPOGRAPHY))]
        self.tokens.append(("", len(text)))
        self.position = self.depth = 0

    def read(self) -> Expression:
        value = self._sum()
        self._expect("")
        return value

    @property
    def _next(self) -> str:
        return self.tokens[self.position][0]

    def _accept(self, *choices: str) -> str:
        token = self._next
        if token not in choices:
            return ""
        self.position += 1
        return token

    def _fail(self, problem: str, back: int = 0) -> NoReturn:
        start = self.tokens[self.position - back][1]
        raise InputError(
            f"{problem}, at character {start + 1} near {self.text[max(start - 15, 0) : start + 15]!r}"
        )

    def _expect(self, token: str) -> None:
        if self._next == ",":
            self._fail("a comma has no meaning here; write a decimal comma as a point")
        if self._next != token:
            if self._next[:1].isalnum() or self._next == "(":
                self._fail(f"an operator such as * is missing before {self._next[:20]!r}")
            self._fail(f"unexpected {self._next!r}" if self._next else "a closing bracket is missing")
        self.position += 1

    def _sum(self) -> Expression:
        parts = [self._product()]
        while operator := self._accept("+", "-"):
            parts.append(self._product() if operator == "+" else -self._product())
        return self._bounded(total(parts)) if len(parts) > 1 else parts[0]

    def _product(self) -> Expression:
        value = self._signed()
        while operator := self._accept("*", "/"):
            other = self._signed()
            if operator == "/":
                if other.constant() is None:
                    self._fail("only numbers, N and parameters can divide", 1)
                other = self._inverse(other)
            value = self._bounded(value * other)
        return value

    def _signed(self) -> Expression:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self._fail(f"the expression is nested more than {MAX_DEPTH} deep")
        sign = self._accept("+", "-")
        value = self._signed() if sign else self._power()
        self.depth -= 1
        return -value if sign == "-" else value

    def _power(self) -> Expression:
        base = self._atom()
        if not self._accept("^", "**"):
            return base
        constant = self._signed().constant()
        power = None if constant is None else constant.rational()
        if power is None or power.denominator != 1 or abs(power) > MAX_POWER:
            self._fail(f"a power must be an integer of size {MAX_POWER} at most; use sqrt for a root", 1)
        if power < 0:
            base = self._inverse(base)
        value = ONE if base.is_matrix else scalar(1)
        for _ in range(abs(int(power))):
            value = self._bounded(value * base)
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

    def _atom(self) -> Expression:
        if self._accept("("):
            value = self._sum()
            self._expect(")")
            return value
        token = self._next
        if re.match(r"\.?[0-9]", token):
            digits, _, exponent = token.lower().partition("e")
            if len(digits) > MAX_DIGITS or len(exponent) > 4 or abs(int(exponent or 0)) > MAX_DIGITS:
                self._fail(f"a number has at most {MAX_DIGITS} digits")
            self.position += 1
            return scalar(Fraction(token))
        if not re.match("[A-Za-z]", token):
            self._fail(f"unexpected {token!r}" if token else "the expression ends too early")
        self.position += 1
        if token.lower() in FUNCTIONS:
            if self._next != "(":
                self._fail(f"{token} needs brackets around its argument")
            return self._call(token.lower(), self._atom())
        return self._named(token)

    def _named(self, token: str) -> Expression:
        if token in self.names:
            return self.names[token]
        alike = [name for name in self.names if name.lower() == token.lower()]
        if len(alike) == 1:
            return self.names[alike[0]]
        close = alike or get_close_matches(token[:80], [*self.names, *FUNCTIONS], n=1)
        self._fail(
            f"unknown name {token[:80]!r}" + (f" (did you mean {' or '.join(close)}?)" if close else ""), 1
        )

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
            self.requirements.extend(
                Requirement(x, False) for x, power in radicand.root_factors() if power % 4
            )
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
