"""Builds the sampler that a run's settings ask for."""

from hsgen.io.migration import upgraded_plan
from hsgen.machine import default_threads
from hsgen.model.tempering import RANGE
from hsgen.parallel import World
from hsgen.planning.stored_plan import Plan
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
        field = GaugeField(theory, threads, world, plan.precision)
        kind = Walkers if tempering.kind == RANGE else Ladder
        return kind(field, plan, tempering, settings.seed, settings.stream, settings.thermalise)
    return MarkovChain(theory, plan, settings.seed, settings.stream, threads, world)
