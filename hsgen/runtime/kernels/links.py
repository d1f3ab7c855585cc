"""Updates one link: a pass over its subgroups against its staples, and a test of what they leave out."""

from hsgen.runtime import modes, ops
from hsgen.runtime.access import lane_sum, matrix_at, write_scalar
from hsgen.runtime.encoding import SAVED, STORES_ODD_PART, SUM, SUMMED, TAG, TERMS, WALKS
from hsgen.runtime.kernels.acceptance import REVERSIBLE, STEPS, change, evaluate_loops, settle
from hsgen.runtime.kernels.context import Context, Row
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Matrix, Noise, as_complex, dag, jitable, real

HITS = 5


@jitable
def _move(context: Context, row: Row, link: Matrix, halves: int) -> None:
    group, staple, saved = row.group, context.work[SUM], context.work[SAVED]
    tested = group[SUMMED] < group[TERMS]
    mode = modes.WALK if group[WALKS] else context.mode
    noise, accepted_lanes = row.noise, 0.0
    # Hit -1 only finds the loops' old values. Each routine is called in one place, since each is large.
    for hit in range(-1 if tested else 0, HITS if mode == modes.WALK else 1):
        if hit >= 0:
            backwards = real(0.0)
            if tested:
                step = context.parameters[STEPS + group[TAG]]
                noise = Noise(noise.key, noise.item, noise.update, row.noise.purpose + hit, step)
                ops.combine(saved, ((1.0, link),), 0.0)
            if tested or context.parameters[REVERSIBLE] != 0:
                # Without the choice of order the pass would not be reversible.
                backwards = ops.coin(noise, 255)
            ops.reversible_pass(link, staple, mode, noise, backwards)
        if not tested:
            return
        evaluate_loops(context, row, halves, hit >= 0)
        if hit >= 0:
            gain = change(context, row)
            if mode == modes.WALK:
                linear = ops.trace_product(link, dag(staple)) - ops.trace_product(saved, dag(staple))
                gain = gain + real(linear)
            accepted = ops.is_less(ops.log_uniform(noise, 254), gain)
            ops.copy_where(link, saved, 1.0 - accepted)
            settle(context, row, halves, accepted)
            accepted_lanes += lane_sum(accepted, context.lane_table)
    row.output[0] = accepted_lanes / (HITS if mode == modes.WALK else 1)


@jitable
def body(context: Context, row: Row, _: None) -> None:
    target, mode = matrix_at(context.work, row.words[1]), context.mode
    is_odd_part = row.group[STORES_ODD_PART] != 0
    is_stored = mode == modes.STORE_SUM or mode == modes.STORE_STAPLE
    total = target if is_stored and not is_odd_part else context.work[SUM]
    if row.group[SUMMED] == 0:
        ops.combine(total, (), 0.0)
    halves = sum_terms(total, context, row)
    if is_odd_part:
        ops.combine(target, ((1.0, total), (-1.0, dag(total))), 0.0)
    elif mode <= modes.WALK:
        _move(context, row, target, halves)
    elif mode == modes.STORE_STAPLE:
        write_scalar(row.words[2], context.lane_table, as_complex(ops.log_uniform(row.noise, 0)))
    elif mode != modes.STORE_SUM:
        if mode == modes.RANDOMISE:
            ops.gaussian(target, row.noise, 0)
            # One pass leaves an ill-conditioned matrix short of full precision.
            ops.reunitarise(target)
        ops.reunitarise(target)
