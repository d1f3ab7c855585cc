"""Numbers that emit LLVM instructions when Python does arithmetic on them.

Vector code is written as ordinary formulas in these. LLVM lowers the lanes to whatever the processor has.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from llvmlite import ir
from numba.core import cgutils
from numba.core.registry import cpu_target

from hsgen.runtime.vector.format import current

WORD, HALF_WORD = ir.IntType(64), ir.IntType(32)
BYTE = ir.IntType(8)
DOUBLE, FLOAT = ir.DoubleType(), ir.FloatType()


@cache
def has_feature(name: str) -> bool:
    """Of the processor that Numba compiles for. The answer is part of the key of its cache."""
    return f"+{name}" in cpu_target.target_context.codegen().magic_tuple()[2].split(",")


def entry_type() -> ir.Type:
    return FLOAT if current().single else DOUBLE


def vector_of(element: ir.Type) -> ir.VectorType:
    return ir.VectorType(element, current().width)


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, order: list[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(HALF_WORD, len(order)), order))


def splat(builder: ir.IRBuilder, scalar: ir.Value) -> ir.Value:
    empty = ir.Constant(vector_of(scalar.type), ir.Undefined)
    first = builder.insert_element(empty, scalar, WORD(0))
    return builder.shuffle_vector(first, empty, ir.Constant(vector_of(HALF_WORD), None))


def call(builder: ir.IRBuilder, name: str, returns: ir.Type, *arguments: ir.Value) -> ir.Value:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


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
        bits = self.builder.bitcast(self.value, ir.IntType(current().width))
        return Mask(self.builder, self.builder.icmp_unsigned("!=", bits, bits.type(0)))

    def select(self, yes: Any, no: Any) -> Any:
        if isinstance(yes, Complex):
            return Complex(self.select(yes.re, no.re), self.select(yes.im, no.im))
        yes, no = _alike(self.builder, yes, no)
        return Real(self.builder, self.builder.select(self.value, yes.value, no.value))


def _instruction(name: str) -> Callable[[Integer, Integer | int], Integer]:
    return lambda x, y: Integer(x.builder, getattr(x.builder, name)(*x._operands(y)))


class Integer(Value):
    """An integer, alone or one for each lane."""

    def spread(self) -> Integer:
        if isinstance(self.value.type, ir.VectorType):
            return self
        return Integer(self.builder, splat(self.builder, self.value))

    def _operands(self, other: Integer | int) -> tuple[ir.Value, ir.Value]:
        if isinstance(other, int):
            kind = self.value.type
            return self.value, kind([other] * kind.count if isinstance(kind, ir.VectorType) else other)
        if self.value.type == other.value.type:
            return self.value, other.value
        return self.spread().value, other.spread().value

    def __lt__(self, other: Integer | int) -> Mask:
        return Mask(self.builder, self.builder.icmp_signed("<", *self._operands(other)))

    def equals(self, other: Integer | int) -> Mask:
        return Mask(self.builder, self.builder.icmp_signed("==", *self._operands(other)))

    def low_half(self) -> Integer:
        return Integer(self.builder, self.builder.trunc(self.value, vector_of(HALF_WORD)))

    def as_float_bits(self) -> Real:
        element = DOUBLE if self.value.type.element == WORD else FLOAT
        return Real(self.builder, self.builder.bitcast(self.value, vector_of(element)))

    __add__ = __radd__ = _instruction("add")
    __sub__ = _instruction("sub")
    __mul__ = _instruction("mul")
    __and__ = _instruction("and_")
    __or__ = _instruction("or_")
    __xor__ = _instruction("xor")
    __lshift__ = _instruction("shl")
    __rshift__ = _instruction("lshr")


def lane_numbers(builder: ir.IRBuilder) -> Integer:
    return Integer(builder, ir.Constant(vector_of(WORD), list(range(current().width))))


@dataclass(frozen=True)
class Real(Value):
    """One number for each lane. A product remembers its factors, so that a sum can fuse with it.

    Left to LLVM, the choice of what to fuse, and so the chain, would depend on what was compiled before.
    """

    factors: tuple[ir.Value, ir.Value] | None = None

    @property
    def element(self) -> ir.Type:
        return self.value.type.element

    def like(self, number: Real | Integer | float) -> Real:
        """Constants take the precision of what they meet."""
        return as_real(self.builder, number, self.element)

    def converted(self, element: ir.Type) -> Real:
        if element == self.element:
            return self
        convert = self.builder.fpext if element == DOUBLE else self.builder.fptrunc
        return Real(self.builder, convert(self.value, vector_of(element)))

    def _intrinsic(self, name: str, *arguments: ir.Value) -> Real:
        name = f"llvm.{name}.v{current().width}{self.element.intrinsic_name}"
        return Real(self.builder, call(self.builder, name, self.value.type, *arguments))

    def __add__(self, other: Any) -> Real:
        if isinstance(other, Complex):
            return NotImplemented
        x, y = _alike(self.builder, self, other)
        for product, rest in ((y, x), (x, y)):
            if product.factors:
                return x._intrinsic("fmuladd", *product.factors, rest.value)
        return Real(self.builder, self.builder.fadd(x.value, y.value))

    def __sub__(self, other: Any) -> Real:
        return NotImplemented if isinstance(other, Complex) else self + -self.like(other)

    def __mul__(self, other: Any) -> Real:
        if isinstance(other, Complex):
            return NotImplemented
        x, y = _alike(self.builder, self, other)
        return Real(self.builder, self.builder.fmul(x.value, y.value), (x.value, y.value))

    def __truediv__(self, other: Any) -> Real:
        x, y = _alike(self.builder, self, other)
        return Real(self.builder, self.builder.fdiv(x.value, y.value))

    def __rsub__(self, other: Any) -> Real:
        return self.like(other) - self

    def __rtruediv__(self, other: Any) -> Real:
        return self.like(other) / self

    def __neg__(self) -> Real:
        factors = (self.builder.fneg(self.factors[0]), self.factors[1]) if self.factors else None
        return Real(self.builder, self.builder.fneg(self.value), factors)

    def __lt__(self, other: Any) -> Mask:
        x, y = _alike(self.builder, self, other)
        return Mask(self.builder, self.builder.fcmp_ordered("<", x.value, y.value))

    def __gt__(self, other: Any) -> Mask:
        return self.like(other) < self

    def sqrt(self) -> Real:
        return self._intrinsic("sqrt", self.value)

    def total(self) -> Value:
        """The sum over the lanes, as one double."""
        builder, rest = self.builder, self.value
        while (half := rest.type.count // 2) > 0:
            rest = builder.fadd(*(shuffle(builder, rest, rest, [*range(k, k + half)]) for k in (0, half)))
        return Value(builder, builder.fpext(builder.extract_element(rest, WORD(0)), DOUBLE))

    def bits(self) -> Integer:
        element = WORD if self.element == DOUBLE else HALF_WORD
        return Integer(self.builder, self.builder.bitcast(self.value, vector_of(element)))

    # The rest lets it stand where a formula is written for complex numbers.

    @property
    def re(self) -> Real:
        return self

    def conj(self) -> Real:
        return self

    def plus_product(self, a: Real, b: Real) -> Real:
        return self + a * b

    def norm2(self) -> Real:
        return self * self

    def mapped(self, change: Callable[[Real], Real]) -> Real:
        return change(self)

    __radd__ = __add__
    __rmul__ = __mul__


def spread(builder: ir.IRBuilder, scalar: ir.Value) -> Real:
    """One floating-point number in every lane."""
    return Real(builder, splat(builder, scalar))


def as_real(builder: ir.IRBuilder, number: Real | Integer | float, element: ir.Type | None = None) -> Real:
    """What is not yet a Real gets the precision of a matrix's entries, unless `element` says otherwise."""
    if isinstance(number, Real):
        return number
    kind = vector_of(element or entry_type())
    if isinstance(number, Integer):
        return Real(builder, builder.sitofp(number.spread().value, kind))
    return Real(builder, ir.Constant(kind, [float(number)] * kind.count))


def _alike(builder: ir.IRBuilder, *numbers: Real | Integer | float) -> list[Real]:
    """In the highest precision that any of them has."""
    elements = [number.element for number in numbers if isinstance(number, Real)] or [entry_type()]
    element = DOUBLE if DOUBLE in elements else FLOAT
    return [as_real(builder, number, element).converted(element) for number in numbers]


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

    def mapped(self, change: Callable[[Real], Real]) -> Complex:
        return Complex(change(self.re), change(self.im))

    def converted(self, element: ir.Type) -> Complex:
        return Complex(self.re.converted(element), self.im.converted(element))

    __radd__ = __add__
    __rmul__ = __mul__


def as_complex(builder: ir.IRBuilder, number: Complex | Real | Integer | float) -> Complex:
    if isinstance(number, Complex):
        return number
    real = as_real(builder, number)
    return Complex(real, real.like(0.0))


def as_integer(builder: ir.IRBuilder, number: Integer | int) -> Integer:
    return Integer(builder, WORD(number)) if isinstance(number, int) else number
