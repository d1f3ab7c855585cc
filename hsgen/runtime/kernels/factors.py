"""Draws one loop's auxiliaries with a generated kernel, and stores the factor."""

from typing import Any

from hsgen.runtime.access import matrix_at, read_scalar, starting_at, write_scalar
from hsgen.runtime.encoding import FIRST_REFERENCE, HEADERS, SCALAR_TARGET, SCALED, TERMS
from hsgen.runtime.kernels.context import FREE, SECOND, SUM, Context, Row
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import as_complex, combine, conj, jitable


@jitable
def body(context: Context, row: Row, draw: Any) -> None:
    work, group, words = context.work, row.group, row.words
    first = position = group[FIRST_REFERENCE]
    for k in range(group[TERMS]):
        position = product(work[SUM + k], context, row, group[HEADERS + 2 * k], position, False)
    targets = (work[0], work[1])
    if not group[SCALAR_TARGET]:
        targets = (matrix_at(work, words[1]), matrix_at(work, words[first - 1]))
    loops = (work[SUM], work[SECOND])
    value = as_complex(draw(loops, targets, starting_at(work, FREE), context.parameters, row.noise))
    # The loop was multiplied by the twist z, and Tr f†(zU) = Tr (z*f)†U.
    if group[HEADERS] & SCALED:
        phase = conj(read_scalar(words[first], context.lane_table))
        value = value * phase
        combine(targets[0], ((phase, targets[0]),), 0.0)
    if group[SCALAR_TARGET]:
        write_scalar(words[1], context.lane_table, value)
