"""The modelled work of a run's updates and measurements, in matrix products for each site."""

from dataclasses import replace
from typing import NamedTuple

from hsgen.runtime.vector.format import LANES
from hsgen.simulator.observables.declared import flowable_observables
from hsgen.simulator.planning import work
from hsgen.simulator.planning.plan import rescheduled
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import ACTION, DEFECT, RANGE
from hsgen.simulator.tempering.ladder import EXCHANGES, UPDATES_PER_EXCHANGE
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.migration import upgraded_plan
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.settings.run import Settings

# The plain updates' worth that each replica takes in one tempered update.
TEMPERED_UPDATES = {RANGE: 1.3, DEFECT: 2.0, ACTION: EXCHANGES * UPDATES_PER_EXCHANGE}
# Until a flow for the scales has been seen, it is taken to end at this time.
USUAL_SCALE = 3.0
# A step of the flow with rectangles, beside one without.
IMPROVED_FLOW = 3.0
# Nothing is known of a Python function. One that uses NumPy on all links takes about so many products.
FUNCTION = 2000.0


class Prices(NamedTuple):
    settings: Settings
    plan: Plan
    replicas: int = LANES
    scale: float = USUAL_SCALE

    @staticmethod
    def of(result: RunResult) -> "Prices":
        replicas = result.tempering["rungs"] if "tempering" in result.parts else 1
        scale = result.flow.times[-1] if result.flow and result.flow.times else USUAL_SCALE
        plan = upgraded_plan(Plan.from_json(result.plan), result.settings.theory, SINGLE)
        return Prices(result.settings, plan, replicas, scale)

    def update(self, overrelax: int | None = None) -> float:
        """With so many overrelaxations, or else the plan's."""
        theory, tempering, plan = self.settings.theory, self.settings.tempering, self.plan
        if overrelax not in (None, plan.overrelax):
            plan = rescheduled(theory, plan, replace(self.settings.sampler, overrelax=overrelax))
        return work.work_of_update(theory, plan) * (
            self.replicas * TEMPERED_UPDATES[tempering.kind] if tempering else 1
        )

    def measurement(self) -> float:
        settings, theory, request = self.settings, self.settings.theory, self.settings.request
        paths = {mean.path for observable in settings.observables.values() for mean in observable.means}
        time = max(request.flow_times[-1], self.scale * request.scales)
        steps = work.flow_steps(time, request.longest_flow_step(theory.dimension))
        steps = time / request.flow_step if request.flow_step else steps
        steps *= 1 if request.flow_action == "wilson" else IMPROVED_FLOW
        levels = {operator.level for channel in request.channels(theory) for operator in channel.operators}
        smoothing = work.work_of_smoothing(theory, steps, request.cooling + request.topology, len(levels))
        if flowed := {mean.path for x in flowable_observables(theory, request) for mean in x.means}:
            smoothing += len(request.flow_times) * work.work_of_loops(theory, flowed)
        if loops := request.static_loops(theory):
            sizes = len(loops.axes) * len(loops.distances) * len(loops.times)
            smoothing += work.work_of_static_loops(theory, sizes, loops.smearing)
        return work.work_of_loops(theory, paths) + smoothing + FUNCTION * len(settings.observed)

    def per_update(self, interval: int, overrelax: int | None = None) -> float:
        """With its share of a measurement."""
        return self.update(overrelax) + self.measurement() / interval
