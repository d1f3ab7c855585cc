"""The arithmetic that all expressions share. It is light to import, and runs nothing as Python."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NoReturn

from hsgen.errors import InputError

MAX_DEPTH = 50
MAX_POWER = 128
MAX_BITS = 2048
MAX_DIGITS = 400

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TYPOGRAPHY = str.maketrans("−–×·⋅", "--***")


class Grammar(ABC):
    """Reads sums, products, powers and brackets. A subclass says what the values and the names are."""

    functions: tuple[str, ...]
    name_pattern = r"[A-Za-z][A-Za-z0-9_]*'?"

    def __init__(self, text: str) -> None:
        self.text = text
        matches = re.finditer(rf"{_NUMBER}|{self.name_pattern}|\*\*|\S", text.translate(_TYPOGRAPHY))
        self.tokens = [(match[0], match.start()) for match in matches]
        self.tokens.append(("", len(text)))
        self.position = self.depth = 0

    @abstractmethod
    def _number(self, value: Fraction) -> Any: ...

    @abstractmethod
    def _named(self, token: str) -> Any: ...

    @abstractmethod
    def _call(self, function: str, argument: Any) -> Any: ...

    @abstractmethod
    def _total(self, parts: list[Any]) -> Any: ...

    @abstractmethod
    def _times(self, left: Any, right: Any) -> Any: ...

    @abstractmethod
    def _reciprocal(self, divisor: Any) -> Any: ...

    @abstractmethod
    def _raised(self, base: Any, exponent: Any) -> Any: ...

    def read(self) -> Any:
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

    def _fail(self, problem: str, back: int = 0, advice: str = "") -> NoReturn:
        start = self.tokens[self.position - back][1]
        near = self.text[max(start - 15, 0) : start + 15]
        raise InputError(f"{problem}, at character {start + 1} near {near!r}{advice}")

    def _fail_unknown(self, token: str, names: Iterable[str], advice: str = "") -> NoReturn:
        names = [*names, *self.functions]
        alike = [name for name in names if name.lower() == token.lower()]
        close = alike or get_close_matches(token[:80], names, n=1)
        hint = f" (did you mean {' or '.join(close)}?)" if close else ""
        if not close and self._next == "(":
            hint = f" (the functions are {', '.join(self.functions)})"
        self._fail(f"unknown name {token[:80]!r}{hint}", 1, advice)

    def _expect(self, token: str) -> None:
        if self._next == ",":
            self._fail("a comma has no meaning here; write a decimal comma as a point")
        if self._next != token:
            if self._next[:1].isalnum() or self._next == "(":
                self._fail(f"an operator such as * is missing before {self._next[:20]!r}")
            self._fail(f"unexpected {self._next!r}" if self._next else "a closing bracket is missing")
        self.position += 1

    def _sum(self) -> Any:
        parts = [self._product()]
        while operator := self._accept("+", "-"):
            parts.append(self._product() if operator == "+" else -self._product())
        return self._total(parts) if len(parts) > 1 else parts[0]

    def _product(self) -> Any:
        value = self._signed()
        while operator := self._accept("*", "/"):
            other = self._signed()
            value = self._times(value, other if operator == "*" else self._reciprocal(other))
        return value

    def _signed(self) -> Any:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self._fail(f"the expression is nested more than {MAX_DEPTH} deep")
        sign = self._accept("+", "-")
        value = self._signed() if sign else self._power()
        self.depth -= 1
        return -value if sign == "-" else value

    def _power(self) -> Any:
        base = self._atom()
        return self._raised(base, self._signed()) if self._accept("^", "**") else base

    def _whole(self, power: Fraction | None, advice: str = "") -> int:
        if power is None or power.denominator != 1 or abs(power) > MAX_POWER:
            self._fail(f"a power must be an integer of size {MAX_POWER} at most{advice}", 1)
        return int(power)

    def _atom(self) -> Any:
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
            return self._number(Fraction(token))
        if not re.match(self.name_pattern, token):
            self._fail(f"unexpected {token!r}" if token else "the expression ends too early")
        self.position += 1
        if token.lower() in self.functions:
            if self._next != "(":
                self._fail(f"{token} needs brackets around its argument")
            return self._call(token.lower(), self._atom())
        return self._named(token)
