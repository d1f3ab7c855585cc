"""Multiplies out the terms of a row, and sums them."""

from hsgen.runtime import encoding, modes
from hsgen.runtime.access import add_up, fetch, is_one_number, last_row_follows, read_scalar
from hsgen.runtime.kernels import headers
from hsgen.runtime.kernels.context import Context, Row, in_field, operand
from hsgen.runtime.ops import Matrix, combine, jitable, multiply_flagged, scale_flagged
from hsgen.runtime.vector import halves, rows

PLAIN_STAPLE = encoding.STAPLE << encoding.LENGTH_SHIFT | encoding.DIRECT
STAPLE_MASK = encoding.SHAPE & ~encoding.SCALED | encoding.DIRECT


@jitable
def _ahead(context: Context, row: Row, position: int) -> int:
    """The next row's operand, if it is to be prefetched, and else 0."""
    ahead = row.group[encoding.LOOK_AHEAD]
    return operand(context, row, position, ahead) if ahead else 0


@jitable
def _link_ahead(row: Row, add: bool) -> int:
    return row.words[row.group[encoding.LOOK_AHEAD] + 1] if row.group[encoding.LOOK_AHEAD] and not add else 0


@jitable
def _by_rows(out: Matrix, context: Context, row: Row, first: int, stop: int, add: bool) -> None:
    spare, lanes = context.work[0], context.lane_table
    partial = rows.leading(spare, operand(context, row, first, 0), lanes, _ahead(context, row, first))
    for k in range(first + 1, stop):
        partial = rows.times(partial, spare, operand(context, row, k, 0), lanes, _ahead(context, row, k))
    rows.complete(out, partial, add, _link_ahead(row, add))


@jitable
def _three(context: Context, row: Row, first: int, ahead: int) -> tuple[int, int, int]:
    a, b = operand(context, row, first, ahead), operand(context, row, first + 1, ahead)
    return a, b, operand(context, row, first + 2, ahead)


@jitable
def _by_halves(out: Matrix, context: Context, row: Row, first: int, add: bool) -> None:
    """Meanwhile the next term's matrices come from the outer caches, and the next row's from memory."""
    factors = _three(context, row, first, 0)
    near = _three(context, row, first + encoding.STAPLE, 0)
    far = (0, 0, 0, 0)
    if row.group[encoding.LOOK_AHEAD]:
        a, b, c = _three(context, row, first, row.group[encoding.LOOK_AHEAD])
        far = a, b, c, _link_ahead(row, add)
    halves.triple(out, context.work, factors, context.lane_table, add, (near, far))


@jitable
def _plain_staple(out: Matrix, context: Context, row: Row, first: int, add: bool) -> int:
    """`_by_rows` without its questions, which in U(1) and SU(2) take longer than the arithmetic."""
    spare, lanes = context.work[0], context.lane_table
    partial = rows.leading(spare, in_field(row, first, 0), lanes, 0)
    partial = rows.times(partial, spare, in_field(row, first + 1, 0), lanes, 0)
    rows.complete(out, rows.times(partial, spare, in_field(row, first + 2, 0), lanes, 0), add, 0)
    return first + 3


@jitable
def _in_full(out: Matrix, context: Context, row: Row, first: int, stop: int, add: bool) -> None:
    work, reference = context.work, operand(context, row, first, 0)
    left, left_dagger = fetch(work[0], reference, context.lane_table), reference & encoding.DAGGER
    # Each factor of the next row is asked for once, and so is the link that it updates.
    also = _ahead(context, row, first)
    for k in range(first + 1, stop):
        reference, last = operand(context, row, k, 0), k == stop - 1
        right = fetch(work[1], reference, context.lane_table)
        partial = out if last else work[2 + ((stop - k) & 1)]
        ahead = (_ahead(context, row, k), also)
        multiply_flagged(partial, left, left_dagger, right, reference & encoding.DAGGER, add and last, ahead)
        left, left_dagger, also = partial, 0, _link_ahead(row, add)


@jitable
def _is_scaled(row: Row, header: int, position: int) -> bool:
    """Whether the term has a scalar other than 1. Far from a boundary or a defect it has not."""
    return header & encoding.SCALED != 0 and in_field(row, position, 0) & encoding.ADDRESS != 0


@jitable
def _are_leading_rows_enough(out: Matrix, context: Context, header: int) -> bool:
    # A stored sum is measured, and its links may come from a file with few digits.
    is_in_group = header & encoding.UNITARY != 0 and context.mode != modes.STORE_SUM
    return is_one_number(out) or (last_row_follows(out) and is_in_group)


@jitable
def product(out: Matrix, context: Context, row: Row, header: int, position: int, add: bool) -> int:
    """Sets `out` to the term at `position`, or adds the term to it. Returns the next position."""
    length, first = headers.matrix_count(header), position + (header & encoding.SCALED)
    scaled = _is_scaled(row, header, position)
    is_plain = length > 1 and not (scaled or header & encoding.WEIGHTED)
    # The last partial product before this one is in work[2].
    left, left_dagger = out if is_plain else context.work[3], 0
    if length == 1:
        reference = operand(context, row, first, 0)
        left, left_dagger = fetch(context.work[0], reference, context.lane_table), reference & encoding.DAGGER
    elif _are_leading_rows_enough(out, context, header):
        if halves.suit(out) and length == encoding.STAPLE:
            _by_halves(left, context, row, first, add and is_plain)
        else:
            _by_rows(left, context, row, first, first + length, add and is_plain)
    else:
        _in_full(left, context, row, first, first + length, add and is_plain)
    if not is_plain:
        weight = context.parameters[headers.parameter_of(header)] if header & encoding.WEIGHTED else 1.0
        if scaled:
            scale = read_scalar(operand(context, row, position, 0), context.lane_table) * weight
            scale_flagged(out, scale, left, left_dagger, add)
        else:
            scale_flagged(out, weight, left, left_dagger, add)
    return first + length


@jitable
def sum_terms(total: Matrix, context: Context, row: Row) -> int:
    """Each term goes to its slot, or else to `total`. Returns the position after their operands."""
    position = row.group[encoding.FIRST_REFERENCE]
    for k in range(row.group[encoding.SUMMED]):
        header = headers.header_of(row, k)
        slot, add = headers.slot_written(header), header & encoding.ADD != 0
        out = context.work[encoding.FREE + slot] if slot >= 0 else total
        if header & encoding.IS_SUM:
            count = headers.matrix_count(header)
            weight = context.parameters[headers.parameter_of(header)] if header & encoding.RESCALE else 1.0
            add_up(out, operand(context, row, position, 0), count, add, weight)
            position += count
            continue
        is_staple = is_one_number(out) and header & STAPLE_MASK == PLAIN_STAPLE
        if is_staple and not _is_scaled(row, header, position):
            position = _plain_staple(out, context, row, position + (header & encoding.SCALED), add)
        else:
            position = product(out, context, row, header, position, add)
        if header & encoding.RESCALE:
            combine(out, ((context.parameters[headers.parameter_of(header)], out),), 0.0)
    return position
