"""Metropolis on the full action, with no auxiliaries.

A row's terms are first the staples of the loops that hold the link once, and then the two halves
of each loop that holds it twice. A link with loops of the second kind takes random steps.
"""

from hsgen.runtime import modes
from hsgen.runtime.access import floats_at, lane_sum, matrix_at, read_scalar, write_scalar
from hsgen.runtime.encoding import (
    CACHED,
    FIRST_REFERENCE,
    HEADERS,
    PARAMETER_MASK,
    PARAMETER_SHIFT,
    STAPLES,
    TAG,
    TERMS,
    WIDTH,
)
from hsgen.runtime.kernels.context import (
    EXPONENTS,
    FREE,
    SAVED,
    SECOND,
    SUM,
    THIRD,
    Context,
    Row,
    output_place,
)
from hsgen.runtime.kernels.products import product
from hsgen.runtime.kernels.traces import evaluate, power_sums
from hsgen.runtime.ops import (
    Matrix,
    Noise,
    Number,
    combine,
    copy_where,
    dag,
    is_less,
    jitable,
    log_uniform,
    real,
    reversible_pass,
    trace_product,
)

# Parameters: the proposal's weight of each kind of staple, then from STEPS the step in each direction.
STEPS = 16
HITS = 5
# Outputs: accepted, tried, and the sums of a least-squares fit of ΔF to the proposal's ΔW.
OUTPUTS = 4
LOG_HALF = -0.6931471805599453


@jitable
def _exponent(context: Context, row: Row, link: Matrix, first: int, halves: int) -> Number:
    """Σ F over the loops from term `first` on. Each loop's F is left in the scratch scalars."""
    work, group = context.work, row.group
    total, position, k = real(0.0), halves, first
    while k < group[TERMS]:
        code = floats_at(group[HEADERS + 2 * k + 1])
        a, b, terms = work[SECOND], work[THIRD], 2
        if k < group[STAPLES]:
            a, b, terms = link, work[FREE + k], 1
        else:
            for half in range(2):
                header = group[HEADERS + 2 * (k + half)]
                position = product(work[SECOND + half], context, row, header, position, False)
        power_sums(context, a, b, int(code[0]))
        value = evaluate(context, code, 1)[0]
        context.scalars[EXPONENTS + k] = value
        total = total + value
        k += terms
    return total


@jitable
def _staples(context: Context, row: Row) -> int:
    work, position = context.work, row.group[FIRST_REFERENCE]
    combine(work[SUM], (), 0.0)
    for k in range(row.group[STAPLES]):
        header = row.group[HEADERS + 2 * k]
        position = product(work[FREE + k], context, row, header, position, False)
        weight = context.parameters[header >> PARAMETER_SHIFT & PARAMETER_MASK]
        combine(work[SUM], ((1.0, work[SUM]), (weight, work[FREE + k])), 0.0)
    return position


@jitable
def body(context: Context, row: Row, _: None) -> None:
    work, group, lanes = context.work, row.group, context.lane_table
    link, cached = matrix_at(work, row.words[1]), group[CACHED]
    stored = group[WIDTH] - cached
    mode = modes.WALK if group[STAPLES] < group[TERMS] else context.mode
    halves = _staples(context, row)
    for k in range(OUTPUTS):
        row.output[output_place(row, k)] = 0.0
    old = _exponent(context, row, link, cached, halves)
    for k in range(cached):
        old = old + real(read_scalar(row.words[stored + k], lanes))
    for hit in range(HITS if mode == modes.WALK else 1):
        step = context.parameters[STEPS + group[TAG]]
        noise = Noise(row.noise.key, row.noise.item, row.noise.update, row.noise.purpose + hit, step)
        combine(work[SAVED], ((1.0, link),), 0.0)
        # Without the choice of order the proposal would not be reversible.
        reversible_pass(link, work[SUM], mode, noise, is_less(log_uniform(noise, 255), LOG_HALF))
        change = _exponent(context, row, link, 0, halves) - old
        expected = real(0.0)
        if mode <= modes.OVERHEAT:
            expected = real(trace_product(link, dag(work[SUM])) - trace_product(work[SAVED], dag(work[SUM])))
        accepted = is_less(log_uniform(noise, 254), change - expected)
        copy_where(link, work[SAVED], 1.0 - accepted)
        old = old + accepted * change
        for k in range(cached):
            before = read_scalar(row.words[stored + k], lanes)
            after = context.scalars[EXPONENTS + k] * accepted + before * (1.0 - accepted)
            write_scalar(row.words[stored + k], lanes, after)
        row.output[output_place(row, 0)] += lane_sum(accepted, lanes)
        row.output[output_place(row, 1)] += lane_sum(real(1.0), lanes)
        row.output[output_place(row, 2)] += lane_sum(change * expected, lanes)
        row.output[output_place(row, 3)] += lane_sum(expected * expected, lanes)
