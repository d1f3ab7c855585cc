"""The steps of the gradient flow, and the clover field strength."""

from hsgen.runtime import modes, ops
from hsgen.runtime.access import has_unit_determinant, lane_sum, matrix_at
from hsgen.runtime.encoding import FREE, POSITION_WEIGHTS, SECOND, SUM, TAG
from hsgen.runtime.kernels.context import Context, Row, position_weight, write_output
from hsgen.runtime.kernels.exponential import exponential
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Matrix, Number, conj, dag, jitable, real

# Each link has up to two registers, 0 and 1. The parameters name those in use, and then hold numbers.
SOURCE = 0
TARGET = 1
STEP = 2
KEEP = 3
# The shares of the force and of the two registers in the step's error; no error is found without the first.
ERROR = 4
WEIGHTS = 7
# The exponential has its series in place of the numbers.
SERIES = 1


@jitable
def _algebra_part(context: Context, out: Matrix, weight: float, matrix: Matrix) -> None:
    """out = weight·(the part of the matrix that lies in the group's algebra)."""
    t, half = ops.trace(matrix), weight / 2
    share = half / context.N if has_unit_determinant(out) else 0.0
    ops.combine(out, ((half, matrix), (-half, dag(matrix))), (conj(t) - t) * share)
    ops.keep_algebra(out)


@jitable
def _overlap(a: Matrix, b: Matrix) -> Number:
    return real(ops.trace_product(a, dag(b)))


@jitable
def _add_forces(context: Context, row: Row) -> None:
    """target = keep·source + step·force. Each link's loops are in a slot, and the tag counts the links.

    The row holds register 0 of each link, and then register 1 of each, if that is used. All forces but
    that of the last direction are divided by the row's weight.
    """
    work, words, parameters, links = context.work, row.words, context.parameters, row.group[TAG]
    force, error, squares = work[SUM], work[SECOND], real(0.0)
    for k in range(links):
        _algebra_part(context, force, parameters[STEP], work[FREE + k])
        if row.group[POSITION_WEIGHTS] and k < links - 1:
            root = ops.inverse_root(position_weight(context, row, 0))
            ops.combine(force, ((root * root, force),), 0.0)
        if parameters[ERROR] != 0:
            first, second = matrix_at(work, words[1 + k]), matrix_at(work, words[1 + k + links])
            a, b, c = parameters[ERROR], parameters[ERROR + 1], parameters[ERROR + 2]
            ops.combine(error, ((a, force), (b, first), (c, second)), 0.0)
            squares = squares + _overlap(error, error)
        kept = words[1 + k + links * int(parameters[SOURCE])]
        source = matrix_at(work, kept) if parameters[KEEP] != 0 else force
        target = matrix_at(work, words[1 + k + links * int(parameters[TARGET])])
        ops.combine(target, ((1.0, force), (parameters[KEEP], source)), 0.0)
    row.output[0] = lane_sum(squares, context.lane_table)


@jitable
def _field_strength(context: Context, row: Row) -> None:
    """Σ Tr F†F, and in four dimensions Σ Tr F†F̃.

    The slots hold the clovers, each plane beside its dual, and the tag counts them.
    """
    work, planes, squares, duals = context.work, row.group[TAG], real(0.0), real(0.0)
    for first in range(0, planes, 2):
        for k in range(min(planes - first, 2)):
            _algebra_part(context, work[SUM + k], 0.25, work[FREE + first + k])
            squares = squares + _overlap(work[SUM + k], work[SUM + k])
        duals = duals + _overlap(work[SUM], work[SECOND])
    write_output(context, row, 0, squares)
    write_output(context, row, 1, duals)


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work = context.work
    if context.mode == modes.EXPONENTIATE:
        link = matrix_at(work, row.words[1])
        exponent = matrix_at(work, row.words[2 + int(context.parameters[SOURCE])])
        exponential(work[SUM], context, exponent, SERIES)
        ops.multiply(work[SECOND], work[SUM], link)
        ops.combine(link, ((1.0, work[SECOND]),), 0.0)
        return
    sum_terms(work[SUM], context, row)
    if context.mode == modes.ADD_FORCE:
        _add_forces(context, row)
    else:
        _field_strength(context, row)
