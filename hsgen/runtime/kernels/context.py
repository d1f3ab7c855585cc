"""What every kernel is handed, and the walk over a thread's share of the rows."""

from typing import Any, NamedTuple

from hsgen.runtime.access import (
    floats_at,
    lane_sum,
    matrices_at,
    read_scalar,
    scalars_at,
    wait,
    words_at,
    write_lanes,
)
from hsgen.runtime.encoding import (
    ADDRESS,
    BOUNDS,
    COLUMN_SHIFT,
    DAGGER,
    IN_SCRATCH,
    OUTPUT,
    OUTPUT_WIDTH,
    PARTS,
    POSITION_WEIGHTS,
    ROWS,
    TABLE,
    TAG,
    TAG_BITS,
    TAG_SHIFT,
    WIDTH,
)
from hsgen.runtime.encoding import FREE as FREE
from hsgen.runtime.encoding import SAVED as SAVED
from hsgen.runtime.encoding import SECOND as SECOND
from hsgen.runtime.encoding import SUM as SUM
from hsgen.runtime.encoding import THIRD as THIRD
from hsgen.runtime.ops import Noise, Number, jitable, real

# Scratch scalars: p_n, then e_n, then the old and the new value of each tested loop.
POWER_SUMS = 0
ELEMENTARY = 65
TESTED = 130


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
def output_place(row: Row, number: int) -> int:
    return number * (row.group[ROWS] + 1) * row.group[OUTPUT_WIDTH]


@jitable
def write_output(context: Context, row: Row, number: int, value: Number) -> None:
    """The sum of a real value over the lanes, or each lane's if the program asks for that."""
    if row.group[OUTPUT_WIDTH] > 1:
        write_lanes(row.output, output_place(row, number), value)
    else:
        row.output[output_place(row, number)] = lane_sum(value, context.lane_table)


@jitable
def in_field(row: Row, position: int, ahead: int) -> int:
    code = row.group[position]
    return row.words[ahead + (code >> COLUMN_SHIFT)] | code & DAGGER


@jitable
def operand(context: Context, row: Row, position: int, ahead: int) -> int:
    """The reference of the operand at `position`, in this row or so many words ahead of it."""
    code = row.group[position]
    if code & IN_SCRATCH:
        return context.work_address + code - IN_SCRATCH
    return in_field(row, position, ahead)


@jitable
def position_weight(context: Context, row: Row, number: int) -> Number:
    """Number 0 is that of the row, and those that follow are of its tested loops."""
    weight, first = real(1.0), row.group[POSITION_WEIGHTS]
    if first and row.group[first + number]:
        reference = in_field(row, first + number, 0)
        if reference & ADDRESS:
            weight = real(read_scalar(reference, context.lane_table))
    return weight


@jitable
def walk_rows(body: Any, extra: Any, rows_of_matrix: tuple[int, ...], call: Call, amplitude: float) -> None:
    work = matrices_at(call.work, call.work_count, rows_of_matrix)
    scalars = scalars_at(call.scalars, call.scalar_count)
    context = Context(
        len(rows_of_matrix), work, call.work, scalars, call.lane_table, floats_at(call.parameters), call.mode
    )
    for number in range(call.groups):
        if number > 0 and call.threads > 1:
            wait(call.barrier, number * call.threads)
        group = words_at(call.descriptors + 8 * call.descriptor_width * number)
        purpose = call.purpose | (group[TAG] & 2**TAG_BITS - 1) << TAG_SHIFT | group[TAG] >> TAG_BITS
        shared = group[PARTS] if group[PARTS] else group[ROWS]
        start, stop = shared * call.thread // call.threads, shared * (call.thread + 1) // call.threads
        if group[PARTS]:
            start, stop = words_at(group[BOUNDS])[start], words_at(group[BOUNDS])[stop]
        for index in range(start, stop):
            words = words_at(group[TABLE] + 8 * group[WIDTH] * index)
            output = floats_at(group[OUTPUT] + 8 * group[OUTPUT_WIDTH] * index)
            noise = Noise(call.key, words[0], call.update, purpose, amplitude)
            body(context, Row(group, words, output, noise), extra)
