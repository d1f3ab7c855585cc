"""Proves the sign of a coefficient for every N in a range and all values of its parameters."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from random import Random

from hsgen.generator.algebra.budget import spend
from hsgen.generator.algebra.coefficient import Coefficient, N, symbol
from hsgen.generator.algebra.polynomial import Monomial, Root

Signs = frozenset[int]
POSITIVE, ZERO, NEGATIVE = frozenset({1}), frozenset({0}), frozenset({-1})
ANY = POSITIVE | ZERO | NEGATIVE

MAX_SEPARATE_N = 32
MAX_POLYA_POWER = 12
MAX_POLYA_SYMBOLS = 3
MAX_POLYA_TERMS = 12
SAMPLES = 16


@dataclass(frozen=True)
class Domain:
    """The integers from `min_N`, or one `N`; the names in `positive` are so, and others are any real."""

    positive: frozenset[str] = frozenset()
    min_N: int = 2
    N: int | None = None

    def is_positive(self, value: Coefficient) -> bool:
        return self.signs(value) == POSITIVE

    @lru_cache(maxsize=4096)  # noqa: B019  (a domain is small and immutable)
    def signs(self, value: Coefficient) -> Signs:
        """Every sign that could not be ruled out. A complex or singular value may have any."""
        if value.real() != value:
            return ANY
        if self.N is not None:
            try:
                value = value.substitute({"N": self.N})
            except ZeroDivisionError:
                return ANY
        if any(0 in self._polynomial(divisor) for divisor in value.divisors()):
            return ANY
        result = self._termwise(Coefficient(value.numerator))
        if not _is_sharp(result):
            content, parts = Coefficient(value.numerator).factored
            result = POSITIVE if content > 0 else NEGATIVE
            for base, power in parts:
                result = _product(result, _power(self._polynomial(base), power))
        for factor, power in value.denominator:
            result = _product(result, _power(self._polynomial(Coefficient(dict(factor))), power))
        return result

    def _polynomial(self, value: Coefficient) -> Signs:
        result = self._termwise(value)
        if not _is_sharp(result) and value.symbols - {"N"} and self._changes_sign(value):
            return result
        for method in (self._by_ranges_of_n, self._by_squaring, self._by_polya):
            if not _is_sharp(result):
                result &= method(value)
        return result

    def _changes_sign(self, value: Coefficient) -> bool:
        """Whether samples show both signs, which saves looking for a proof. It never stands for one."""
        random, seen = Random(0), set()
        for _ in range(SAMPLES):
            spend(len(value.numerator))
            point = {
                name: 10 ** random.uniform(-2, 2) * (1 if name in self.positive else random.choice((-1, 1)))
                for name in sorted(value.symbols)
            }
            with suppress(ArithmeticError):
                sample = value.evaluate(point | {"N": self.min_N + random.choice((0, 1, 20))})
                if isinstance(sample, float) and sample:
                    seen.add(sample > 0)
            if len(seen) == 2:
                return True
        return False

    def _termwise(self, value: Coefficient) -> Signs:
        spend(2 * len(value.numerator))
        result = ZERO
        for monomial, number in value.numerator.items():
            result = _sum(result, _product(POSITIVE if number > 0 else NEGATIVE, self._monomial(monomial)))
        return result

    def _monomial(self, monomial: Monomial) -> Signs:
        result = POSITIVE
        for name, power in monomial:
            if isinstance(name, Root):
                inside = self.signs(name.radicand)
                result = _product(result, ANY if -1 in inside else inside)
            elif name != "N" and name not in self.positive:
                result = _product(result, _power(ANY, power))
        return result

    def _by_ranges_of_n(self, value: Coefficient) -> Signs:
        """Takes small N one by one, until the polynomial has terms of one sign in N minus the last."""
        under_root = any(isinstance(x, Root) and "N" in x.radicand.symbols for x in value.generators)
        if "N" not in value.generators or under_root:
            return ANY
        result: Signs = frozenset()
        for n in range(self.min_N, self.min_N + MAX_SEPARATE_N):
            result |= replace(self, N=n).signs(value)
            if result == ANY:
                return ANY
            if _is_sharp(above := self._termwise(value.substitute({"N": N + n}))):
                return result | above
        return ANY

    def _by_squaring(self, value: Coefficient) -> Signs:
        """a + b·√r has the sign of whichever part is larger."""
        roots = [name for name in value.generators if isinstance(name, Root)]
        if not roots:
            return ANY
        root = max(roots, key=len)
        a = Coefficient({key: x for key, x in value.numerator.items() if (root, 1) not in key})
        b = value - a
        if not a:
            return ANY
        first, second = self.signs(a), self.signs(b)
        if _is_sharp(together := _sum(first, second)) or -1 in self.signs(root.radicand):
            return together
        larger = self.signs(a * a - b * b)
        return first if larger == POSITIVE else second if larger == NEGATIVE else together

    def _by_polya(self, value: Coefficient) -> Signs:
        """A power of 1 + Σx can give a positive polynomial in positive x terms of one sign."""
        names = [name for name in value.generators if name in self.positive]
        is_small = len(value.generators) <= MAX_POLYA_SYMBOLS and len(value.numerator) <= MAX_POLYA_TERMS
        if not (names and is_small):
            return ANY
        multiplier = 1 + sum(map(symbol, names))
        for _ in range(MAX_POLYA_POWER):
            value *= multiplier
            if _is_sharp(result := self._termwise(value)):
                return result
        return ANY


def _is_sharp(signs: Signs) -> bool:
    return len(signs) == 1


def _product(a: Signs, b: Signs) -> Signs:
    return frozenset(x * y for x, y in product(a, b))


def _power(signs: Signs, power: int) -> Signs:
    return signs if power % 2 else frozenset(map(abs, signs))


def _sum(a: Signs, b: Signs) -> Signs:
    pairs = list(product(a, b))
    return ANY if any(x * y < 0 for x, y in pairs) else frozenset(x or y for x, y in pairs)
