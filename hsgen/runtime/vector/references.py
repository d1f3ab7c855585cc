"""Follows a table's references, and moves lanes where one crosses into the next sub-lattice."""

from collections.abc import Callable
from functools import partial

from llvmlite import ir

from hsgen.runtime import encoding
from hsgen.runtime.vector.lanes import (
    LANES,
    Complex,
    Integer,
    Mask,
    Real,
    Value,
    call_outlined,
    has_wide_registers,
    lane_numbers,
    loop,
    when,
)
from hsgen.runtime.vector.memory import POINTER, Matrices, Matrix, Reals, Scalars, pointer_to


def _lane_row(lane_table: Integer, row: Integer | int) -> Real:
    return Reals(lane_table.builder, pointer_to(lane_table))[row]


def matrix_at(like: Matrices, reference: Integer) -> Matrix:
    return Matrix(like.builder, pointer_to(reference & encoding.ADDRESS), like.n)


def _move(out: Matrix, source: Matrix, move: Callable[[Real], Real]) -> None:
    with loop(out.builder, out.n) as i:
        for j in range(out.n):
            out[i, j] = Complex(move(source[i, j].re), move(source[i, j].im))


def _move_narrow(n: int, builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
    """Without AVX-512 only a fixed shuffle is fast. Directions that are cut in two need no other."""
    out, source = (Matrix(builder, pointer, n) for pointer in values[:2])
    step, lane_table = (Integer(builder, word) for word in values[2:])
    sources = _lane_row(lane_table, step).bits()
    irregular = (~(lane_numbers(builder) ^ step).equals(sources)).any()
    with when(irregular):
        _move(out, source, lambda number: number.permuted(sources))
    for pattern in range(1, LANES):
        with when(~irregular & step.equals(pattern)):
            _move(out, source, partial(Real.exchanged, pattern=pattern))
    return out.value


def fetch(spare: Matrix, reference: Integer, lane_table: Integer) -> Matrix:
    builder, step = spare.builder, reference & encoding.LANE_STEP
    stored = Matrix(builder, pointer_to(reference & encoding.ADDRESS), spare.n)
    crosses: Mask = ~step.equals(0)
    with when(crosses):
        if has_wide_registers():
            sources = _lane_row(lane_table, step).bits()
            _move(spare, stored, lambda number: number.permuted(sources))
        else:
            values = (each.value for each in (spare, stored, step, lane_table))
            call_outlined(builder, f"hsgen.move{spare.n}", POINTER, partial(_move_narrow, spare.n), *values)
    return Matrix(builder, builder.select(crosses.value, spare.value, stored.value), spare.n)


def _scalar(reference: Integer) -> Scalars:
    return Scalars(reference.builder, pointer_to(reference & encoding.ADDRESS))


def read_scalar(reference: Integer, lane_table: Integer) -> Complex:
    number = _scalar(reference)[0].permuted(_lane_row(lane_table, reference & encoding.LANE_STEP).bits())
    return (reference & encoding.DAGGER).equals(0).select(number, number.conj())


def write_scalar(reference: Integer, lane_table: Integer, number: Complex) -> None:
    back = _lane_row(lane_table, (reference & encoding.LANE_STEP) + LANES).bits()
    _scalar(reference)[0] = number.permuted(back)


def lane_sum(number: Real, lane_table: Integer) -> Value:
    return (_lane_row(lane_table, 2 * LANES) > 0.5).select(number, 0.0).total()
