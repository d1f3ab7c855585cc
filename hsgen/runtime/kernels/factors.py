"""Draws one loop's auxiliaries with a generated kernel, and stores the factor of each of its pieces."""

from typing import Any

from hsgen.runtime.access import matrix_at, read_scalar, starting_at, unprojected, write_scalar
from hsgen.runtime.encoding import FIRST_REFERENCE, FREE, HEADERS, SCALAR_TARGET, SCALED, TARGETS, TERMS
from hsgen.runtime.kernels.context import Context, Row, operand, position_weight
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import Noise, as_complex, combine, conj, inverse_root, jitable


@jitable
def body(context: Context, row: Row, draw: Any) -> None:
    """The scratch matrices hold the pieces, then their factors, then the generated kernel's own."""
    work, group, count = context.work, row.group, row.group[TERMS]
    first = position = group[FIRST_REFERENCE]
    for k in range(count):
        position = product(work[FREE + k], context, row, group[HEADERS + 2 * k], position, False)
    # Auxiliaries are general matrices even in SU(2). Only the finished factors are projected.
    pieces, factors = starting_at(work, FREE), unprojected(starting_at(work, FREE + count))
    weight, noise = position_weight(context, row, 0), row.noise
    scaled = Noise(noise.key, noise.item, noise.update, noise.purpose, inverse_root(weight) * noise.amplitude)
    value = as_complex(draw(pieces, factors, starting_at(factors, count), context.parameters, scaled))
    # The first piece was multiplied by the twist z, and Tr f†(zU) = Tr (z*f)†U.
    scale = as_complex(weight)
    if group[HEADERS] & SCALED:
        scale = conj(read_scalar(operand(context, row, first, 0), context.lane_table)) * weight
    if group[SCALAR_TARGET]:
        write_scalar(row.words[1], context.lane_table, value * scale)
        return
    for k in range(group[TARGETS]):
        combine(matrix_at(work, row.words[1 + k]), ((scale, factors[k]),), 0.0)
        scale = as_complex(weight)
