"""The Metropolis test on the remainders R of the loops through a link.

A tested loop is two terms, the halves of U = A B†. Generated code gives R(U) and T = Re Tr U as one
complex number. The outputs are the accepted links, and then for each kind of loop the sums of
ΔR·ΔT, ΔT² and ΔR², from which the slope of its linear part is fitted.
"""

from hsgen.runtime.access import call_remainder, fetch, lane_sum, read_scalar, starting_at, write_scalar
from hsgen.runtime.encoding import (
    ADDRESS,
    DAGGER,
    FIELD_MASK,
    FREE,
    HEADERS,
    LAST_OF_KIND,
    LENGTH_SHIFT,
    PARAMETER_SHIFT,
    POSITION_WEIGHTS,
    SCALED,
    SECOND,
    SHAPE,
    SPARE,
    STORED,
    SUMMED,
    TERMS,
    THIRD,
    UNPROPOSED,
)
from hsgen.runtime.kernels.context import (
    TESTED,
    Context,
    Row,
    in_field,
    operand,
    output_place,
    position_weight,
)
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import Number, as_complex, jitable, real

# The links kernel's parameters: three flags, the step of a walk in each direction, and then weights.
TRUST_STORED = 0
FITTING = 1
# Set if even a link without a test must be moved reversibly, since the whole sweep is tested.
REVERSIBLE = 2
STEPS = 3
WEIGHTS = 11
SUMS_OF_A_KIND = 3


@jitable
def _stored_at(row: Row, k: int, position: int) -> tuple[int, int]:
    """The reference of a loop's stored value, or 0 if it has none; and the position of the next loop."""
    for half in range(2):
        header = row.group[HEADERS + 2 * (k + half)]
        position += (header & SCALED) + (header >> LENGTH_SHIFT & FIELD_MASK)
    if not row.group[HEADERS + 2 * k] & STORED:
        return 0, position
    reference = in_field(row, position, 0)
    return reference if reference & ADDRESS else 0, position + 1


@jitable
def evaluate_loops(context: Context, row: Row, position: int, is_new: int) -> None:
    """Leaves each loop's value in the scratch scalars: the old ones first, and the new ones between."""
    work, group = context.work, row.group
    for k in range(group[SUMMED], group[TERMS], 2):
        place, (stored, following) = TESTED + k - group[SUMMED] + is_new, _stored_at(row, k, position)
        if stored and not is_new and context.parameters[TRUST_STORED] != 0:
            context.scalars[place] = read_scalar(stored, context.lane_table)
        else:
            a, b = work[SECOND], work[THIRD]
            for half in range(2):
                header, matrix = group[HEADERS + 2 * (k + half)], work[SECOND + half]
                reference = operand(context, row, position, 0)
                if header & SHAPE == 1 << LENGTH_SHIFT and not reference & DAGGER:
                    matrix = fetch(matrix, reference, context.lane_table)
                else:
                    product(matrix, context, row, header, position, False)
                a, b = (a, matrix) if half else (matrix, b)
                position += (header & SCALED) + (header >> LENGTH_SHIFT & FIELD_MASK)
            function, table = group[HEADERS + 2 * k + 1], group[HEADERS + 2 * k + 3]
            spare, out = starting_at(work, group[SPARE]), starting_at(context.scalars, place)
            letters = starting_at(work, FREE + (group[HEADERS + 2 * k + 2] >> PARAMETER_SHIFT))
            call_remainder(function, a, b, letters, spare, table, out)
        position = following


@jitable
def change(context: Context, row: Row) -> Number:
    """What the move adds to the exponent, beyond the linear part."""
    group, lanes = row.group, context.lane_table
    total, kind, output = real(0.0), as_complex(0.0), 1
    for k in range(group[SUMMED], group[TERMS], 2):
        header, place = group[HEADERS + 2 * k], TESTED + k - group[SUMMED]
        step = context.scalars[place + 1] - context.scalars[place]
        if group[POSITION_WEIGHTS]:
            step = step * position_weight(context, row, 1 + (k - group[SUMMED] >> 1))
        total, kind = total + real(step), kind + step
        if header & UNPROPOSED:
            total = total + real(step * -1j) * context.parameters[header >> PARAMETER_SHIFT]
        if header & LAST_OF_KIND and context.parameters[FITTING] != 0:
            remainder, trace = real(kind), real(kind * -1j)
            row.output[output_place(row, output)] = lane_sum(remainder * trace, lanes)
            row.output[output_place(row, output + 1)] = lane_sum(trace * trace, lanes)
            row.output[output_place(row, output + 2)] = lane_sum(remainder * remainder, lanes)
            kind, output = as_complex(0.0), output + SUMS_OF_A_KIND
    return total


@jitable
def settle(context: Context, row: Row, position: int, accepted: Number) -> None:
    """Makes the new values the old ones where the move was accepted, and stores them."""
    group = row.group
    for k in range(group[SUMMED], group[TERMS], 2):
        place = TESTED + k - group[SUMMED]
        value = context.scalars[place + 1] * accepted + context.scalars[place] * (1.0 - accepted)
        context.scalars[place] = value
        stored, position = _stored_at(row, k, position)
        if stored:
            write_scalar(stored, context.lane_table, value)
