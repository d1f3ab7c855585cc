"""The steps of the Wilson flow, and the clover field strength."""

from hsgen.runtime import modes
from hsgen.runtime.access import matrix_at
from hsgen.runtime.kernels.context import SECOND, SUM, Context, Row
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Matrix, combine, conj, dag, jitable, multiply, trace

# At the largest step allowed, the exponential's remainder is below 1e-15.
TAYLOR_ORDER = 14


@jitable
def _add_algebra_part(context: Context, out: Matrix, keep: float, weight: float, matrix: Matrix) -> None:
    """out = keep·out + weight·(the traceless anti-Hermitian part of the matrix)."""
    t, half = trace(matrix), weight / 2
    combine(out, ((keep, out), (half, matrix), (-half, dag(matrix))), (conj(t) - t) * (half / context.N))


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work, target, weight = context.work, matrix_at(context.work, row.words[1]), context.parameters[0]
    sum_terms(work[SUM], context, row)
    if context.mode == modes.FIELD_STRENGTH:
        _add_algebra_part(context, target, 0.0, weight, work[SUM])
    elif context.mode == modes.ADD_FORCE:
        multiply(work[SECOND], work[SUM], dag(matrix_at(work, row.words[2])))
        _add_algebra_part(context, target, context.parameters[1], weight, work[SECOND])
    else:
        combine(work[0], ((1.0, target),), 0.0)
        for order in range(TAYLOR_ORDER, 0, -1):
            multiply(work[1], work[SUM], work[0])
            combine(work[0] if order > 1 else target, ((1.0, target), (weight / order, work[1])), 0.0)
