"""The steps of the gradient flow, and the clover field strength."""

from hsgen.runtime import modes
from hsgen.runtime.access import lane_sum, matrix_at
from hsgen.runtime.encoding import FREE, SECOND, SUM, TAG
from hsgen.runtime.kernels.context import Context, Row, output_place
from hsgen.runtime.kernels.exponential import exponential
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import (
    Matrix,
    Number,
    combine,
    conj,
    dag,
    jitable,
    multiply,
    real,
    trace,
    trace_product,
)

# Each link has two registers, 0 and 1. The parameters name those in use, and then hold numbers.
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
    """out = weight·(the traceless anti-Hermitian part of the matrix)."""
    t, half = trace(matrix), weight / 2
    combine(out, ((half, matrix), (-half, dag(matrix))), (conj(t) - t) * (half / context.N))


@jitable
def _overlap(a: Matrix, b: Matrix) -> Number:
    return real(trace_product(a, dag(b)))


@jitable
def _add_forces(context: Context, row: Row) -> None:
    """target = keep·source + step·force. Each link's loops are in a slot, and the tag counts the links."""
    work, words, parameters = context.work, row.words, context.parameters
    force, error, squares = work[SUM], work[SECOND], real(0.0)
    for k in range(row.group[TAG]):
        _algebra_part(context, force, parameters[STEP], work[FREE + k])
        if parameters[ERROR] != 0:
            first, second = matrix_at(work, words[1 + 2 * k]), matrix_at(work, words[2 + 2 * k])
            a, b, c = parameters[ERROR], parameters[ERROR + 1], parameters[ERROR + 2]
            combine(error, ((a, force), (b, first), (c, second)), 0.0)
            squares = squares + _overlap(error, error)
        source = (
            matrix_at(work, words[1 + 2 * k + int(parameters[SOURCE])]) if parameters[KEEP] != 0 else force
        )
        target = matrix_at(work, words[1 + 2 * k + int(parameters[TARGET])])
        combine(target, ((1.0, force), (parameters[KEEP], source)), 0.0)
    row.output[0] = lane_sum(squares, context.lane_table)


@jitable
def _field_strength(context: Context, row: Row) -> None:
    """Σ Tr F†F, and Σ Tr F†F̃. The slots hold the clovers, each plane beside its dual."""
    work, squares, duals = context.work, real(0.0), real(0.0)
    for pair in range(3):
        for k in range(2):
            _algebra_part(context, work[SUM + k], 0.25, work[FREE + 2 * pair + k])
            squares = squares + _overlap(work[SUM + k], work[SUM + k])
        duals = duals + _overlap(work[SUM], work[SECOND])
    row.output[0] = lane_sum(squares, context.lane_table)
    row.output[output_place(row, 1)] = lane_sum(duals, context.lane_table)


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work = context.work
    if context.mode == modes.EXPONENTIATE:
        link = matrix_at(work, row.words[1])
        exponent = matrix_at(work, row.words[2 + int(context.parameters[SOURCE])])
        exponential(work[SUM], context, exponent, SERIES)
        multiply(work[SECOND], work[SUM], link)
        combine(link, ((1.0, work[SECOND]),), 0.0)
        return
    sum_terms(work[SUM], context, row)
    if context.mode == modes.ADD_FORCE:
        _add_forces(context, row)
    else:
        _field_strength(context, row)
