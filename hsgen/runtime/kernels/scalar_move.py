"""Moves one matrix X of a scalar field under exp(Re Tr J†X + V(X)). Generated code gives J and V.

With r = Tr X†X, V is close to -a·r for a tuned a. Every proposal but a random walk keeps the Gaussian
exp(Re Tr J†X - a·r) in detailed balance, and is accepted on the change of V + a·r.
"""

from typing import Any, NamedTuple

from hsgen.runtime import modes, ops
from hsgen.runtime.access import has_real_traces, has_unit_determinant, is_quaternion, matrix_at
from hsgen.runtime.encoding import FREE, SAVED, SECOND, SUM, THIRD
from hsgen.runtime.kernels.context import Context, Row, position_weight, write_output
from hsgen.runtime.kernels.products import sum_terms
from hsgen.runtime.ops import Matrix, Noise, Number, dag, jitable, real

HITS = 5
# The parameters after the generated table: a, the step s, and the √(1 - s²) that is kept of X.
CURVATURE, STEP, KEPT = range(3)
# A thermal sweep's outputs: the accepted moves, the sums of ΔV·Δr and of Δr² over those, and the sum of r.
OUTPUTS = 4
# Below this step the Gaussian is too poor a guide to reflect the size of X as well as its direction.
SHORT_STEP = 0.5


class Traits(NamedTuple):
    """`tuned` is the place of the first tuned parameter. A `masked` block has columns that stay zero."""

    tuned: int
    adjoint: bool
    radial: bool
    masked: bool


@jitable
def _inner(a: Matrix, b: Matrix) -> Number:
    return real(ops.trace_product(dag(a), b))


@jitable
def _in_algebra(out: Matrix, source: Matrix, N: int) -> None:
    """The part that an adjoint field Φ can have. Where traces are real, iΦ is what is stored."""
    if has_real_traces(out):
        ops.combine(out, ((0.5, source), (-0.5, dag(source))), 0.0)
        ops.keep_algebra(out)
    else:
        share = -1.0 / N if has_unit_determinant(out) else 0.0
        ops.combine(out, ((0.5, source), (0.5, dag(source))), real(ops.trace(source)) * share)


@jitable
def _draw(context: Context, noise: Noise, traits: Traits) -> Matrix:
    """A Gaussian field, with variance 1 along each direction of unit norm."""
    work, raw = context.work, context.work[THIRD]
    # The norm of a quaternion is twice the sum of its four squares.
    amplitude = 0.5**0.5 if is_quaternion(raw) else 1.0
    ops.gaussian(raw, Noise(noise.key, noise.item, noise.update, noise.purpose, amplitude), 0)
    if traits.adjoint:
        _in_algebra(work[SECOND], raw, context.N)
    elif traits.masked:
        ops.multiply(work[SECOND], raw, work[FREE])
    return work[SECOND] if traits.adjoint or traits.masked else raw


@jitable
def _reflect(context: Context, X: Matrix, J: Matrix, inverse_a: Number, traits: Traits) -> None:
    """Proposes the reflection in the Gaussian's centre. Its half across J is free if V is radial."""
    proposal, scale = context.work[SAVED], ops.inverse_root(_inner(J, J))
    along = _inner(J, X) * scale * scale * 2.0
    is_turn_only = not traits.radial and context.parameters[traits.tuned + STEP] < SHORT_STEP
    ops.combine(proposal, ((along if is_turn_only else inverse_a, J), (-1.0, X)), 0.0)
    if traits.radial:
        ops.combine(X, ((-1.0, X), (along, J)), 0.0)


@jitable
def move(context: Context, row: Row, force: Any, potential: Any, traits: Traits) -> None:
    work, mode, parameters = context.work, context.mode, context.parameters
    X, J, proposal = matrix_at(work, row.words[1]), work[SUM], work[SAVED]
    sum_terms(J, context, row)
    force(context, row, work[THIRD] if traits.adjoint else J)
    if traits.adjoint:
        _in_algebra(J, work[THIRD], context.N)
    weight = position_weight(context, row, 0)
    a = weight * parameters[traits.tuned + CURVATURE]
    width = ops.inverse_root(a * 2.0)
    step, kept = parameters[traits.tuned + STEP], parameters[traits.tuned + KEPT]
    hits = HITS if mode == modes.WALK else 1
    V, r, accepted, covariance, variance = real(0.0), real(0.0), real(0.0), real(0.0), real(0.0)
    # Hit -1 only finds the old values, so that the potential is called in one place.
    for hit in range(-1, hits):
        noise = Noise(row.noise.key, row.noise.item, row.noise.update, row.noise.purpose + hit, 1.0)
        if hit >= 0 and mode == modes.OVERRELAX:
            _reflect(context, X, J, width * width * 2.0, traits)
        elif hit >= 0:
            random = _draw(context, noise, traits)
            if mode == modes.RANDOMISE:
                ops.combine(X, ((width, random),), 0.0)
                return
            own = 1.0 if mode == modes.WALK else kept
            ops.combine(proposal, ((own, X), (width * width * (1.0 - own), J), (width * step, random)), 0.0)
        tried = proposal if hit >= 0 else X
        dV, dr = potential(context, row, tried) - V, _inner(tried, tried) - r
        passed = real(1.0)
        if hit >= 0:
            gain = dV + (_inner(J, proposal) - _inner(J, X) if mode == modes.WALK else a * dr)
            passed = ops.is_less(ops.log_uniform(noise, 254), gain)
            ops.copy_where(X, proposal, passed)
            accepted, covariance = accepted + passed, covariance + passed * dV * dr
            # V carries the weight of its site, and the curvature that is fitted to it does not.
            variance = variance + passed * dr * dr * weight
        V, r = V + passed * dV, r + passed * dr
    if mode != modes.OVERRELAX:
        write_output(context, row, 0, accepted * (1.0 / hits))
        write_output(context, row, 1, covariance)
        write_output(context, row, 2, variance)
        write_output(context, row, 3, r)
