"""Models the work of an update and of a measurement, so that a run can weigh them without a clock.

The unit is that of `cost.update_work`: matrix products for each site. The numbers are good to about a third.
"""

from math import sqrt

from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.planning.cost import product_work, update_work
from hsgen.simulator.planning.stored_plan import Plan

# What Python spends on each sweep and on each measurement, in multiply-adds on the vector path.
SWEEP_OVERHEAD = 3e5
MEASUREMENT_OVERHEAD = 8e5
# A sweep of one scalar field, as a share of one of the links.
SCALAR_SWEEP = 0.55
# For each link of a loop that is measured.
MEASURED_LINK = 1.2
# For each ordered pair of directions: a step of the Wilson flow, a sweep of cooling, a level of smearing.
FLOW_STEP, COOLING_SWEEP, SMEARED_LEVEL = 21.0, 7.0, 14.0
# For each pair of spatial directions: a step of smearing. For each size of a static loop: one level of it.
SMEARING_STEP, STATIC_LEVEL = 7.0, 3.0
# An adaptive flow takes so many steps times the root of its time.
FLOW_STEPS = 20.0


def multiply_adds(theory: Theory, work: float) -> float:
    """On the whole lattice."""
    return work * theory.volume * product_work(theory.group)


def work_of_update(theory: Theory, plan: Plan) -> float:
    """Of one replica, with its scalars."""
    scalar_sweeps = plan.scalar_sweeps * len(plan.scalars)
    overhead = (1 + plan.overrelax) * (1 + scalar_sweeps) * SWEEP_OVERHEAD / multiply_adds(theory, 1.0)
    return update_work(theory, plan) * (1 + SCALAR_SWEEP * scalar_sweeps) + overhead


def work_of_loops(theory: Theory, paths: set[Path]) -> float:
    """Of a measurement of these, and of nothing smoothed."""
    links = sum(len(path) / theory.starts(path) for path in paths if path)
    return MEASURED_LINK * links + MEASUREMENT_OVERHEAD / multiply_adds(theory, 1.0)


def flow_steps(time: float, longest: float) -> float:
    """Those that an adaptive flow takes."""
    return max(FLOW_STEPS * sqrt(time), time / longest)


def work_of_smoothing(theory: Theory, steps: float, cooling: int, levels: int) -> float:
    pairs = theory.dimension * (theory.dimension - 1)
    return pairs * (FLOW_STEP * steps + COOLING_SWEEP * cooling + SMEARED_LEVEL * levels)


def work_of_static_loops(theory: Theory, sizes: int, smearing: tuple[int, ...]) -> float:
    pairs = (theory.dimension - 1) * (theory.dimension - 2)
    return SMEARING_STEP * pairs * smearing[-1] + STATIC_LEVEL * sizes * len(smearing)
