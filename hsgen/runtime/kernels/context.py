"""What every kernel is handed, and the walk over a thread's share of the rows."""

from typing import Any, NamedTuple

from hsgen.runtime.access import floats_at, matrices_at, scalars_at, wait, words_at
from hsgen.runtime.encoding import OUTPUT, ROWS, TABLE, TAG, TAG_SHIFT, WIDTH
from hsgen.runtime.ops import Noise, jitable

# Scratch matrices. A product uses the first four, and power traces the first three.
SUM = 4
SECOND = 5
THIRD = 6
SAVED = 7
FREE = 8

# Scratch scalars: p_n, then e_n, then Metropolis's exponent of each loop.
POWER_SUMS = 0
ELEMENTARY = 65
EXPONENTS = 130
SCALAR_COUNT = 160


class Context(NamedTuple):
    N: int
    work: Any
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
    return number * (row.group[ROWS] + 1)


@jitable
def walk_rows(body: Any, extra: Any, rows_of_matrix: tuple[int, ...], call: Call, amplitude: float) -> None:
    work = matrices_at(call.work, call.work_count, rows_of_matrix)
    scalars = scalars_at(call.scalars, SCALAR_COUNT)
    context = Context(
        len(rows_of_matrix), work, scalars, call.lane_table, floats_at(call.parameters), call.mode
    )
    for number in range(call.groups):
        if number > 0 and call.threads > 1:
            wait(call.barrier, number * call.threads)
        group = words_at(call.descriptors + 8 * call.descriptor_width * number)
        purpose = call.purpose | group[TAG] << TAG_SHIFT
        rows = group[ROWS]
        for index in range(rows * call.thread // call.threads, rows * (call.thread + 1) // call.threads):
            words = words_at(group[TABLE] + 8 * group[WIDTH] * index)
            output = floats_at(group[OUTPUT] + 8 * index)
            noise = Noise(call.key, words[0], call.update, purpose, amplitude)
            body(context, Row(group, words, output, noise), extra)
