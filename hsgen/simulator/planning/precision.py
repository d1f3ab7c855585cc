"""Keeps rounding errors harmless: how often links are reunitarised, and when single precision is refused."""

from math import sqrt

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.invariants import degree
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.cache import load_module
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.stored_plan import Plan

# The spans between reunitarisations. Within them links stay unitary to about 1e-14, and to about 1e-6.
DOUBLE_UPDATES = 32
SINGLE_SWEEPS = 16
ROUNDING = 2.0**-24
# The error that rounding may make in one loop's exponent. The bias is of the order of its square.
LARGEST_ERROR = 3e-3
# A scheme multiplies a few of its numbers together, and single precision ends at 3e38.
LARGEST_COEFFICIENT = 1e7


def reunitarise_every(plan: Plan) -> int:
    """The number of updates between reunitarisations."""
    return DOUBLE_UPDATES if plan.precision == "double" else max(1, SINGLE_SWEEPS // (1 + plan.overrelax))


def _steepest_slope(action: LoopAction, N: int) -> float:
    """A bound on the change of the exponent, for a unit change of Tr U."""
    characters = (abs(beta) * representation.degree / N for representation, beta in action.characters)
    double_traces = (abs(alpha) * 2 * n * N for n, alpha in enumerate(action.double_traces, 1))
    monomials = (abs(x) * degree(powers) * float(N) ** (len(powers) - 1) for powers, x in action.monomials)
    return sum(characters) + sum(double_traces) + sum(monomials)


def check_precision(theory: Theory, plan: Plan) -> None:
    """Refuses a plan in single precision if rounding would bias the chain, or a number could overflow."""
    if plan.precision == "double":
        return
    for family, loop in plan.with_families(families(theory)):
        # Errors add in quadrature over the N terms of a trace, and over the links of the loop.
        trace_error = ROUNDING * sqrt(theory.N * len(family.paths[0]) / 4)
        slope = _steepest_slope(family.action, theory.N)
        is_steep = slope * trace_error > LARGEST_ERROR
        cause = "its couplings are so large" if is_steep else "its scheme is so stiff"
        if loop.gaussians:
            slope = max(slope, abs(loop.stiffness))
        error = slope * trace_error
        if error > LARGEST_ERROR and plan.algorithm != "cooling":
            raise InputError(
                f"single precision is too coarse for the loop {loop.family}: {cause} that rounding would "
                f"change its exponent by {error:.2g}, and the limit is {LARGEST_ERROR}. "
                "Use --precision double."
            )
        table = load_module(loop.source).coefficients(theory.N, **loop.values)
        if (largest := np.abs(table).max(initial=0.0)) > LARGEST_COEFFICIENT:
            raise InputError(
                f"single precision could overflow for the loop {loop.family}: a coupling is so small or "
                f"large that its scheme holds the number {largest:.2g}, and the limit is "
                f"{LARGEST_COEFFICIENT:g}. "
                "Use --precision double, or leave out a coupling that is negligible."
            )
