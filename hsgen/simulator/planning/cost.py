"""Predicts the work per independent configuration, from operation counts and a free-field model.

At weak coupling the links are a Gaussian field and every sweep is linear, so the plaquette's
autocorrelation can be summed exactly. Auxiliaries enter through one number, the share of the
conditional stiffness that the action itself accounts for; and a remainder through its variance.
"""

from dataclasses import dataclass
from math import erfc, sqrt

import numpy as np

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.theory.paths import repeated_directions
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.families import Family, families
from hsgen.simulator.planning.free_field import free_field_tau
from hsgen.simulator.planning.stored_plan import LoopPlan, Plan


@dataclass(frozen=True)
class CostConstants:
    """`benchmarks/defaults.py` fits them to timed chains."""

    # Work, in multiply-adds on the vector path. A complex product has 4N³ and this overhead.
    product_overhead: float = 14.5
    gaussian: float = 66.7
    # For each loop that is tested, and for each entry of its matrix.
    test: float = 213
    test_entry: float = 15.6
    # For each entry of a stored factor that is a matrix, and of a staple that carries a scalar.
    matrix_factor: float = 20.1
    scalar_factor: float = 19.8
    subgroup_reflection: float = 271
    overheat_step: float = 412
    # What is left of a product's work where it is one of staples: in SU(2) and SU(3) rows follow from others.
    su2_staple: float = 0.823
    su3_staple: float = 0.692

    # The mean step of overheating, in units of the distance to the conditional mean.
    overheat_relaxation: float = 1.19
    # In units of the variance of one loop's remainder.
    variance_of_a_change: float = 0.8
    # Rejections damp the overshoot of a link as auxiliaries of this share of the stiffness do.
    rejecting_share: float = 0.967
    # The power of the estimated share that acts.
    share_power: float = 0.8


FITTED = CostConstants()

# The default never takes these two algorithms, so their numbers only rank the schemes for one of them.
HEATBATH_STEP = 720
OVERRELAXATION = 1.85
# The factor by which the predicted cost must fall to justify one more sweep in an update.
WORTH_A_SWEEP = 1.3
# Timed chains show that one overrelaxation costs the plaquette nothing where auxiliaries leave the action
# less than this share of the stiffness, and a loop's bare stiffness is over this many N.
STIFF_SHARE, ORDERED_STIFFNESS = 0.5, 0.15
# Random steps are as good as a proposal that is accepted this often, or this often over dim(G).
WALKING_ACCEPTANCE = 0.03
WALKING_ANGLES = 2.5


def loops_per_link(theory: Theory, family: Family) -> np.ndarray:
    """For each direction, how often the family's loops pass through one link."""
    counts = np.zeros(theory.dimension)
    for path in family.paths:
        np.add.at(counts, [step.direction for step in path], 1 / family.starts(theory.lattice))
    return counts


def _paired(theory: Theory, plan: Plan) -> list[tuple[Family, LoopPlan, np.ndarray]]:
    pairs = plan.with_families(families(theory))
    return [(family, loop, loops_per_link(theory, family)) for family, loop in pairs]


def product_work(group: GaugeGroup) -> float:
    """In multiply-adds on the vector path."""
    return group.kind.parts**2 * group.kind.order(group.N) ** 3 + FITTED.product_overhead


def update_work(theory: Theory, plan: Plan) -> float:
    """Matrix products' worth of work in one update of one site."""
    group, N, c = theory.group, theory.N, FITTED
    # A circle takes about half the time of an SU(2) subgroup.
    product, pairs = (
        product_work(group),
        theory.dimension * (group.family.subgroup_count(N) + len(group.circles) / 2),
    )
    entries = N**2 / (2 if group.kind.has_real_traces else 1)
    short = c.su2_staple if group.is_quaternion else c.su3_staple if group.last_row_follows else 1.0
    draw = staples = 0.0
    for family, loop, per_link in _paired(theory, plan):
        length, passes = len(family.paths[0]), per_link.sum()
        is_matrix = loop.factor == "matrix"
        # Only a product of links alone has rows that follow from the others.
        saving = 1 if is_matrix and not group.is_quaternion else short
        staples += passes * max(length / family.pieces - 2 + is_matrix, 0) * saving
        per_entry = {"matrix": c.matrix_factor, "scalar": c.scalar_factor}.get(loop.factor, 0)
        staples += passes * per_entry * entries / product
        if loop.split is not None:
            # A staple that carries a matrix is of no use to the remainder.
            again = max(length - 2, 0) * is_matrix * short
            staples += passes * (
                again + loop.remainder_products + (c.test + c.test_entry * entries) / product
            )
        own = passes / length * ((length - 1) * short + loop.products + loop.gaussians * c.gaussian / product)
        if loop.has_scalars and is_matrix:
            # The scalars move between sweeps, so their factors are drawn before each one.
            staples += own
        elif loop.gaussians:
            draw += own
    sweep = staples + pairs * (24 * N + c.subgroup_reflection) / product
    step = {"heatbath": HEATBATH_STEP, "overheat": c.overheat_step}.get(plan.algorithm, 0)
    thermal = pairs * step / product
    return thermal + (1 + plan.overrelax) * sweep + (1 + plan.overrelax * plan.redraw) * draw


