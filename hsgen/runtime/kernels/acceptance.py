"""The Metropolis test on the remainders R of the loops through a link.

A tested loop is two terms, the halves of U = A B†. Generated code gives R(U) and T = Re Tr U as one
complex number. The outputs are the accepted links, and then for each kind of loop the sums of
ΔR·ΔT, ΔT² and ΔR², from which the slope of its linear part is fitted.
"""

from hsgen.runtime import encoding
from hsgen.runtime.access import call_remainder, fetch, read_scalar, starting_at, write_scalar
from hsgen.runtime.kernels.context import Context, Row, in_field, operand, position_weight, write_output
from hsgen.runtime.kernels.headers import address_of, header_of, is_one_matrix, operand_count, parameter_of
from hsgen.runtime.kernels.products import product
from hsgen.runtime.ops import Matrix, Number, as_complex, jitable, real

# The links kernel's parameters: three flags, the step of a walk in each direction, and then weights.
TRUST_STORED = 0
FITTING = 1
# Set if even a link without a test must be moved reversibly, since the whole sweep is tested.
REVERSIBLE = 2
STEPS = 3
WEIGHTS = 11
SUMS_OF_A_KIND = 3


@jitable
def _loops(row: Row) -> range:
    """A loop goes by the term of its half A, whose header has the loop's flags. The next term is B."""
    return range(row.group[encoding.SUMMED], row.group[encoding.TERMS], 2)


@jitable
def _places(row: Row, loop: int) -> tuple[int, int]:
    """Of the loop's old value and its new one, among the scratch scalars."""
    old = encoding.TESTED + loop - row.group[encoding.SUMMED]
    return old, old + 1


@jitable
def _stored_at(row: Row, loop: int, position: int) -> tuple[int, int]:
    """The reference of a loop's stored value, or 0 if it has none; and the position of the next loop."""
    header = header_of(row, loop)
    position += operand_count(header) + operand_count(header_of(row, loop + 1))
    if not header & encoding.STORED:
        return 0, position
    reference = in_field(row, position, 0)
    return reference if reference & encoding.ADDRESS else 0, position + 1


@jitable
def _half(spare: Matrix, context: Context, row: Row, header: int, position: int) -> Matrix:
    """A single link is read where it lies. Anything else is multiplied out into `spare`."""
    reference = operand(context, row, position, 0)
    if is_one_matrix(header) and not reference & encoding.DAGGER:
        return fetch(spare, reference, context.lane_table)
    product(spare, context, row, header, position, False)
    return spare


@jitable
def _evaluate(context: Context, row: Row, loop: int, position: int, place: int) -> None:
    work = context.work
    a = b = work[encoding.SECOND]
    # The code of a product is large, so one call serves both halves.
    for half in range(2):
        header = header_of(row, loop + half)
        a, b = b, _half(work[encoding.SECOND + half], context, row, header, position)
        position += operand_count(header)
    remainder, table = address_of(row, loop), address_of(row, loop + 1)
    letters = starting_at(work, encoding.FREE + parameter_of(header_of(row, loop + 1)))
    spare, out = starting_at(work, row.group[encoding.SPARE]), starting_at(context.scalars, place)
    call_remainder(remainder, a, b, letters, spare, table, out)


@jitable
def evaluate_loops(context: Context, row: Row, position: int, is_new: bool) -> None:
    """Finds R + iT of each loop, as its old or its new value. Their operands begin at `position`."""
    for loop in _loops(row):
        old, new = _places(row, loop)
        stored, following = _stored_at(row, loop, position)
        if stored and not is_new and context.parameters[TRUST_STORED] != 0:
            context.scalars[old] = read_scalar(stored, context.lane_table)
        else:
            _evaluate(context, row, loop, position, new if is_new else old)
        position = following


@jitable
def _remainder_and_trace(value: Number) -> tuple[Number, Number]:
    return real(value), real(value * -1j)


@jitable
def _write_sums(context: Context, row: Row, kind: int, step: Number) -> None:
    remainder, trace = _remainder_and_trace(step)
    first = 1 + SUMS_OF_A_KIND * kind
    write_output(context, row, first, remainder * trace)
    write_output(context, row, first + 1, trace * trace)
    write_output(context, row, first + 2, remainder * remainder)


@jitable
def change(context: Context, row: Row) -> Number:
    """What the move adds to the exponent, beyond the linear part that proposed it."""
    total, kind, step_of_kind = real(0.0), 0, as_complex(0.0)
    for number, loop in enumerate(_loops(row)):
        header, (old, new) = header_of(row, loop), _places(row, loop)
        step = context.scalars[new] - context.scalars[old]
        if row.group[encoding.POSITION_WEIGHTS]:
            step = step * position_weight(context, row, 1 + number)
        remainder, trace = _remainder_and_trace(step)
        total, step_of_kind = total + remainder, step_of_kind + step
        if header & encoding.UNPROPOSED:
            total = total + trace * context.parameters[parameter_of(header)]
        if header & encoding.LAST_OF_KIND and context.parameters[FITTING] != 0:
            _write_sums(context, row, kind, step_of_kind)
            kind, step_of_kind = kind + 1, as_complex(0.0)
    return total


@jitable
def settle(context: Context, row: Row, position: int, accepted: Number) -> None:
    """Makes the new values the old ones where the move was accepted, and stores them."""
    for loop in _loops(row):
        old, new = _places(row, loop)
        value = context.scalars[new] * accepted + context.scalars[old] * (1.0 - accepted)
        context.scalars[old] = value
        stored, position = _stored_at(row, loop, position)
        if stored:
            write_scalar(stored, context.lane_table, value)
