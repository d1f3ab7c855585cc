"""Opens a chain of a run: finds any range, completes its first stage, and builds its driver."""

from dataclasses import replace
from time import perf_counter

from hsgen.errors import HsgenError, InputError
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.tempering import ACTION, RANGE
from hsgen.simulator.tempering.ladder import guessed_rungs
from hsgen.simulator.tempering.probes import Probes
from hsgen.simulator.tempering.range_search import FoundRange, find_range
from hsgen.support.parallel import World
from hsgen.workflow.io.stages import Stage
from hsgen.workflow.jobs.driver import LOOK_SECONDS, Driver
from hsgen.workflow.jobs.samplers import sampler_choices
from hsgen.workflow.jobs.second_start import wants_second_start
from hsgen.workflow.jobs.starts import StartArrays
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.settings.run import Settings
from hsgen.workflow.steering.beginning import choices_before_planning, completed, first_thermalisation

# Unasked, hsgen begins no ladder with more rungs, and no range that takes more updates to cross.
MOST_RUNGS = 64
SLOWEST_CROSSING = 200_000


class Interrupted(HsgenError):
    """The search for a range was stopped for this `reason`. It stores nothing, and begins anew."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"stopped by {reason} in the search for a range, before anything was stored")
        self.reason = reason


def searched_range(settings: Settings, world: World, stop: Stop, arrays: StartArrays | None) -> FoundRange:
    probes, looked = Driver.at_start(settings, world, arrays=arrays).sampler, perf_counter()
    assert isinstance(probes, Probes)

    def look() -> None:
        nonlocal looked
        if world.any(perf_counter() - looked >= LOOK_SECONDS):
            if reason := max(world.gather(stop.reason())):
                raise Interrupted(reason)
            looked = perf_counter()

    with stop.catching_signals():
        return find_range(probes, look)


def with_range(stage: Stage, given: Settings, world: World, stop: Stop, arrays: StartArrays | None) -> Stage:
    """With the range that its tempering lacks. Unless the user asked for it, a futile one is refused."""
    settings = given.with_choices(stage.choices)
    tempering, is_remedy = settings.tempering, not given.tempering
    if (
        tempering
        and is_remedy
        and tempering.kind == ACTION
        and (rungs := guessed_rungs(given.theory)) > MOST_RUNGS
    ):
        raise InputError(f"the ladder would need about {rungs} rungs")
    if not (tempering and tempering.lacks_range):
        return stage
    found = searched_range(settings, world, stop, arrays)
    where = f"{tempering.name} from {found.low:g} to {found.high:g}"
    if is_remedy and not found.has_two_phases:
        raise InputError(f"no two phases coexist near {tempering.name} = {tempering.stated:g}")
    if is_remedy and found.crossing > SLOWEST_CROSSING:
        raise InputError(f"a replica would take about {found.crossing:.1g} updates to cross {where}")
    finding = "reaches the two phases that" if found.has_two_phases else "holds the steepest change that"
    choices = stage.choices | {"temper": str(replace(tempering, low=found.low, high=found.high))}
    return replace(
        stage, reason=f"{stage.reason}; {where} {finding} hot and cold starts show", choices=choices
    )


def opened(
    stage: Stage, given: Settings, world: World, stop: Stop, arrays: StartArrays | None
) -> tuple[Stage, Driver]:
    """The first stage of a chain, with all its choices and its length, and the driver at its start."""
    stage = with_range(stage, given, world, stop, arrays)
    settings = given.with_choices(stage.choices)
    if not given.goal:
        return stage, Driver.at_start(settings, world, arrays=arrays, second_start=True)
    choices = choices_before_planning(settings)
    if settings.tempering and not given.tempering and given.thermalise < first_thermalisation(settings):
        # The user's thermalisation was meant for a plain chain, and a tempered one could not tune in it.
        choices["thermalise"] = first_thermalisation(settings)
    choices |= stage.choices
    plan = make_plan(given.theory, sampler_choices(given.with_choices(choices)), world)
    choices |= {"overrelax": plan.overrelax} if "overrelax" in given.goal.free else {}
    stage = completed(replace(stage, choices=choices), given.with_choices(choices), plan)
    settings = given.with_choices(stage.choices)
    if not (wants_second_start(settings) or (settings.tempering and settings.tempering.kind == RANGE)):
        stage = replace(stage, reason=f"{stage.reason}; without a second start, another phase may go unseen")
    return stage, Driver.at_start(settings, world, plan, arrays, second_start=True)
