"""Sparse Laurent polynomials over SymPy's rationals, in an open set of named generators.

A SymPy ring has a fixed list of generators, while a search keeps inventing scales. So sums and
products are taken here, and division and factorisation move to a ring of the generators at hand.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import gcd, lcm
from typing import Any

from sympy import QQ, Symbol
from sympy.polys.rings import PolyRing

from hsgen.generator.algebra.budget import spend

Rational = Any  # the element type of QQ depends on what is installed
Monomial = tuple[tuple[str, int], ...]
Polynomial = dict[Monomial, Rational]
# Frozen, with coprime integer coefficients, a positive first term and no monomial divisor.
Factor = tuple[tuple[Monomial, Rational], ...]

# Factorisation is exponential at worst; a larger polynomial is kept whole, which is never wrong.
MAX_FACTORED_TERMS = 40
MAX_FACTORED_DEGREE = 16
MAX_FACTORED_GENERATORS = 5
MAX_FACTORED_BITS = 64


class Root(str):
    """A generator whose square is `radicand`. All are real, except the imaginary unit."""

    radicand: Any  # a Coefficient, which is built on this module


@lru_cache(maxsize=1 << 16)
def monomial_product(a: Monomial, b: Monomial) -> Monomial:
    powers = dict(a)
    for name, power in b:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(item for item in powers.items() if item[1]))


def add(a: Polynomial, b: Polynomial) -> Polynomial:
    spend(1 + len(b) + len(a) // 64)
    result = dict(a)
    for monomial, value in b.items():
        if monomial not in result or (value := value + result[monomial]):
            result[monomial] = value
        else:
            del result[monomial]
    return result


def multiply(a: Polynomial, b: Polynomial) -> Polynomial:
    spend(len(a) * len(b))
    result: Polynomial = {}
    for left, x in a.items():
        for right, y in b.items():
            monomial = monomial_product(left, right) if left and right else left or right
            result[monomial] = result[monomial] + x * y if monomial in result else x * y
    return result if len(a) == 1 or len(b) == 1 else {key: value for key, value in result.items() if value}


def generators(monomials: Iterable[Monomial]) -> tuple[str, ...]:
    return tuple(sorted({name for monomial in monomials for name, _ in monomial}))


def bits(polynomial: Polynomial) -> int:
    return max((int(abs(x.numerator) + x.denominator).bit_length() for x in polynomial.values()), default=0)


def term_order(monomial: Monomial) -> tuple[int, int, int, Monomial]:
    """High powers of N first, then of the other symbols, with roots last."""
    degree = sum(power for name, power in monomial if not isinstance(name, Root))
    roots = sum(power for name, power in monomial if isinstance(name, Root))
    return -dict(monomial).get("N", 0), -degree, roots, tuple((name, -power) for name, power in monomial)


def exact_quotient(polynomial: Polynomial, divisor: Factor) -> Polynomial | None:
    if len(polynomial) < 2:
        return None
    names, ring_divisor = _in_ring(divisor)
    groups: dict[Monomial, dict[tuple[int, ...], Rational]] = defaultdict(dict)
    for monomial, value in polynomial.items():
        powers = dict(monomial)
        inside = tuple(powers.pop(name, 0) for name in names)
        groups[tuple(powers.items())][inside] = value
    spend(len(polynomial))
    if any(len(group) < 2 for group in groups.values()):
        return None
    quotient: Polynomial = {}
    for outside, group in groups.items():
        lowest = [min(powers) for powers in zip(*group, strict=True)]
        dividend = ring_divisor.new({_moved(powers, lowest, -1): value for powers, value in group.items()})
        while dividend:
            spend(len(divisor) + len(dividend) // 16)
            highest = dividend.leading_expv()
            inside = _moved(highest, ring_divisor.LM, -1)
            if min(inside) < 0:
                return None
            value = dividend[highest] / ring_divisor.LC
            dividend -= ring_divisor.mul_term((inside, value))
            quotient[monomial_product(outside, _monomial(names, _moved(inside, lowest, 1)))] = value
    return quotient


def factorise(polynomial: Polynomial) -> tuple[Rational, Monomial, tuple[tuple[Factor, int], ...]]:
    """A non-zero polynomial as a number times a monomial times powers of factors."""
    if len(polynomial) == 1:
        ((monomial, value),) = polynomial.items()
        return value, monomial, ()
    names = generators(polynomial)
    spend(len(names) * len(polynomial))
    rows = [dict(monomial) for monomial in polynomial]
    common = _monomial(names, tuple(min(row.get(name, 0) for row in rows) for name in names))
    content, primitive = _primitive(multiply(polynomial, {tuple((x, -k) for x, k in common): QQ.one}))
    return content, common, _irreducible_factors(primitive)


def _primitive(polynomial: Polynomial) -> tuple[Rational, Factor]:
    terms = sorted(polynomial.items(), key=lambda item: term_order(item[0]))
    content = QQ(gcd(*(x.numerator for _, x in terms)), lcm(*(x.denominator for _, x in terms)))
    if terms[0][1] < 0:
        content = -content
    return content, tuple((monomial, value / content) for monomial, value in terms)


@lru_cache(maxsize=1 << 12)
def _irreducible_factors(factor: Factor) -> tuple[tuple[Factor, int], ...]:
    whole = ((factor, 1),)
    powers: dict[str, list[int]] = defaultdict(list)
    for monomial, _ in factor:
        for name, power in monomial:
            powers[name].append(power)
    if [1] in powers.values():  # a·x + b, with a monomial a that shares nothing with b
        return whole
    if (
        len(factor) > MAX_FACTORED_TERMS
        or len(powers) > MAX_FACTORED_GENERATORS
        or max(sum(power for _, power in monomial) for monomial, _ in factor) > MAX_FACTORED_DEGREE
        or bits(dict(factor)) > MAX_FACTORED_BITS
    ):
        return whole
    names, element = _in_ring(factor)
    spend(100 * len(factor) * len(names) ** 2)
    parts = [
        (_primitive({_monomial(names, powers): value for powers, value in part.items()})[1], count)
        for part, count in element.factor_list()[1]
    ]
    # The first terms are positive and `term_order` respects products, so no sign is left over.
    return tuple(sorted(parts))


@lru_cache(maxsize=1 << 12)
def _in_ring(factor: Factor) -> tuple[tuple[str, ...], Any]:
    names = generators(monomial for monomial, _ in factor)
    terms = {tuple(dict(monomial).get(name, 0) for name in names): value for monomial, value in factor}
    return names, _ring(len(names)).from_dict(terms)


@lru_cache
def _ring(size: int) -> PolyRing:
    return PolyRing([Symbol(f"g{i}") for i in range(size)], QQ)


def _monomial(names: tuple[str, ...], powers: tuple[int, ...]) -> Monomial:
    return tuple((name, power) for name, power in zip(names, powers, strict=True) if power)


def _moved(powers: tuple[int, ...], by: Sequence[int], sign: int) -> tuple[int, ...]:
    return tuple(power + sign * step for power, step in zip(powers, by, strict=True))
