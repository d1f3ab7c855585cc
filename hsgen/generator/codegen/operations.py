"""The operations that a kernel is made of. They belong to no language: a printer turns them into source."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hsgen.generator.algebra.words import Space


class Operand(NamedTuple):
    """A matrix that is at hand, or its conjugate transpose."""

    name: str
    daggered: bool = False

    def __str__(self) -> str:
        return f"dag({self.name})" if self.daggered else self.name

    def dag(self) -> Operand:
        return Operand(self.name, not self.daggered)


class Node:
    """A number or a statement. Its fields may hold numbers and matrices, also within tuples."""

    @property
    def arguments(self) -> tuple[Arithmetic, ...]:
        return tuple(x for x in _held(vars(self).values()) if isinstance(x, Arithmetic))

    @property
    def reads(self) -> tuple[Operand, ...]:
        """The matrices that it needs."""
        return sum(((x,) if isinstance(x, Operand) else x.reads for x in _held(vars(self).values())), ())

    @property
    def names(self) -> frozenset[str]:
        """The named scalars that it needs."""
        return frozenset().union(*(argument.names for argument in self.arguments))


def _held(fields: Iterable[object]) -> Iterator[Arithmetic | Operand]:
    for value in fields:
        if isinstance(value, Arithmetic | Operand):
            yield value
        elif isinstance(value, tuple):
            yield from _held(value)


class Arithmetic(Node):
    """A real or complex number that a kernel computes."""

    @property
    def is_real(self) -> bool:
        return all(argument.is_real for argument in self.arguments)

    @property
    def size(self) -> int:
        """The names and numbers in it."""
        return sum(argument.size for argument in self.arguments) or 1


Summand = tuple[bool, Arithmetic]  # whether it is subtracted, and its value


@dataclass(frozen=True)
class Numeral(Arithmetic):
    value: float


@dataclass(frozen=True)
class TableEntry(Arithmetic):
    """c[index], a real number that depends on N and the parameters alone."""

    index: int


@dataclass(frozen=True)
class NamedScalar(Arithmetic):
    name: str
    is_real: bool = False

    @property
    def names(self) -> frozenset[str]:
        return frozenset({self.name})


@dataclass(frozen=True)
class ScalarNoise(Arithmetic):
    """The standard normal noise of the auxiliary with this index. A real auxiliary uses its real part."""

    index: int
    space: Space
    is_real = False


@dataclass(frozen=True)
class TraceOf(Arithmetic):
    """Of one matrix, or of the product of two, which is never formed."""

    factors: tuple[Operand, ...]
    is_real = False


@dataclass(frozen=True)
class MinorSumOf(Arithmetic):
    """e_2 = ((Tr U)² - Tr U²)/2, of what a `MultiplyForMinors` has made. Only hsgen's runtime has it."""

    matrix: Operand
    is_real = False


@dataclass(frozen=True)
class _Unary(Arithmetic):
    argument: Arithmetic


@dataclass(frozen=True)
class _Binary(Arithmetic):
    left: Arithmetic
    right: Arithmetic


class ConjugateOf(_Unary):
    pass


class RealPartOf(_Unary):
    is_real = True


class ProductOf(_Binary):
    pass


class ComplexOf(_Binary):
    """left + i·right."""

    is_real = False


@dataclass(frozen=True)
class SumOf(Arithmetic):
    """Added from left to right."""

    summands: tuple[Summand, ...]


ZERO, UNIT = Numeral(0.0), Numeral(1.0)


def added(summands: Sequence[Summand]) -> Arithmetic:
    if len(summands) == 1 and not summands[0][0]:
        return summands[0][1]
    return SumOf(tuple(summands)) if summands else ZERO


def times(left: Arithmetic, right: Arithmetic) -> Arithmetic:
    return right if left == UNIT else ProductOf(left, right)


def real_part_of(value: Arithmetic) -> Arithmetic:
    return value if value.is_real else RealPartOf(value)


def conjugated(value: Arithmetic) -> Arithmetic:
    if value.is_real:
        return value
    return value.argument if isinstance(value, ConjugateOf) else ConjugateOf(value)


class Statement(Node):
    """One line of a kernel, with `formula` beside it. `out` is the matrix that it writes, if any."""

    formula: str = ""
    out: str = ""


@dataclass(frozen=True)
class Heading(Statement):
    formula: str


@dataclass(frozen=True)
class Assign(Statement):
    name: str
    value: Arithmetic
    formula: str = ""


@dataclass(frozen=True)
class DrawNoise(Statement):
    """Fills a matrix with the standard normal noise of the auxiliary with this index."""

    index: int
    space: Space
    out: str


@dataclass(frozen=True)
class Multiply(Statement):
    """`out` is neither factor."""

    left: Operand
    right: Operand
    out: str
    formula: str = ""


class MultiplyForMinors(Multiply):
    """A product in SU(N) of which only the trace and `MinorSumOf` are read, so less of it is formed."""


Scaled = tuple[Arithmetic, Operand]


@dataclass(frozen=True)
class Combine(Statement):
    """out = Σ scale·matrix + diagonal·1. A matrix that is not daggered may be `out` itself."""

    parts: tuple[Scaled, ...]
    diagonal: Arithmetic
    out: str
    formula: str = ""
