"""Draws the auxiliaries of one path with scalars, and stores the factor f of its part Re Tr f†U."""

from typing import Any

from hsgen.runtime.access import matrix_at, read_scalar, starting_at
from hsgen.runtime.encoding import FIRST_REFERENCE, FREE, HEADERS, SCALED, SECOND, SPARE, SUM
from hsgen.runtime.kernels.context import Context, Row, operand, position_weight
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Noise, as_complex, combine, conj, inverse_root, jitable

# The modes: whether the generated kernel writes its factor as a matrix, or returns it as a number.
NUMBER, MATRIX = range(2)


@jitable
def body(context: Context, row: Row, draw: Any) -> None:
    """The slots hold U and then the letters. In SU(2) these are quaternions, and so are the auxiliaries."""
    work, group, noise = context.work, row.group, row.noise
    sum_terms(work[SUM], context, row)
    weight = position_weight(context, row, 0)
    # The norm of a quaternion is twice the sum of its four squares.
    amplitude = inverse_root(weight * (2.0 if context.N == 2 else 1.0)) * noise.amplitude
    scaled = Noise(noise.key, noise.item, noise.update, noise.purpose, amplitude)
    inputs, factors, spare = (
        starting_at(work, FREE),
        starting_at(work, SECOND),
        starting_at(work, group[SPARE]),
    )
    value = as_complex(draw(inputs, factors, spare, context.parameters, scaled))
    # U was multiplied by the twist z, and Tr f†(zU) = Tr (z*f)†U.
    scale = as_complex(weight)
    if group[HEADERS] & SCALED:
        scale = (
            conj(read_scalar(operand(context, row, group[FIRST_REFERENCE], 0), context.lane_table)) * weight
        )
    if context.mode == MATRIX:
        combine(matrix_at(work, row.words[1]), ((scale, factors[0]),), 0.0)
    else:
        combine(matrix_at(work, row.words[1]), (), scale * value)
