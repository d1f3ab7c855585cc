"""Predicts the work per independent configuration, from operation counts and a free-field model.

At weak coupling the links are a Gaussian field and every sweep is linear, so the plaquette's
autocorrelation can be summed exactly. Auxiliaries enter through one number, the share of the
conditional stiffness that the action itself accounts for.
"""

from functools import cache
from itertools import combinations
from math import comb
from typing import TYPE_CHECKING

import numpy as np

from hsgen.model.theory import Theory

if TYPE_CHECKING:
    from hsgen.simulation.plan import LoopPlan, Plan

MOMENTA = 24
# A finite lattice and interactions bound the correlation: it is summed over 2^DOUBLINGS updates.
DOUBLINGS = 12
# Costs in multiply-adds, measured on the vector path.
PRODUCT_OVERHEAD = 40
GAUSSIAN = 30
SUBGROUP_REFLECTION = 80
THERMAL_STEP = {"heatbath": 350, "overheat": 200}
# The mean step, in units of the distance to the conditional mean. Interactions damp what the free
# field leaves undamped, so plain overrelaxation counts as a little less than 2.
RELAXATION = {"overheat": 1.6, "overrelaxation": 1.85}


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


def _loops_per_site(theory: Theory, loop: "LoopPlan") -> float:
    if loop.direction is not None:
        return 1 / theory.lattice[loop.direction]
    unreduced = comb(sum(extent > 1 for extent in theory.lattice), 2)
    return unreduced if loop.role == "plaquette" else len(theory.planes) - unreduced


def _length(theory: Theory, loop: "LoopPlan") -> int:
    return 4 if loop.direction is None else theory.lattice[loop.direction]


def update_work(theory: Theory, plan: "Plan") -> float:
    """Matrix products' worth of work in one update of one site."""
    N = theory.N
    product, pairs = 4 * N**3 + PRODUCT_OVERHEAD, theory.dimension * comb(N, 2)
    draw = staples = 0.0
    for loop in plan.loops:
        count, length = _loops_per_site(theory, loop), _length(theory, loop)
        per_staple = 1 if loop.role == "reduced" else length - 2 + (loop.factor == "matrix")
        staples += count * length * max(per_staple, 0)
        if loop.gaussians:
            draw += count * (length - 1 + loop.products + loop.gaussians * GAUSSIAN / product)
    sweep = staples + pairs * (24 * N + SUBGROUP_REFLECTION) / product
    thermal = pairs * THERMAL_STEP.get(plan.algorithm, 0) / product
    return thermal + (1 + plan.overrelax) * sweep + (1 + plan.overrelax * plan.redraw) * draw


def stiffness_share(theory: Theory, plan: "Plan") -> float:
    weights = [_loops_per_site(theory, loop) * _length(theory, loop) for loop in plan.loops]
    bare = sum(weight * loop.bare_stiffness for weight, loop in zip(weights, plan.loops, strict=True))
    stiff = sum(weight * loop.stiffness for weight, loop in zip(weights, plan.loops, strict=True))
    return min(max(bare / stiff, 1e-3), 1.0) if stiff > 0 else 1.0


def predicted_cost(theory: Theory, plan: "Plan") -> float:
    """2 τ_int × work, in matrix products per site. It ranks plans; it is no forecast of seconds."""
    relaxation = RELAXATION.get(plan.algorithm, 1.0)
    tau = free_field_tau(
        theory.dimension, stiffness_share(theory, plan), relaxation, plan.overrelax, plan.redraw
    )
    return 2 * tau * update_work(theory, plan)
