"""Multiplies out the terms of a row."""

from hsgen.runtime.access import fetch, read_scalar
from hsgen.runtime.encoding import DAGGER, LENGTH_SHIFT, LOOK_AHEAD, SCALED
from hsgen.runtime.kernels.context import Context, Row
from hsgen.runtime.ops import Matrix, as_complex, combine, dag, jitable, multiply_flagged


@jitable
def product(out: Matrix, context: Context, row: Row, header: int, position: int, add: bool) -> int:
    """Sets `out` to the term at `position`, or adds the term to it. Returns the next position."""
    work, words, length = context.work, row.words, header >> LENGTH_SHIFT
    scaled, next_row = header & SCALED, row.group[LOOK_AHEAD]
    first = position + scaled
    left, left_dagger = fetch(work[0], words[first], context.lane_table), words[first] & DAGGER
    if scaled or length == 1:
        scale = read_scalar(words[position], context.lane_table) if scaled else as_complex(1.0)
        copy = out if length == 1 and not add else work[2]
        if left_dagger:
            combine(copy, ((scale, dag(left)),), 0.0)
        else:
            combine(copy, ((scale, left),), 0.0)
        if length == 1 and add:
            combine(out, ((1.0, out), (1.0, copy)), 0.0)
        left, left_dagger = copy, 0
    for k in range(1, length):
        reference, last = words[first + k], k == length - 1
        right = fetch(work[1], reference, context.lane_table)
        partial = out if last else work[2 + (k & 1)]
        ahead = (0, 0)
        if next_row:
            # Each factor of the next row is asked for once, and so is the link that it updates.
            second = words[next_row + first] if k == 1 else 0
            ahead = (words[next_row + first + k], words[next_row + 1] if k == 2 and not add else second)
        multiply_flagged(partial, left, left_dagger, right, reference & DAGGER, add and last, ahead)
        left, left_dagger = partial, 0
    return first + length
