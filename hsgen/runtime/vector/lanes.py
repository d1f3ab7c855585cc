"""Numbers that emit LLVM instructions when Python does arithmetic on them.

Vector code is written as ordinary formulas in these. Python loops unroll; `loop` and `when` stay
in the output. LLVM lowers the eight lanes to whatever the processor has.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

LANES = 8
WORD = ir.IntType(64)
DOUBLE = ir.DoubleType()
WORDS = ir.VectorType(WORD, LANES)
DOUBLES = ir.VectorType(DOUBLE, LANES)
FUSED = f"llvm.fmuladd.v{LANES}f64"


@cache
def has_wide_registers() -> bool:
    """Whether Numba compiles for AVX-512. The answer is part of the key of its cache."""
    return "+avx512f" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, scalar, WORD(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


def call(builder: ir.IRBuilder, name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def call_outlined(
    builder: ir.IRBuilder, name: str, returns: ir.Type, emit: Callable[..., ir.Value], *arguments: ir.Value
) -> ir.Value:
    """Calls a function whose body, `emit(builder, *arguments)`, is written out only once."""
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        inner = ir.IRBuilder(function.append_basic_block("entry"))
        inner.ret(emit(inner, *function.args))
    return builder.call(function, arguments)


@dataclass(frozen=True)
class Value:
    builder: ir.IRBuilder
    value: ir.Value


class Mask(Value):
    """A truth value, alone or one for each lane."""

    def __and__(self, other: Mask) -> Mask:
        return Mask(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: Mask) -> Mask:
        return Mask(self.builder, self.builder.or_(self.value, other.value))

    def __invert__(self) -> Mask:
        return Mask(self.builder, self.builder.not_(self.value))

    def any(self) -> Mask:
        bits = self.builder.bitcast(self.value, ir.IntType(LANES))
        return Mask(self.builder, self.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def select(self, yes: Any, no: Any) -> Any:
        if isinstance(yes, Complex):
            return Complex(self.select(yes.re, no.re), self.select(yes.im, no.im))
        yes, no = as_real(self.builder, yes), as_real(self.builder, no)
        return Real(self.builder, self.builder.select(self.value, yes.value, no.value))


class Integer(Value):
    """A 64-bit integer, alone or one for each lane."""

    def spread(self) -> Integer:
        return self if self.value.type == WORDS else Integer(self.builder, splat(self.builder, self.value))

    def _operands(self, other: Integer | int) -> tuple[ir.Value, ir.Value]:
        if isinstance(other, int):
            other = Integer(self.builder, WORD(other))
        if self.value.type == other.value.type:
            return self.value, other.value
        return self.spread().value, other.spread().value

    def __add__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.add(*self._operands(other)))

    def __sub__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.sub(*self._operands(other)))

    def __mul__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.mul(*self._operands(other)))

    def __and__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.and_(*self._operands(other)))

    def __or__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.or_(*self._operands(other)))

    def __xor__(self, other: Integer | int) -> Integer:
        return Integer(self.builder, self.builder.xor(*self._operands(other)))

    def __lshift__(self, other: int) -> Integer:
        return Integer(self.builder, self.builder.shl(*self._operands(other)))

    def __rshift__(self, other: int) -> Integer:
        return Integer(self.builder, self.builder.lshr(*self._operands(other)))

    def __lt__(self, other: Integer | int) -> Mask:
        return Mask(self.builder, self.builder.icmp_signed("<", *self._operands(other)))

    def equals(self, other: Integer | int) -> Mask:
        return Mask(self.builder, self.builder.icmp_signed("==", *self._operands(other)))

    def as_float_bits(self) -> Real:
        return Real(self.builder, self.builder.bitcast(self.value, DOUBLES))

    __radd__ = __add__


def lane_numbers(builder: ir.IRBuilder) -> Integer:
    return Integer(builder, ir.Constant(WORDS, list(range(LANES))))


@dataclass(frozen=True)
class Real(Value):
    """One double for each lane. A product remembers its factors, so that a sum can fuse with it.

    Left to LLVM, the choice of what to fuse, and so the chain, would depend on what was compiled before.
    """

    factors: tuple[ir.Value, ir.Value] | None = None

    def __add__(self, other: Any) -> Real:
        if isinstance(other, Complex):
            return NotImplemented
        builder, other = self.builder, as_real(self.builder, other)
        for product, rest in ((other, self), (self, other)):
            if product.factors:
                return Real(builder, call(builder, FUSED, DOUBLES, *product.factors, rest.value))
        return Real(builder, builder.fadd(self.value, other.value))

    def __sub__(self, other: Any) -> Real:
        return NotImplemented if isinstance(other, Complex) else self + -as_real(self.builder, other)

    def __mul__(self, other: Any) -> Real:
        if isinstance(other, Complex):
            return NotImplemented
        factors = self.value, as_real(self.builder, other).value
        return Real(self.builder, self.builder.fmul(*factors), factors)

    def __truediv__(self, other: Any) -> Real:
        return Real(self.builder, self.builder.fdiv(self.value, as_real(self.builder, other).value))

    def __rsub__(self, other: Any) -> Real:
        return as_real(self.builder, other) - self

    def __rtruediv__(self, other: Any) -> Real:
        return as_real(self.builder, other) / self

    def __neg__(self) -> Real:
        factors = (self.builder.fneg(self.factors[0]), self.factors[1]) if self.factors else None
        return Real(self.builder, self.builder.fneg(self.value), factors)

    def __lt__(self, other: Any) -> Mask:
        return Mask(
            self.builder, self.builder.fcmp_ordered("<", self.value, as_real(self.builder, other).value)
        )

    def __gt__(self, other: Any) -> Mask:
        return as_real(self.builder, other) < self

    def sqrt(self) -> Real:
        return Real(self.builder, call(self.builder, f"llvm.sqrt.v{LANES}f64", DOUBLES, self.value))

    def total(self) -> Value:
        """The sum over the lanes, as one double."""
        parts = [self.builder.extract_element(self.value, WORD(lane)) for lane in range(LANES)]
        while len(parts) > 1:
            half = len(parts) // 2
            parts = [self.builder.fadd(x, y) for x, y in zip(parts[:half], parts[half:], strict=True)]
        return Value(self.builder, parts[0])

    def bits(self) -> Integer:
        return Integer(self.builder, self.builder.bitcast(self.value, WORDS))

    def conj(self) -> Real:
        return self

    def permuted(self, sources: Integer) -> Real:
        """Lane l of the result is lane sources[l]."""
        builder, result = self.builder, ir.Constant(DOUBLES, ir.Undefined)
        if has_wide_registers():
            # LLVM has no portable form of this, and does not recognise the loop below.
            instruction = "llvm.x86.avx512.permvar.df.512"
            return Real(builder, call(builder, instruction, DOUBLES, self.value, sources.value))
        for lane in map(WORD, range(LANES)):
            element = builder.extract_element(self.value, builder.extract_element(sources.value, lane))
            result = builder.insert_element(result, element, lane)
        return Real(builder, result)

    def exchanged(self, pattern: int) -> Real:
        """Lane l of the result is lane l ^ pattern."""
        order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), [lane ^ pattern for lane in range(LANES)])
        return Real(self.builder, self.builder.shuffle_vector(self.value, self.value, order))

    __radd__ = __add__
    __rmul__ = __mul__


def as_real(builder: ir.IRBuilder, number: Real | Integer | float) -> Real:
    if isinstance(number, Real):
        return number
    if isinstance(number, Integer):
        return Real(builder, splat(builder, builder.sitofp(number.value, DOUBLE)))
    return Real(builder, ir.Constant(DOUBLES, [float(number)] * LANES))


@dataclass(frozen=True)
class Complex:
    """One complex number for each lane."""

    re: Real
    im: Real

    def __add__(self, other: Any) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.re + other.re, self.im + other.im)
        return Complex(self.re + other, self.im)

    def __sub__(self, other: Any) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.re - other.re, self.im - other.im)
        return Complex(self.re - other, self.im)

    def __rsub__(self, other: Any) -> Complex:
        return -self + other

    def __mul__(self, other: Any) -> Complex:
        if isinstance(other, Complex):
            return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)
        return Complex(self.re * other, self.im * other)

    def __neg__(self) -> Complex:
        return Complex(-self.re, -self.im)

    def plus_product(self, a: Complex | Real, b: Complex) -> Complex:
        """self + a·b, grouped so that every multiplication fuses."""
        if isinstance(a, Real):
            return Complex(self.re + a * b.re, self.im + a * b.im)
        return Complex(self.re + a.re * b.re - a.im * b.im, self.im + a.re * b.im + a.im * b.re)

    def conj(self) -> Complex:
        return Complex(self.re, -self.im)

    def norm2(self) -> Real:
        return self.re * self.re + self.im * self.im

    def permuted(self, sources: Integer) -> Complex:
        return Complex(self.re.permuted(sources), self.im.permuted(sources))

    __radd__ = __add__
    __rmul__ = __mul__


def as_complex(builder: ir.IRBuilder, number: Complex | Real | Integer | float) -> Complex:
    if isinstance(number, Complex):
        return number
    return Complex(as_real(builder, number), as_real(builder, 0.0))


def as_integer(builder: ir.IRBuilder, number: Integer | int) -> Integer:
    return Integer(builder, WORD(number)) if isinstance(number, int) else number


@contextmanager
def loop(builder: ir.IRBuilder, stop: Integer | int, start: Integer | int = 0) -> Iterator[Integer]:
    first, last = as_integer(builder, start).value, as_integer(builder, stop).value
    with cgutils.for_range(builder, last, start=first) as counter:
        yield Integer(builder, counter.index)


def when(condition: Mask) -> AbstractContextManager[None]:
    return condition.builder.if_then(condition.value)


@contextmanager
def do_while(builder: ir.IRBuilder) -> Iterator[tuple[Integer, list[Mask]]]:
    """Counts from 0, and repeats the body while the mask that it appends to the list is true."""
    before = builder.block
    body, end = builder.append_basic_block("do"), builder.append_basic_block("done")
    builder.branch(body)
    builder.position_at_end(body)
    count = builder.phi(WORD)
    count.add_incoming(WORD(0), before)
    again: list[Mask] = []
    yield Integer(builder, count), again
    count.add_incoming(builder.add(count, WORD(1)), builder.block)
    builder.cbranch(again[0].value, body, end)
    builder.position_at_end(end)
