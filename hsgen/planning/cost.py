"""Predicts the work per independent configuration, from operation counts and a free-field model.

At weak coupling the links are a Gaussian field and every sweep is linear, so the plaquette's
autocorrelation can be summed exactly. Auxiliaries enter through one number, the share of the
conditional stiffness that the action itself accounts for; and a remainder through its variance.
"""

from functools import cache
from itertools import combinations
from math import comb, erfc, sqrt

import numpy as np

from hsgen.model.theory import Theory
from hsgen.planning.families import Family, families
from hsgen.planning.stored_plan import LoopPlan, Plan

MOMENTA = 24
# A finite lattice and interactions bound the correlation: it is summed over 2^DOUBLINGS updates.
DOUBLINGS = 12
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


@cache
def _curl(dimension: int) -> np.ndarray:
    """[momentum][plane and parity][direction and parity]: the flux that a field of links makes."""
    momenta = np.random.default_rng(0).uniform(-np.pi, np.pi, (MOMENTA, dimension))
    other_parity = np.array([[0, 1], [1, 0]])
    difference = np.exp(1j * momenta)[..., None, None] * other_parity - np.eye(2)
    planes = list(combinations(range(dimension), 2))
    curl = np.zeros((MOMENTA, len(planes), 2, dimension, 2), complex)
    for plane, (mu, nu) in enumerate(planes):
        curl[:, plane, :, nu], curl[:, plane, :, mu] = difference[:, mu], -difference[:, nu]
    return curl.reshape(MOMENTA, 2 * len(planes), 2 * dimension)


@cache
def _sweep(dimension: int, relaxation: float) -> np.ndarray:
    """How a sweep maps the flux's distance from its conditional mean, in an orthonormal basis."""
    curl = _curl(dimension)
    basis = np.linalg.svd(curl, full_matrices=False).U[..., : 2 * (dimension - 1)]
    sweep = np.eye(basis.shape[-1])
    for column in np.moveaxis(basis.conj().mT @ curl, -1, 0):
        unit = (column / np.linalg.norm(column, axis=-1, keepdims=True))[..., None]
        sweep = sweep - relaxation * unit @ (unit.conj().mT @ sweep)
    return sweep


@cache
def free_field_tau(dimension: int, share: float, relaxation: float, overrelax: int, redraw: bool) -> float:
    """τ_int of the plaquette. Auxiliaries pull the flux towards (1 - share) of its value at their draw."""
    identity = np.eye(2 * (dimension - 1))
    update = centre = identity
    for sweep in range(1 + overrelax):
        if sweep == 0 or redraw:
            centre = (1 - share) * update
        update = centre + _sweep(dimension, 2.0 if sweep else relaxation) @ (update - centre)
    total = identity
    with np.errstate(under="ignore"):
        for _ in range(DOUBLINGS):
            total, update = total + update @ total @ update.conj().mT, update @ update
    return float(np.trace(total, axis1=-2, axis2=-1).real.mean() / len(identity) - 0.5)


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
