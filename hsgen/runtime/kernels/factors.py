"""Draws one path's auxiliaries with a generated kernel, and stores the factor of each of its pieces."""

from types import ModuleType
from typing import Any

from hsgen.runtime.access import is_quaternion, matrix_at, read_scalar, starting_at, unprojected, write_scalar
from hsgen.runtime.encoding import FIRST_REFERENCE, FREE, HEADERS, SCALAR_TARGET, SCALED, SPARE, SUM, TARGETS
from hsgen.runtime.kernels.context import Context, Row, operand, position_weight
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Noise, as_complex, combine, conj, inverse_root, jitable


def body_for(generated: ModuleType) -> Any:
    return body_with_scalars if hasattr(generated, "LETTERS") else body


@jitable
def body(context: Context, row: Row, draw: Any) -> None:
    """Auxiliaries are general matrices even in SU(2). Only the finished factors are projected."""
    _store_factors(context, row, draw, unprojected(starting_at(context.work, row.group[SPARE])), 1.0)


@jitable
def body_with_scalars(context: Context, row: Row, draw: Any) -> None:
    """Where fields are quaternions so are the auxiliaries, whose norm is twice their four squares."""
    norm = 2.0 if is_quaternion(context.work[0]) else 1.0
    _store_factors(context, row, draw, starting_at(context.work, row.group[SPARE]), norm)


@jitable
def _store_factors(context: Context, row: Row, draw: Any, factors: Any, norm: float) -> None:
    """The slots hold the pieces, and then any scalars. After the `factors` comes the kernel's own scratch."""
    work, group, noise = context.work, row.group, row.noise
    sum_terms(work[SUM], context, row)
    weight = position_weight(context, row, 0)
    amplitude = inverse_root(weight * norm) * noise.amplitude
    scaled = Noise(noise.key, noise.item, noise.update, noise.purpose, amplitude)
    spare = starting_at(factors, group[TARGETS])
    value = as_complex(draw(starting_at(work, FREE), factors, spare, context.parameters, scaled))
    # The first piece was multiplied by the twist z, and Tr f†(zU) = Tr (z*f)†U.
    scale = as_complex(weight)
    if group[HEADERS] & SCALED:
        twist = read_scalar(operand(context, row, group[FIRST_REFERENCE], 0), context.lane_table)
        scale = conj(twist) * weight
    if group[SCALAR_TARGET]:
        write_scalar(row.words[1], context.lane_table, value * scale)
        return
    for k in range(group[TARGETS]):
        combine(matrix_at(work, row.words[1 + k]), ((scale, factors[k]),), 0.0)
        scale = as_complex(weight)
