"""What every kernel is handed, and the walk over a thread's share of the rows."""

from typing import Any, NamedTuple

from hsgen.runtime import access, encoding
from hsgen.runtime.ops import Noise, Number, jitable, real


class Context(NamedTuple):
    N: int
    work: Any
    work_address: int
    scalars: Any
    lane_table: int
    parameters: Any
    mode: int


class Row(NamedTuple):
    group: Any
    words: Any
    output: Any
    noise: Noise


class Call(NamedTuple):
    """The integer arguments of a kernel's entry point."""

    descriptors: int
    descriptor_width: int
    groups: int
    work: int
    work_count: int
    scalars: int
    scalar_count: int
    lane_table: int
    parameters: int
    mode: int
    key: int
    update: int
    purpose: int
    thread: int
    threads: int
    barrier: int


@jitable
def write_output(context: Context, row: Row, number: int, value: Number) -> None:
    """The sum of a real value over the lanes, or each lane's if the program asks for that."""
    width = row.group[encoding.OUTPUT_WIDTH]
    place = number * (row.group[encoding.ROWS] + 1) * width
    if width > 1:
        access.write_lanes(row.output, place, value)
    else:
        row.output[place] = access.lane_sum(value, context.lane_table)


@jitable
def in_field(row: Row, position: int, ahead: int) -> int:
    code = row.group[position]
    return row.words[ahead + (code >> encoding.COLUMN_SHIFT)] | code & encoding.DAGGER


@jitable
def operand(context: Context, row: Row, position: int, ahead: int) -> int:
    """The reference of the operand at `position`, in this row or so many words ahead of it."""
    code = row.group[position]
    if code & encoding.IN_SCRATCH:
        return context.work_address + code - encoding.IN_SCRATCH
    return in_field(row, position, ahead)


@jitable
def position_weight(context: Context, row: Row, number: int) -> Number:
    """Number 0 is that of the row, and those that follow are of its tested loops."""
    weight, first = real(1.0), row.group[encoding.POSITION_WEIGHTS]
    if first and row.group[first + number]:
        reference = in_field(row, first + number, 0)
        if reference & encoding.ADDRESS:
            weight = real(access.read_scalar(reference, context.lane_table))
    return weight


@jitable
def walk_rows(body: Any, extra: Any, rows_of_matrix: tuple[int, ...], call: Call, amplitude: float) -> None:
    work = access.matrices_at(call.work, call.work_count, rows_of_matrix)
    scalars = access.scalars_at(call.scalars, call.scalar_count)
    parameters = access.floats_at(call.parameters)
    context = Context(len(rows_of_matrix), work, call.work, scalars, call.lane_table, parameters, call.mode)
    for number in range(call.groups):
        if number > 0 and call.threads > 1:
            access.wait(call.barrier, number * call.threads)
        group = access.words_at(call.descriptors + 8 * call.descriptor_width * number)
        purpose = call.purpose | group[encoding.PURPOSE]
        shared = group[encoding.PARTS] if group[encoding.PARTS] else group[encoding.ROWS]
        start, stop = shared * call.thread // call.threads, shared * (call.thread + 1) // call.threads
        if group[encoding.PARTS]:
            bounds = access.words_at(group[encoding.BOUNDS])
            start, stop = bounds[start], bounds[stop]
        for index in range(start, stop):
            words = access.words_at(group[encoding.TABLE] + 8 * group[encoding.WIDTH] * index)
            output = access.floats_at(group[encoding.OUTPUT] + 8 * group[encoding.OUTPUT_WIDTH] * index)
            noise = Noise(call.key, words[0], call.update, purpose, amplitude)
            body(context, Row(group, words, output, noise), extra)
