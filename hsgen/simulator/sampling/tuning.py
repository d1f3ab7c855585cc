"""Fits a plan's numbers to the chain while it thermalises: the slopes, and the steps of a walk."""

from dataclasses import dataclass, field, replace
from functools import cache
from math import exp
from statistics import NormalDist

import numpy as np

from hsgen.runtime.cache import load_module
from hsgen.runtime.kernels.acceptance import SUMS_OF_A_KIND
from hsgen.simulator.planning.cost import as_good_as_walking, spread
from hsgen.simulator.planning.stored_plan import SLOPE, LoopPlan, Plan
from hsgen.simulator.sampling.updates import Outcome, Updates

# A fit rests on about this many proposals, but on no more than the last third of the updates.
SAMPLE = 2000
NEGLIGIBLE_SLOPE = 0.01
WALK_ACCEPTANCE = 0.4
WALK_SAMPLE = 20
LONGEST_STEP = 2.0
# A proposal is given up after this many updates in a row in which it is hardly ever accepted.
PATIENCE = 20
SETTLED = 0.002
HIGH_ACCEPTANCE = 0.7


def _rounded(value: float) -> float:
    """Sums differ in their last bits between rank counts; the tuned values must not."""
    return float(f"{value:.4g}")


@cache
def _cut_scales(source: str) -> tuple[str, ...]:
    return load_module(source).CUT_SCALES


def with_slope(loop: LoopPlan, slope: float) -> LoopPlan:
    """Where the slope is all of the factor, the scales of the cuts follow its size."""
    old, new = (max(abs(x + loop.fixed_slope), NEGLIGIBLE_SLOPE) for x in (loop.slope, slope))
    names = _cut_scales(loop.source) if loop.split == 1 and loop.gaussians else ()
    scales = {name: _rounded(new * max(loop.values[name] / old, 0.5)) for name in names}
    return replace(loop, values=loop.values | scales | {SLOPE: slope})


@dataclass
class Tuner:
    """Fading sums over the updates so far. For each loop of the plan they are of ΔF·ΔT, ΔT² and ΔR²."""

    updates: int = 0
    poor_updates: int = 0
    weight: float = 0.0
    drift: float = 0.0
    accepted: list[float] = field(default_factory=list)
    sums: list[list[float]] = field(default_factory=list)

    def tuned(self, updates: Updates, outcome: Outcome) -> Plan:
        plan, volume = updates.plan, updates.field.theory.volume
        loops = [family.loop for family in updates.families]
        fading = min(self.updates / (self.updates + 3), max(1 - volume / SAMPLE, 0.5))
        self.updates += 1
        self.weight = fading * self.weight + 1
        sums = outcome.sums.copy()
        sums[:, 0] += sums[:, 1] * [loop.slope if loop.split else 0.0 for loop in loops]
        self.sums = (sums + fading * np.array(self.sums or 0.0)).tolist()
        self.accepted = (outcome.accepted / volume + fading * np.array(self.accepted or 0.0)).tolist()
        for loop, (covariance, variance, _) in zip(loops, self.sums, strict=True):
            if SLOPE in loop.values and variance > 0 and np.isfinite(covariance / variance):
                plan = plan.with_loop(with_slope(loop, _rounded(covariance / variance)))
        pairs = zip(plan.loops, updates.plan.loops, strict=True)
        moves = ((new.slope, old.slope) for new, old in pairs if old.split)
        self.drift = max((abs(new - old) / (abs(old) or 1) for new, old in moves), default=0.0)
        steps = list(plan.steps)
        for mu in updates.walking:
            excess = outcome.accepted[mu] / volume - WALK_ACCEPTANCE
            factor = exp(excess * min(1, 3 * volume / WALK_SAMPLE))
            steps[mu] = _rounded(min(steps[mu] * factor, LONGEST_STEP))
        is_poor = self.acceptance(updates) < as_good_as_walking(updates.field.theory.group)
        self.poor_updates = self.poor_updates + 1 if is_poor else 0
        return replace(plan, steps=tuple(steps), walks=plan.walks or self.poor_updates >= PATIENCE)

    def acceptance(self, updates: Updates) -> float:
        """Of the linear part's proposals, in the worst direction."""
        proposing = [mu for mu in updates.tested if mu not in updates.walking]
        return _rounded(min((self.accepted[mu] / self.weight for mu in proposing), default=1.0))

    def has_settled(self, updates: Updates, at_most: int) -> bool:
        """A large lattice whose slopes hardly move any more has, before `at_most` updates."""
        is_precise = updates.field.theory.volume * self.updates >= SAMPLE and self.updates >= 3
        is_steady = is_precise and self.drift < SETTLED and self.acceptance(updates) >= HIGH_ACCEPTANCE
        return is_steady or self.updates >= at_most

    def misfits(self, updates: Updates) -> dict[str, float]:
        """Each loop's share of ΔR², scaled so that the cost model predicts the measured acceptance."""
        theory, shares = updates.field.theory, np.nan_to_num(self.sums).reshape(-1, SUMS_OF_A_KIND)[:, 2]
        loops = []
        for x, share in zip(updates.families, shares / (shares.max(initial=0.0) or 1), strict=True):
            passes = sum(len(path) / x.family.starts(theory.lattice) for path in x.family.paths)
            loops.append(replace(x.loop, misfit=share / passes))
        measured = 4 * NormalDist().inv_cdf(max(self.acceptance(updates), 1e-6) / 2) ** 2
        scale = measured / (spread(theory, replace(updates.plan, loops=tuple(loops))) or 1)
        return {loop.family: _rounded(scale * loop.misfit) for loop in loops}
