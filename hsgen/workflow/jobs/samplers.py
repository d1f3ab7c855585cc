"""Builds the sampler that a run's settings ask for."""

from dataclasses import replace

from hsgen.runtime.vector.format import LANES
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.memory import check_memory, layout_for
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import RANGE, RANGE_OVERRELAX
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.sampler import Sampler
from hsgen.simulator.tempering import probes
from hsgen.simulator.tempering.ladder import Ladder
from hsgen.simulator.tempering.walkers import Walkers
from hsgen.support.machine import default_threads
from hsgen.support.parallel import World
from hsgen.workflow.io.migration import upgraded_plan
from hsgen.workflow.settings.run import Settings


def make_sampler(settings: Settings, plan: Plan, world: World) -> Sampler:
    theory, threads = settings.theory, settings.threads or default_threads(world)
    plan = upgraded_plan(plan, theory, world)
    if tempering := settings.tempering:
        # Before even the plain field is allocated.
        replicas = probes.REPLICAS if tempering.lacks_range else tempering.rungs or LANES
        check_memory(theory, layout_for(theory, world, plan.precision, replicas))
        field = GaugeField(theory, threads, world, plan.precision)
        kind = probes.Probes if tempering.lacks_range else Walkers if tempering.kind == RANGE else Ladder
        return kind(field, plan, tempering, settings.seed, settings.stream, settings.thermalise)
    return MarkovChain(theory, plan, settings.seed, settings.stream, threads, world)


def sampler_choices(settings: Settings) -> SamplerChoices:
    """The user's, and what tempering settles of the rest. Scalars have a schedule of their own."""
    choices, tempering = settings.sampler, settings.tempering
    if tempering and tempering.kind == RANGE and choices.overrelax is None and not settings.theory.scalars:
        return replace(choices, overrelax=RANGE_OVERRELAX)
    return choices
