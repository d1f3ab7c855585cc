"""Carries lines step by step, and evaluates polynomials on the loops that they close.

A term with a slot is stored there. Any other has two matrices A and B, and stands for the loop A B†. The
group's tag is the number of polynomials of each loop. With a tag of 0, the loop gives Re Tr/N.
"""

from hsgen.runtime.access import fetch, floats_at
from hsgen.runtime.encoding import FIRST_REFERENCE, FREE, SECOND, SUM, SUMMED, TAG
from hsgen.runtime.kernels.context import Context, Row, operand, write_output
from hsgen.runtime.kernels.headers import address_of, header_of, slot_written
from hsgen.runtime.kernels.products import product
from hsgen.runtime.kernels.traces import evaluate, power_sums
from hsgen.runtime.ops import dag, jitable, real, trace_product


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work, group = context.work, row.group
    position, output = group[FIRST_REFERENCE], 0
    for k in range(group[SUMMED]):
        header = header_of(row, k)
        if slot_written(header) >= 0:
            position = product(work[FREE + slot_written(header)], context, row, header, position, False)
            continue
        a = fetch(work[SUM], operand(context, row, position, 0), context.lane_table)
        b = fetch(work[SECOND], operand(context, row, position + 1, 0), context.lane_table)
        position += 2
        if not group[TAG]:
            write_output(context, row, output, real(trace_product(a, dag(b))) * (1 / context.N))
            output += 1
            continue
        code, place = floats_at(address_of(row, k)), 1
        power_sums(context, a, b, int(code[0]))
        for _number in range(group[TAG]):
            value, place = evaluate(context, code, place)
            write_output(context, row, output, value)
            output += 1
