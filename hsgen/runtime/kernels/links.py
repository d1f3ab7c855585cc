"""Updates one link against the sum of its staples."""

from hsgen.runtime import modes
from hsgen.runtime.access import matrix_at, write_scalar
from hsgen.runtime.encoding import FIRST_REFERENCE, HEADERS, LENGTH_SHIFT, RESCALE, TERMS
from hsgen.runtime.kernels.context import SUM, Context, Row
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import (
    Matrix,
    as_complex,
    combine,
    gaussian,
    jitable,
    log_uniform,
    reunitarise,
    subgroup_pass,
)

PLAIN_STAPLE = 3 << LENGTH_SHIFT


@jitable
def sum_terms(out: Matrix, context: Context, row: Row) -> None:
    position = row.group[FIRST_REFERENCE]
    for k in range(row.group[TERMS]):
        header = row.group[HEADERS + 2 * k]
        if context.N == 2 and header & ~RESCALE == PLAIN_STAPLE:
            # The same call. With a constant header it unrolls, which tells for so small a matrix.
            position = product(out, context, row, PLAIN_STAPLE, position, k > 0)
        else:
            position = product(out, context, row, header, position, k > 0)
        if header & RESCALE:
            combine(out, ((context.parameters[0], out),), 0.0)


@jitable
def body(context: Context, row: Row, _: None) -> None:
    target, mode = matrix_at(context.work, row.words[1]), context.mode
    total = target if mode == modes.STORE_SUM or mode == modes.STORE_STAPLE else context.work[SUM]
    sum_terms(total, context, row)
    if mode <= modes.COOL:
        subgroup_pass(target, total, mode, row.noise)
    elif mode == modes.STORE_STAPLE:
        write_scalar(row.words[2], context.lane_table, as_complex(log_uniform(row.noise, 0)))
    elif mode != modes.STORE_SUM:
        if mode == modes.RANDOMISE:
            gaussian(target, row.noise, 0)
            # One pass leaves an ill-conditioned matrix short of full precision.
            reunitarise(target)
        reunitarise(target)
