"""Multiplies out the terms of a row, and sums them."""

from hsgen.runtime import modes
from hsgen.runtime.access import fetch_factor, read_scalar
from hsgen.runtime.encoding import (
    ADD,
    DAGGER,
    FIELD_MASK,
    FIRST_REFERENCE,
    FREE,
    HEADERS,
    LENGTH_SHIFT,
    LOOK_AHEAD,
    PARAMETER_SHIFT,
    RESCALE,
    SCALED,
    SHAPE,
    SLOT_SHIFT,
    SUMMED,
    UNITARY,
    WEIGHTED,
)
from hsgen.runtime.kernels.context import Context, Row, operand
from hsgen.runtime.ops import Matrix, combine, complete, jitable, multiply_flagged, scale_flagged

PLAIN_STAPLE = 3 << LENGTH_SHIFT


@jitable
def product(out: Matrix, context: Context, row: Row, header: int, position: int, add: bool) -> int:
    """Sets `out` to the term at `position`, or adds the term to it. Returns the next position."""
    work, length = context.work, header >> LENGTH_SHIFT & FIELD_MASK
    scaled, next_row = header & SCALED, row.group[LOOK_AHEAD]
    first = position + scaled
    reference = operand(context, row, first, 0)
    left, left_dagger = fetch_factor(work[0], reference, context.lane_table), reference & DAGGER
    is_plain = length > 1 and not header & (SCALED | WEIGHTED)
    # A stored sum is measured, and its links may come from a file with few digits.
    two_rows = context.N == 3 and length > 1 and header & UNITARY != 0 and context.mode != modes.STORE_SUM
    for k in range(1, length):
        reference, last = operand(context, row, first + k, 0), is_plain and not two_rows and k == length - 1
        right = fetch_factor(work[1], reference, context.lane_table)
        partial = out if last else work[2 + (k & 1)]
        ahead = (0, 0)
        if next_row:
            # Each factor of the next row is asked for once, and so is the link that it updates.
            second = operand(context, row, first, next_row) if k == 1 else 0
            second = row.words[next_row + 1] if k == 2 and not add else second
            ahead = (operand(context, row, first + k, next_row), second)
        multiply_flagged(partial, left, left_dagger, right, reference & DAGGER, add and last, two_rows, ahead)
        left, left_dagger = partial, 0
    if two_rows:
        complete(out if is_plain else left, left, add and is_plain)
    if not is_plain:
        weight = context.parameters[header >> PARAMETER_SHIFT] if header & WEIGHTED else 1.0
        if scaled:
            scale = read_scalar(operand(context, row, position, 0), context.lane_table) * weight
            scale_flagged(out, scale, left, left_dagger, add)
        else:
            scale_flagged(out, weight, left, left_dagger, add)
    return first + length


@jitable
def sum_terms(total: Matrix, context: Context, row: Row) -> int:
    """Each term goes to its slot, or else to `total`. Returns the position after their operands."""
    position = row.group[FIRST_REFERENCE]
    for k in range(row.group[SUMMED]):
        header = row.group[HEADERS + 2 * k]
        slot, add = header >> SLOT_SHIFT & FIELD_MASK, header & ADD != 0
        out = context.work[FREE + slot - 1] if slot else total
        if context.N == 2 and header & SHAPE == PLAIN_STAPLE:
            # The same call. With a constant header it unrolls, which tells for so small a matrix.
            position = product(out, context, row, PLAIN_STAPLE, position, add)
        else:
            position = product(out, context, row, header, position, add)
        if header & RESCALE:
            combine(out, ((context.parameters[header >> PARAMETER_SHIFT], out),), 0.0)
    return position
