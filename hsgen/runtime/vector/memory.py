"""Addresses of lane data. A matrix is stored as [row][column][re, im][lane]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from hsgen.runtime.vector.lanes import DOUBLES, Complex, Integer, Real, Value, as_integer, call, when

POINTER = DOUBLES.as_pointer()
ALIGNMENT = 64


class Reals(Value):
    def _element(self, index: Integer | int) -> ir.Value:
        return self.builder.gep(self.value, [as_integer(self.builder, index).value])

    def __getitem__(self, index: Integer | int) -> Real:
        return Real(self.builder, self.builder.load(self._element(index), align=ALIGNMENT))

    def __setitem__(self, index: Integer | int, number: Real) -> None:
        self.builder.store(number.value, self._element(index), align=ALIGNMENT)

    def after(self, index: Integer | int) -> Reals:
        return Reals(self.builder, self._element(index))


def on_stack(builder: ir.IRBuilder, count: int) -> Reals:
    space = cgutils.alloca_once(builder, ir.ArrayType(DOUBLES, count))
    space.align = ALIGNMENT
    return Reals(builder, builder.bitcast(space, POINTER))


class Scalars(Value):
    def __getitem__(self, index: Integer | int) -> Complex:
        parts = Reals(self.builder, self.value).after(index * 2)
        return Complex(parts[0], parts[1])

    def __setitem__(self, index: Integer | int, number: Complex) -> None:
        parts = Reals(self.builder, self.value).after(index * 2)
        parts[0], parts[1] = number.re, number.im


def scalars_on_stack(builder: ir.IRBuilder, count: int) -> Scalars:
    return Scalars(builder, on_stack(builder, 2 * count).value)


@dataclass(frozen=True)
class Matrix(Value):
    n: int
    daggered: bool = False

    @property
    def entries(self) -> Scalars:
        return Scalars(self.builder, self.value)

    def dag(self) -> Matrix:
        return Matrix(self.builder, self.value, self.n, not self.daggered)

    def __getitem__(self, position: tuple[Any, Any]) -> Complex:
        row, column = position
        if self.daggered:
            return self.entries[column * self.n + row].conj()
        return self.entries[row * self.n + column]

    def __setitem__(self, position: tuple[Any, Any], number: Complex) -> None:
        self.entries[position[0] * self.n + position[1]] = number


@dataclass(frozen=True)
class Matrices(Value):
    n: int

    def __getitem__(self, index: Integer | int) -> Matrix:
        start = Reals(self.builder, self.value).after(index * (2 * self.n**2))
        return Matrix(self.builder, start.value, self.n)


def pointer_to(address: Integer) -> ir.Value:
    return address.builder.inttoptr(address.value, POINTER)


def prefetch(address: Integer, lines: int, first: Integer | int = 0) -> None:
    """Asks for cache lines from any address, valid or not, unless it is 0."""
    builder, int32 = address.builder, ir.IntType(32)
    read, second_level, data = int32(0), int32(2), int32(1)
    with when(~address.equals(0)):
        start = address + first * ALIGNMENT
        for line in range(lines):
            pointer = builder.inttoptr((start + line * ALIGNMENT).value, ir.IntType(8).as_pointer())
            call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, read, second_level, data)
