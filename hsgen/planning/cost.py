"""Predicts the work per independent configuration, from operation counts and a free-field model.

At weak coupling the links are a Gaussian field and every sweep is linear, so the plaquette's
autocorrelation can be summed exactly. Auxiliaries enter through one number, the share of the
conditional stiffness that the action itself accounts for; and a remainder through its variance.
"""

from math import comb, erfc, sqrt

import numpy as np

from hsgen.model.theory import Theory
from hsgen.planning.families import Family, families
from hsgen.planning.free_field import free_field_tau
from hsgen.planning.stored_plan import LoopPlan, Plan

# Costs in multiply-adds, measured on the vector path.
PRODUCT_OVERHEAD = 40
GAUSSIAN = 60
# For each entry of a matrix: keeping a staple, and the traces of a tested loop.
TEST = 10
SUBGROUP_REFLECTION = 80
THERMAL_STEP = {"heatbath": 350, "overheat": 200}
# The mean step, in units of the distance to the conditional mean. Interactions damp what the free
# field leaves undamped, so plain overrelaxation counts as a little less than 2.
RELAXATION = {"overheat": 1.6, "overrelaxation": 1.85}
# In units of the variance of one loop's remainder.
VARIANCE_OF_A_CHANGE = 1.6
# The free field rings when nothing damps the overshoot. Rejections damp it as auxiliaries of this share do.
DAMPED_SHARE = 0.7
# Random steps are as good as a proposal that is accepted this often, or this often over N² - 1.
WALKING_ACCEPTANCE = 0.03
WALKING_ANGLES = 2.5


def loops_per_link(theory: Theory, family: Family) -> np.ndarray:
    """For each direction, how often the family's loops pass through one link."""
    counts = np.zeros(theory.dimension)
    for path in family.paths:
        np.add.at(counts, [step.direction for step in path], 1 / theory.starts(path))
    return counts


def _paired(theory: Theory, plan: Plan) -> list[tuple[Family, LoopPlan, np.ndarray]]:
    return [
        (family, loop, loops_per_link(theory, family))
        for family, loop in plan.with_families(families(theory))
    ]


def update_work(theory: Theory, plan: Plan) -> float:
    """Matrix products' worth of work in one update of one site."""
    N = theory.N
    product, pairs = 4 * N**3 + PRODUCT_OVERHEAD, theory.dimension * comb(N, 2)
    draw = staples = 0.0
    for family, loop, per_link in _paired(theory, plan):
        length, passes = len(family.paths[0]), per_link.sum()
        staples += passes * max(length / family.pieces - 2 + (loop.factor == "matrix"), 0)
        if loop.split is not None:
            # A staple that carries a matrix is of no use to the remainder.
            again = max(length - 2, 0) * (loop.factor == "matrix")
            staples += passes * (again + loop.remainder_products + TEST * N**2 / product)
        if loop.gaussians:
            draw += passes / length * (length - 1 + loop.products + loop.gaussians * GAUSSIAN / product)
    sweep = staples + pairs * (24 * N + SUBGROUP_REFLECTION) / product
    thermal = pairs * THERMAL_STEP.get(plan.algorithm, 0) / product
    return thermal + (1 + plan.overrelax) * sweep + (1 + plan.overrelax * plan.redraw) * draw


def stiffness_share(theory: Theory, plan: Plan) -> float:
    paired = _paired(theory, plan)
    bare = sum(per_link.sum() * loop.bare_stiffness for _, loop, per_link in paired)
    stiff = sum(per_link.sum() * loop.stiffness for _, loop, per_link in paired)
    return min(max(bare / stiff, 1e-3), 1.0) if stiff > 0 else 1.0


def spread(theory: Theory, plan: Plan) -> float:
    """The variance of ΔR in the direction where it is largest."""
    variances = sum(per_link * loop.misfit for _, loop, per_link in _paired(theory, plan))
    return VARIANCE_OF_A_CHANGE * float(np.max(variances))


def predicted_acceptance(theory: Theory, plan: Plan) -> float:
    """Detailed balance puts the mean of a normal ΔR at half its variance below zero."""
    return erfc(sqrt(spread(theory, plan) / 8))


def as_good_as_walking(N: int) -> float:
    """Below this acceptance, links take random steps instead. Those shrink as the group grows."""
    return min(WALKING_ACCEPTANCE, WALKING_ANGLES / (N**2 - 1))


def predicted_cost(theory: Theory, plan: Plan) -> float:
    """2 τ_int × work, in matrix products per site. It ranks plans; it is no forecast of seconds."""
    relaxation = RELAXATION.get(plan.algorithm.removesuffix("-metropolis"), 1.0)
    share = stiffness_share(theory, plan)
    if any(loop.split for loop in plan.loops):
        share = min(share, DAMPED_SHARE)
    tau = free_field_tau(theory.dimension, share, relaxation, plan.overrelax, plan.redraw)
    # A rejection repeats a configuration.
    tau = (tau + 0.5) / max(predicted_acceptance(theory, plan), as_good_as_walking(theory.N)) - 0.5
    return 2 * tau * update_work(theory, plan)
