"""The entries of a matrix on lanes: real numbers, complex numbers or quaternions.

They share their arithmetic, so one formula serves all three. It must not take products to commute.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import Complex, Mask, Real, as_real

Entry = Any


@dataclass(frozen=True)
class Quaternion:
    """[[a, b], [-b*, a*]] in each lane."""

    a: Complex
    b: Complex

    @property
    def re(self) -> Real:
        return self.a.re

    def __add__(self, other: Quaternion | Real) -> Quaternion:
        if isinstance(other, Quaternion):
            return Quaternion(self.a + other.a, self.b + other.b)
        return Quaternion(self.a + other, self.b)

    def __mul__(self, other: Quaternion | Real) -> Quaternion:
        if not isinstance(other, Quaternion):
            return Quaternion(self.a * other, self.b * other)
        a, b = self.a, self.b
        return Quaternion(
            (a * other.a).plus_product(-b, other.b.conj()), (a * other.b).plus_product(b, other.a.conj())
        )

    def __neg__(self) -> Quaternion:
        return Quaternion(-self.a, -self.b)

    def plus_product(self, x: Quaternion | Real, y: Quaternion) -> Quaternion:
        if not isinstance(x, Quaternion):
            return Quaternion(self.a.plus_product(x, y.a), self.b.plus_product(x, y.b))
        return Quaternion(
            self.a.plus_product(x.a, y.a).plus_product(-x.b, y.b.conj()),
            self.b.plus_product(x.a, y.b).plus_product(x.b, y.a.conj()),
        )

    def conj(self) -> Quaternion:
        return Quaternion(self.a.conj(), -self.b)

    def mapped(self, change: Callable[[Real], Real]) -> Quaternion:
        return Quaternion(self.a.mapped(change), self.b.mapped(change))


def parts_of(entry: Entry) -> list[Real]:
    """The real part comes first."""
    if isinstance(entry, Quaternion):
        return parts_of(entry.a) + parts_of(entry.b)
    return [entry.re, entry.im] if isinstance(entry, Complex) else [entry]


def from_parts(parts: Sequence[Real]) -> Entry:
    if len(parts) == 4:
        return Quaternion(Complex(*parts[:2]), Complex(*parts[2:]))
    return Complex(*parts) if len(parts) == 2 else parts[0]


def as_entry(builder: ir.IRBuilder, number: Real | float) -> Entry:
    """A real number as an entry of the current kind."""
    real = as_real(builder, number)
    return from_parts([real, *[real.like(0.0)] * (current().kind.parts - 1)])


def sum_of_products(pairs: Sequence[tuple[Entry, Entry]]) -> Entry:
    return reduce(lambda total, pair: total.plus_product(*pair), pairs[1:], pairs[0][0] * pairs[0][1])


def selected(mask: Mask, yes: Entry, no: Entry) -> Entry:
    return from_parts([mask.select(x, y) for x, y in zip(parts_of(yes), parts_of(no), strict=True)])
