"""Reads the expressions of `extrapolate`, such as "mass[0++]/sqrt_sigma". They stay text: nothing is run."""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from hsgen.analysis.estimates import Estimate
from hsgen.errors import InputError
from hsgen.generator.algebra.grammar import Grammar

MAX_LENGTH = 1000
_ROW = r"[^\W\d][\w.]*(?:\[[^\[\]]*\])*"

Value = Estimate | float


class _Reader(Grammar):
    """Single quotes hold a name with a sign in it."""

    functions = ("sqrt", "log", "exp")
    name_pattern = rf"susc\( ?{_ROW} ?\)|{_ROW}|'[^']+'"

    def __init__(self, text: str, value_of: Callable[[str], Value]) -> None:
        super().__init__(text)
        self._value_of = value_of

    def _number(self, value: Fraction) -> Value:
        try:
            return np.float64(value)
        except OverflowError:
            self._fail("the number is too large", 1)

    def _named(self, token: str) -> Value:
        if self._next == "(":
            self._fail_unknown(token, ())
        value = self._value_of(token.strip("'"))
        return value if isinstance(value, Estimate) else np.float64(value)

    def _call(self, function: str, argument: Any) -> Value:
        return getattr(np, function)(argument)

    def _total(self, parts: list[Any]) -> Value:
        return reduce(add, parts)

    def _times(self, left: Any, right: Any) -> Value:
        return left * right

    def _reciprocal(self, divisor: Any) -> Value:
        return 1 / divisor

    def _raised(self, base: Any, exponent: Any) -> Value:
        return base**exponent


class RowExpression:
    """It is checked when it is made. `option` is where it was given, and `names` are those in it."""

    def __init__(self, text: object, option: str) -> None:
        if not isinstance(text, str) or not text.strip():
            raise InputError(f'{option} must be an expression like "mass[0++]/sqrt_sigma", not {text!r:.60}')
        if len(text) > MAX_LENGTH:
            raise InputError(f"{option} has {len(text)} characters; the limit is {MAX_LENGTH}")
        self.text, self.option, names = " ".join(text.split()), option, dict[str, float]()
        try:
            self.value(lambda name: names.setdefault(name, 1.0))
        except InputError as error:
            raise InputError(f"{option}: {error}") from None
        self.names = list(names)

    def value(self, value_of: Callable[[str], Value]) -> Estimate:
        """It need not be finite. One without a row in it has no error."""
        with np.errstate(all="ignore"):
            found = _Reader(self.text, value_of).read()
        return found if isinstance(found, Estimate) else Estimate(float(found), 0.0, 0.5, 0.0, 0)
