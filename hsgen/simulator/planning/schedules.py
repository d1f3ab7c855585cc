"""The schedules that the user's choices leave open: which sweeps make up one update."""

from hsgen.errors import InputError
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.stored_plan import LoopPlan, Plan

OVERRELAX_CHOICES = (0, 1, 2, 3, 5)
PAPER_OVERRELAX = 5


def schedules(sampler: SamplerChoices, loops: tuple[LoopPlan, ...]) -> list[Plan]:
    """A plan with these schemes for each number of overrelaxations, with auxiliaries held or redrawn."""
    _refuse_impossible(sampler, loops)
    if sampler.algorithm == "cooling":
        return [Plan("cooling", 0, False, sampler.group, loops)]
    is_paper = sampler.scheme == "paper"

    algorithm = sampler.algorithm
    if algorithm == "auto":
        algorithm = "heatbath" if is_paper else "overheat"

    counts: tuple[int, ...] = (PAPER_OVERRELAX,) if is_paper else OVERRELAX_CHOICES
    if sampler.overrelax is not None:
        counts = (sampler.overrelax,)

    redraws = [sampler.auxiliaries == "redrawn"]
    if sampler.auxiliaries == "auto" and not is_paper and any(loop.can_be_held for loop in loops):
        redraws = [False, True]

    return [Plan(algorithm, count, redraw, sampler.group, loops) for count in counts for redraw in redraws]


def _refuse_impossible(sampler: SamplerChoices, loops: tuple[LoopPlan, ...]) -> None:
    if any(loop.split for loop in loops) and (sampler.algorithm == "cooling" or sampler.group != "subgroup"):
        raise InputError("cooling and the full group need a whole scheme, but this one is a split")
    if sampler.algorithm == "overrelaxation" and not any(loop.can_be_held for loop in loops):
        raise InputError(
            "overrelaxation alone never changes a linear action, so it cannot sample it; "
            "it needs an action with auxiliaries. Use the heatbath."
        )
    if sampler.algorithm == "cooling" and sampler.overrelax:
        raise InputError("cooling has no overrelaxation sweeps; leave overrelax out")
