"""Addresses of lane data. A matrix is stored as [row][column][the entry's real parts][lane]."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from hsgen.runtime.vector.control import when
from hsgen.runtime.vector.entries import Entry, from_parts, parts_of
from hsgen.runtime.vector.format import current, current_group
from hsgen.runtime.vector.lanes import Integer, Real, Value, as_integer, call, entry_type, vector_of

ALIGNMENT = 64


@dataclass(frozen=True)
class Reals(Value):
    """Of a matrix's precision, unless `element` says otherwise. What is stored is converted."""

    element: ir.Type | None = None

    def _element(self, index: Integer | int) -> ir.Value:
        start = self.builder.bitcast(self.value, vector_of(self.element or entry_type()).as_pointer())
        return self.builder.gep(start, [as_integer(self.builder, index).value])

    def __getitem__(self, index: Integer | int) -> Real:
        return Real(self.builder, self.builder.load(self._element(index), align=current().vector_bytes))

    def __setitem__(self, index: Integer | int, number: Real) -> None:
        value = number.converted(self.element or entry_type()).value
        self.builder.store(value, self._element(index), align=current().vector_bytes)

    def after(self, index: Integer | int) -> Reals:
        return replace(self, value=self.builder.bitcast(self._element(index), cgutils.voidptr_t))


def on_stack(builder: ir.IRBuilder, count: int, element: ir.Type | None = None) -> Reals:
    space = cgutils.alloca_once(builder, ir.ArrayType(vector_of(element or entry_type()), count))
    space.align = ALIGNMENT
    return Reals(builder, builder.bitcast(space, cgutils.voidptr_t), element)


@dataclass(frozen=True)
class Scalars(Value):
    element: ir.Type | None = None
    # 2 where the current format has half as many lanes as are stored, so that every other vector is skipped.
    stride: int = 1

    # The real numbers in each. They are complex, unless they are the entries of a matrix of another kind.
    count: int = 2

    def parts(self, index: Integer | int) -> Reals:
        return Reals(self.builder, self.value, self.element).after(index * (self.count * self.stride))

    def __getitem__(self, index: Integer | int) -> Entry:
        parts = self.parts(index)
        return from_parts([parts[k * self.stride] for k in range(self.count)])

    def __setitem__(self, index: Integer | int, number: Entry) -> None:
        parts = self.parts(index)
        for k, part in zip(range(self.count), parts_of(number), strict=True):
            parts[k * self.stride] = part


def scalars_on_stack(builder: ir.IRBuilder, count: int, element: ir.Type | None = None) -> Scalars:
    return Scalars(builder, on_stack(builder, 2 * count, element).value, element)


def entries_on_stack(builder: ir.IRBuilder, count: int) -> Scalars:
    parts = current().kind.parts
    return Scalars(builder, on_stack(builder, parts * count).value, count=parts)


@dataclass(frozen=True)
class Matrix(Value):
    """It has n×n entries of the current kind, so n is N/2 in a quaternionic one.

    In SU(2), whose auxiliaries are complex, a field is a `quaternion` [[a, b], [-b*, a*]] of complex a, b.
    That stores its first row alone, and takes only constant positions.
    """

    n: int
    quaternion: bool = False
    daggered: bool = False
    stride: int = 1

    @property
    def size(self) -> int:
        """The number of stored entries."""
        return self.n if self.quaternion else self.n**2

    @property
    def leading(self) -> int:
        """How many rows fix a matrix of the group, where that saves work; and else 0."""
        return 1 if self.quaternion or self.n == 1 else 2 if current_group().last_row_follows else 0

    @property
    def entries(self) -> Scalars:
        return Scalars(self.builder, self.value, stride=self.stride, count=current().kind.parts)

    def at(self, pointer: ir.Value) -> Matrix:
        return replace(self, value=pointer, daggered=False)

    def dag(self) -> Matrix:
        return replace(self, daggered=not self.daggered)

    def __getitem__(self, position: tuple[Any, Any]) -> Entry:
        row, column = position
        if self.daggered:
            return self.dag()[column, row].conj()
        if self.quaternion and row == 1:
            return self.entries[0].conj() if column == 1 else -self.entries[1].conj()
        return self.entries[row * self.n + column]

    def __setitem__(self, position: tuple[Any, Any], number: Entry) -> None:
        assert not self.quaternion or position[0] == 0
        self.entries[position[0] * self.n + position[1]] = number


@dataclass(frozen=True)
class Matrices(Value):
    n: int
    quaternion: bool = False

    def __getitem__(self, index: Integer | int) -> Matrix:
        first = Matrix(self.builder, self.value, self.n, self.quaternion)
        return first.at(first.entries.parts(index * first.size).value)


def pointer_to(address: Integer) -> ir.Value:
    return address.builder.inttoptr(address.value, cgutils.voidptr_t)


def prefetch(address: Integer, entries: int, first: Integer | int = 0, level: int = 2) -> None:
    """Brings a matrix's entries into this level of cache, from any address but 0, valid or not."""
    builder, int32, entry_bytes = (
        address.builder,
        ir.IntType(32),
        current().kind.parts * current().vector_bytes,
    )
    read, locality, data = int32(0), int32(4 - level), int32(1)
    with when(~address.equals(0)):
        start = address + first * entry_bytes
        for line in range(0, entries * entry_bytes, ALIGNMENT):
            call(builder, "llvm.prefetch.p0", ir.VoidType(), pointer_to(start + line), read, locality, data)
