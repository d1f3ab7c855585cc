"""Evaluates polynomials on the loop that a row's two terms enclose."""

from hsgen.runtime.access import floats_at
from hsgen.runtime.encoding import FIRST_REFERENCE, OUTPUTS, SECOND, SHAPE, SUM
from hsgen.runtime.kernels.context import Context, Row, position_weight, write_output
from hsgen.runtime.kernels.headers import address_of, header_of
from hsgen.runtime.kernels.products import product
from hsgen.runtime.kernels.traces import evaluate, power_sums
from hsgen.runtime.ops import jitable


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work, group = context.work, row.group
    position = group[FIRST_REFERENCE]
    for k in range(2):
        position = product(work[SUM + k], context, row, header_of(row, k) & SHAPE, position, False)
    code = floats_at(address_of(row, 0))
    power_sums(context, work[SUM], work[SECOND], int(code[0]))
    position, weight = 1, position_weight(context, row, 0)
    for k in range(group[OUTPUTS]):
        value, position = evaluate(context, code, position)
        write_output(context, row, k, value * weight)