def _felt_stiffness(theory: Theory, plan: Plan, family: Family, loop: LoopPlan) -> float:
    """If G is linear, a link that the loop holds only once does without the cuts."""
    path = family.paths[0]
    is_linear = not loop.has_scalars and (loop.split or family.action.degree(theory.group)) <= 1
    if family.pieces == 1 or not (plan.draws_every_sweep and is_linear):
        return loop.stiffness
    repeated = repeated_directions(path, theory.lattice, theory.frozen)
    share = sum(step.direction in repeated for step in path) / len(path)
    return loop.bare_stiffness + share * (loop.stiffness - loop.bare_stiffness)


def stiffness_share(theory: Theory, plan: Plan) -> float:
    bare = stiff = 0.0
    for family, loop, per_link in _paired(theory, plan):
        bare += per_link.sum() * loop.bare_stiffness
        stiff += per_link.sum() * _felt_stiffness(theory, plan, family, loop)
    return min(max(bare / stiff, 1e-3), 1.0) if stiff > 0 else 1.0


def overrelaxes_for_free(theory: Theory, plan: Plan) -> bool:
    """Stiff auxiliaries slow an ordered field down more than the free-field model says."""
    is_ordered = any(loop.bare_stiffness > ORDERED_STIFFNESS * theory.N for loop in plan.loops)
    return is_ordered and stiffness_share(theory, plan) < STIFF_SHARE


def spread(theory: Theory, plan: Plan) -> float:
    """The variance of ΔR in the direction where it is largest."""
    variances = sum(per_link * loop.misfit for _, loop, per_link in _paired(theory, plan))
    return FITTED.variance_of_a_change * float(np.max(variances))


def predicted_acceptance(theory: Theory, plan: Plan) -> float:
    """Detailed balance puts the mean of a normal ΔR at half its variance below zero."""
    return erfc(sqrt(spread(theory, plan) / 8))


def as_good_as_walking(group: GaugeGroup) -> float:
    """Below this acceptance, links take random steps instead. Those shrink as the group grows."""
    return min(WALKING_ACCEPTANCE, WALKING_ANGLES / group.dimension)


def predicted_tau(theory: Theory, plan: Plan) -> float:
    """That of the plaquette, in updates."""
    relaxations = {"overheat": FITTED.overheat_relaxation, "overrelaxation": OVERRELAXATION}
    relaxation = relaxations.get(plan.algorithm.removesuffix("-metropolis"), 1.0)
    share = stiffness_share(theory, plan) ** FITTED.share_power
    if any(loop.split for loop in plan.loops):
        share *= FITTED.rejecting_share
    redraw = plan.redraw or bool(plan.paths and not any(loop.can_be_held for loop in plan.loops))
    tau = free_field_tau(theory.dimension, share, relaxation, plan.overrelax, redraw)
    # A rejection repeats a configuration.
    return (tau + 0.5) / max(predicted_acceptance(theory, plan), as_good_as_walking(theory.group)) - 0.5


def predicted_cost(theory: Theory, plan: Plan) -> float:
    """2 τ_int × work, in matrix products per site. It ranks plans; it is no forecast of seconds.

    It is rounded, so that no choice hangs on a processor's last digits.
    """
    return float(f"{2 * predicted_tau(theory, plan) * update_work(theory, plan):.5g}")


def ranking_cost(theory: Theory, plan: Plan) -> float:
    """What the planner minimises."""
    return predicted_cost(theory, plan) * WORTH_A_SWEEP**plan.overrelax
