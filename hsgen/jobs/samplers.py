"""Builds the sampler that a run's settings ask for."""

from dataclasses import replace

from hsgen.io.migration import upgraded_plan
from hsgen.machine import default_threads
from hsgen.model.sampler import SamplerChoices
from hsgen.model.tempering import RANGE, RANGE_OVERRELAX
from hsgen.parallel import World
from hsgen.planning.memory import check_memory, layout_for
from hsgen.planning.stored_plan import Plan
from hsgen.runtime.vector.format import LANES
from hsgen.sampling.chain import MarkovChain
from hsgen.sampling.field import GaugeField
from hsgen.sampling.sampler import Sampler
from hsgen.settings.run import Settings
from hsgen.tempering.ladder import Ladder
from hsgen.tempering.walkers import Walkers


def make_sampler(settings: Settings, plan: Plan, world: World) -> Sampler:
    theory, threads = settings.theory, settings.threads or default_threads(world)
    plan = upgraded_plan(plan, theory, world)
    if tempering := settings.tempering:
        # Before even the plain field is allocated.
        check_memory(theory, layout_for(theory, world, plan.precision, tempering.rungs or LANES))
        field = GaugeField(theory, threads, world, plan.precision)
        kind = Walkers if tempering.kind == RANGE else Ladder
        return kind(field, plan, tempering, settings.seed, settings.stream, settings.thermalise)
    return MarkovChain(theory, plan, settings.seed, settings.stream, threads, world)


def sampler_choices(settings: Settings) -> SamplerChoices:
    """The user's, and what tempering settles of the rest. Scalars have a schedule of their own."""
    choices, tempering = settings.sampler, settings.tempering
    if tempering and tempering.kind == RANGE and choices.overrelax is None and not settings.theory.scalars:
        return replace(choices, overrelax=RANGE_OVERRELAX)
    return choices
