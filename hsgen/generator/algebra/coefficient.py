"""Exact coefficients: rational functions of real symbols, square roots and the imaginary unit."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

import mpmath
from sympy import QQ, factorint

from hsgen.generator.algebra import polynomial as poly
from hsgen.generator.algebra.budget import spend
from hsgen.generator.algebra.coefficient_notation import CoefficientNotation
from hsgen.generator.algebra.polynomial import Factor, Monomial, Polynomial, Root

Denominator = tuple[tuple[Factor, int], ...]
Terms = Iterable[tuple[Monomial, poly.Rational]]


class Coefficient:
    """A Laurent polynomial over a product of factors.

    The denominator stays factored, so cancelling is trial division and no gcd is ever taken. A root
    occurs to the first power at most. A coefficient that tests false is certainly zero.
    """

    def __init__(self, numerator: Polynomial, denominator: Denominator = ()) -> None:
        self.numerator = numerator
        self.denominator = denominator if numerator else ()

    def __bool__(self) -> bool:
        return bool(self.numerator)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | Fraction):
            return self.rational() == other
        if not isinstance(other, Coefficient):
            return NotImplemented
        return self.numerator == other.numerator and self.denominator == other.denominator

    def __hash__(self) -> int:
        value = self.rational()
        return hash((frozenset(self.numerator.items()), self.denominator) if value is None else value)

    def __repr__(self) -> str:
        return CoefficientNotation().coefficient(self)

    def __neg__(self) -> Coefficient:
        return Coefficient({monomial: -value for monomial, value in self.numerator.items()}, self.denominator)

    def __add__(self, other: Number) -> Coefficient:
        if not isinstance(other, Number):
            return NotImplemented
        other = number(other)
        if not self or not other:
            return self or other
        if self.denominator == other.denominator:
            return _cancelled(poly.add(self.numerator, other.numerator), self.denominator)
        mine, theirs = dict(self.denominator), dict(other.denominator)
        common = {factor: max(mine.get(factor, 0), theirs.get(factor, 0)) for factor in mine | theirs}
        left = _times(self.numerator, ((f, k - mine.get(f, 0)) for f, k in common.items()))
        right = _times(other.numerator, ((f, k - theirs.get(f, 0)) for f, k in common.items()))
        return _normal(poly.add(left, right), tuple(sorted(common.items())))

    __radd__ = __add__

    def __sub__(self, other: Number) -> Coefficient:
        return self + -other if isinstance(other, Number) else NotImplemented

    def __rsub__(self, other: Number) -> Coefficient:
        return -self + other

    def __mul__(self, other: Number) -> Coefficient:
        if not isinstance(other, Number):
            return NotImplemented
        other = number(other)
        if not self.denominator and not other.denominator:
            return _normal(poly.multiply(self.numerator, other.numerator), ())
        left = _cancelled(self.numerator, other.denominator)
        right = _cancelled(other.numerator, self.denominator)
        powers = dict(left.denominator)
        for factor, power in right.denominator:
            powers[factor] = powers.get(factor, 0) + power
        product, denominator = poly.multiply(left.numerator, right.numerator), tuple(sorted(powers.items()))
        if _has_root_power(product):
            return _normal(product, denominator)
        return Coefficient(product, denominator)

    __rmul__ = __mul__

    def __truediv__(self, other: Number) -> Coefficient:
        return self * number(other)._inverse if isinstance(other, Number) else NotImplemented

    def __rtruediv__(self, other: Number) -> Coefficient:
        return self._inverse * other

    def __pow__(self, power: int) -> Coefficient:
        base = self if power >= 0 else self._inverse
        if abs(power) > 1:
            spend(abs(power) + (poly.bits(base.numerator) * power // 256) ** 2)
        result = base if power else number(1)
        for _ in range(abs(power) - 1):
            result *= base
        return result

    @cached_property
    def _inverse(self) -> Coefficient:
        if not self:
            raise ZeroDivisionError("division by a coefficient that is zero")
        names = poly.generators(self.numerator)
        numeric = all(isinstance(name, Root) and name.radicand.rational() for name in names)
        if len(self.numerator) > 1 and ("I" in names or numeric):
            partner = self._flipped("I" if "I" in names else names[0])
            return partner / (self * partner)
        value, monomial, factors = poly.factorise(self.numerator)
        inverse = {tuple((name, -power) for name, power in monomial): 1 / value}
        return _normal(_times(inverse, self.denominator), factors)

    def _flipped(self, root: str) -> Coefficient:
        terms = {key: -value if (root, 1) in key else value for key, value in self.numerator.items()}
        return Coefficient(terms, self.denominator)

    def conj(self) -> Coefficient:
        return self._flipped("I")

    def real(self) -> Coefficient:
        terms = {monomial: value for monomial, value in self.numerator.items() if ("I", 1) not in monomial}
        return self if len(terms) == len(self.numerator) else _cancelled(terms, self.denominator)

    def imag(self) -> Coefficient:
        return (self * -I).real()

    def rational(self) -> Fraction | None:
        if self.denominator or any(self.numerator):
            return None
        return _fraction(self.numerator.get((), QQ.zero))

    @cached_property
    def generators(self) -> tuple[str, ...]:
        below = (monomial for factor, _ in self.denominator for monomial, _ in factor)
        return poly.generators([*self.numerator, *below])

    @cached_property
    def symbols(self) -> frozenset[str]:
        inner = (name.radicand.symbols if isinstance(name, Root) else {name} for name in self.generators)
        return frozenset().union(*inner)

    @cached_property
    def factored(self) -> tuple[Fraction, tuple[tuple[Coefficient, int], ...]]:
        """A rational number, and the powers of generators and of polynomials that multiply it."""
        if not self:
            return Fraction(0), ()
        value, monomial, factors = poly.factorise(self.numerator)
        parts = [(symbol(name), power) for name, power in monomial]
        parts += [(Coefficient(dict(factor)), power) for factor, power in factors]
        parts += [(Coefficient(dict(factor)), -power) for factor, power in self.denominator]
        return _fraction(value), tuple(parts)

    def divisors(self) -> Iterator[Coefficient]:
        """What must not vanish, outside roots."""
        inverted = {name for monomial in self.numerator for name, power in monomial if power < 0}
        yield from map(symbol, sorted(inverted))
        yield from (Coefficient(dict(factor)) for factor, _ in self.denominator)

    def root_factors(self) -> list[tuple[Coefficient, int]]:
        """The powers whose product this is. `sqrt` is the true root where none of their bases is negative."""
        value, factored = self.factored
        parts = list(factored)
        if value < 0:
            odd = [i for i, (base, power) in enumerate(parts) if power % 2]
            if odd:
                i = max(odd, key=lambda i: (len(parts[i][0].numerator) > 1, "N" not in parts[i][0].symbols))
                parts[i] = -parts[i][0], parts[i][1]
            else:
                parts.append((number(-1), 1))
        for integer, sign in ((abs(value.numerator), 1), (value.denominator, -1)):
            primes = factorint(integer, limit=4096, use_rho=False, use_pm1=False, use_ecm=False)
            parts += [(number(int(prime)), sign * int(power)) for prime, power in primes.items()]
        return parts

    def sqrt(self) -> Coefficient:
        if not self:
            return self
        result = number(1)
        for base, power in self.root_factors():
            result *= base ** (power // 2) * (_root(base) if power % 2 else 1)
        return result

    def substitute(self, values: Mapping[str, Number]) -> Coefficient:
        if self.symbols.isdisjoint(values):
            return self
        images: dict[str, Coefficient] = {}
        for name in self.generators:
            if isinstance(name, Root) and not name.radicand.symbols.isdisjoint(values):
                # Left whole, since the signs of its factors are unknown.
                radicand = name.radicand.substitute(values)
                images[name] = _root(radicand) if radicand.rational() is None else radicand.sqrt()
            elif name in values:
                images[name] = number(values[name])
        result = _substituted(self.numerator.items(), images)
        for factor, power in self.denominator:
            result *= _substituted(factor, images) ** -power
        return result

    def evaluate(self, values: Mapping[str, Any], one: Any = 1.0) -> Any:
        """The value at floats or NumPy arrays, in the precision of `one`."""
        known: dict[str, Any] = {}
        for name in self.generators:
            if isinstance(name, Root):
                known[name] = 1j if name == "I" else name.radicand.evaluate(values, one) ** 0.5
            else:
                known[name] = values[name] * one
        result = _evaluated(self.numerator.items(), known, one)
        for factor, power in self.denominator:
            result = result / _evaluated(factor, known, one) ** power
        return result


Number = Coefficient | int | Fraction


def number(value: Number) -> Coefficient:
    if isinstance(value, Coefficient):
        return value
    return Coefficient({(): QQ(value.numerator, value.denominator)} if value else {})


def symbol(name: str) -> Coefficient:
    return Coefficient({((name, 1),): QQ.one})


def precise_one(digits: int) -> Any:
    """The `one` with which `Coefficient.evaluate` keeps this many digits."""
    context = mpmath.MPContext()
    context.dps = digits
    return context.one


def _root(radicand: Coefficient, name: str = "") -> Coefficient:
    root = Root(name or f"sqrt({radicand})")
    root.radicand = radicand
    spend(len(root))
    return symbol(root)


def _fraction(value: poly.Rational) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


def _times(numerator: Polynomial, factors: Iterable[tuple[Factor, int]]) -> Polynomial:
    for factor, power in factors:
        for _ in range(power):
            numerator = poly.multiply(numerator, dict(factor))
    return numerator


def _cancelled(numerator: Polynomial, denominator: Denominator) -> Coefficient:
    left = []
    for factor, power in denominator:
        while power and (quotient := poly.exact_quotient(numerator, factor)):
            numerator, power = quotient, power - 1
        if power:
            left.append((factor, power))
    return Coefficient(numerator, tuple(left))


def _has_root_power(numerator: Polynomial) -> bool:
    return any(power != 1 and type(name) is Root for monomial in numerator for name, power in monomial)


def _normal(numerator: Polynomial, denominator: Denominator) -> Coefficient:
    if not _has_root_power(numerator):
        return _cancelled(numerator, denominator)
    result = number(0)
    for monomial, value in numerator.items():
        kept = ((name, power % 2 if isinstance(name, Root) else power) for name, power in monomial)
        term = Coefficient({tuple(item for item in kept if item[1]): value})
        for name, power in monomial:
            if isinstance(name, Root) and power != 1:
                term *= name.radicand ** (power // 2)
        result += term
    return result * Coefficient({(): QQ.one}, denominator) if denominator else result


def _substituted(terms: Terms, images: dict[str, Coefficient]) -> Coefficient:
    groups: dict[Monomial, Polynomial] = {}
    for monomial, value in terms:
        replaced = tuple(item for item in monomial if item[0] in images)
        groups.setdefault(replaced, {})[tuple(item for item in monomial if item[0] not in images)] = value
    result = number(0)
    for replaced, rest in groups.items():
        term = Coefficient(rest)
        for name, power in replaced:
            term *= images[name] ** power
        result += term
    return result


def _evaluated(terms: Terms, known: dict[str, Any], one: Any) -> Any:
    result: Any = 0.0
    for monomial, value in terms:
        term = one * int(value.numerator) / int(value.denominator)
        for name, power in monomial:
            term = term * known[name] ** power
        result = result + term
    return result


N = symbol("N")
I = _root(number(-1), "I")  # noqa: E741
