"""The Metropolis test on the remainders R of the loops through a link.

A tested loop is two terms, the halves of U = A B†. Generated code gives R(U) and T = Re Tr U as one
complex number. The outputs are the accepted links, and then for each kind of loop the sums of
ΔR·ΔT, ΔT² and ΔR², from which the slope of its linear part is fitted.
"""

from typing import NamedTuple

from hsgen.runtime import encoding
from hsgen.runtime.access import call_remainder, fetch, read_scalar, starting_at, write_scalar
from hsgen.runtime.kernels import headers
from hsgen.runtime.kernels.context import (
    TESTED,
    Context,
    Row,
    in_field,
    operand,
    position_weight,
    write_output,
)
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import Matrix, Number, as_complex, jitable, real

# The links kernel's parameters: three flags, the step of a walk in each direction, and then weights.
TRUST_STORED = 0
FITTING = 1
# Set if even a link without a test must be moved reversibly, since the whole sweep is tested.
REVERSIBLE = 2
STEPS = 3
WEIGHTS = 11
SUMS_OF_A_KIND = 3


class _Loop(NamedTuple):
    """What a descriptor says of one `program.Test`."""

    # The headers of A and B. That of A has the loop's flags.
    first: int
    second: int
    remainder: int
    table: int
    # The places of its values among the scratch scalars.
    old: int
    new: int


@jitable
def _loop_count(row: Row) -> int:
    return (row.group[encoding.TERMS] - row.group[encoding.SUMMED]) // 2


@jitable
def _loop(row: Row, number: int) -> _Loop:
    term, old = row.group[encoding.SUMMED] + 2 * number, TESTED + 2 * number
    first, second = headers.header_of(row, term), headers.header_of(row, term + 1)
    return _Loop(
        first, second, headers.address_of(row, term), headers.address_of(row, term + 1), old, old + 1
    )


@jitable
def _stored_at(row: Row, loop: _Loop, position: int) -> tuple[int, int]:
    """The reference of a loop's stored value, or 0 if it has none; and the position of the next loop."""
    position += headers.operand_count(loop.first) + headers.operand_count(loop.second)
    if not loop.first & encoding.STORED:
        return 0, position
    reference = in_field(row, position, 0)
    return reference if reference & encoding.ADDRESS else 0, position + 1


@jitable
def _half(spare: Matrix, context: Context, row: Row, header: int, position: int) -> Matrix:
    """A single link is read where it lies. Anything else is multiplied out into `spare`."""
    reference = operand(context, row, position, 0)
    if headers.is_one_matrix(header) and not reference & encoding.DAGGER:
        return fetch(spare, reference, context.lane_table)
    product(spare, context, row, header, position, False)
    return spare


@jitable
def _evaluate(context: Context, row: Row, loop: _Loop, position: int, place: int) -> None:
    work = context.work
    a = b = work[encoding.SECOND]
    # The code of a product is large, so one call serves both halves.
    for header, spare in ((loop.first, encoding.SECOND), (loop.second, encoding.THIRD)):
        a, b = b, _half(work[spare], context, row, header, position)
        position += headers.operand_count(header)
    letters = starting_at(work, encoding.FREE + headers.parameter_of(loop.second))
    scratch, out = starting_at(work, row.group[encoding.SPARE]), starting_at(context.scalars, place)
    call_remainder(loop.remainder, a, b, letters, scratch, loop.table, out)


@jitable
def evaluate_loops(context: Context, row: Row, position: int, is_new: bool) -> None:
    """Finds R + iT of each loop, as its old or its new value. Their operands begin at `position`."""
    for number in range(_loop_count(row)):
        loop = _loop(row, number)
        stored, following = _stored_at(row, loop, position)
        if stored and not is_new and context.parameters[TRUST_STORED] != 0:
            context.scalars[loop.old] = read_scalar(stored, context.lane_table)
        else:
            _evaluate(context, row, loop, position, loop.new if is_new else loop.old)
        position = following


@jitable
def _remainder_and_trace(value: Number) -> tuple[Number, Number]:
    return real(value), real(value * -1j)


@jitable
def _write_sums(context: Context, row: Row, kind: int, step: Number) -> None:
    remainder, trace = _remainder_and_trace(step)
    first = 1 + SUMS_OF_A_KIND * kind
    write_output(context, row, first, remainder * trace)
    write_output(context, row, first + 1, trace * trace)
    write_output(context, row, first + 2, remainder * remainder)


@jitable
def change(context: Context, row: Row) -> Number:
    """What the move adds to the exponent, beyond the linear part that proposed it."""
    total, kind, step_of_kind = real(0.0), 0, as_complex(0.0)
    for number in range(_loop_count(row)):
        loop = _loop(row, number)
        step = context.scalars[loop.new] - context.scalars[loop.old]
        if row.group[encoding.POSITION_WEIGHTS]:
            step = step * position_weight(context, row, 1 + number)
        remainder, trace = _remainder_and_trace(step)
        total, step_of_kind = total + remainder, step_of_kind + step
        if loop.first & encoding.UNPROPOSED:
            total = total + trace * context.parameters[headers.parameter_of(loop.first)]
        if loop.first & encoding.LAST_OF_KIND and context.parameters[FITTING] != 0:
            _write_sums(context, row, kind, step_of_kind)
            kind, step_of_kind = kind + 1, as_complex(0.0)
    return total


@jitable
def settle(context: Context, row: Row, position: int, accepted: Number) -> None:
    """Makes the new values the old ones where the move was accepted, and stores them."""
    for number in range(_loop_count(row)):
        loop = _loop(row, number)
        value = context.scalars[loop.new] * accepted + context.scalars[loop.old] * (1.0 - accepted)
        context.scalars[loop.old] = value
        stored, position = _stored_at(row, loop, position)
        if stored:
            write_scalar(stored, context.lane_table, value)
