"""The clover energy and topological charge of a smoothed copy of a field."""

from dataclasses import replace
from math import nan, pi
from typing import Any

from hsgen.measuring.curve import Reach
from hsgen.measuring.flow import REGISTERS, Flow, loops_from_here
from hsgen.model.paths import rectangle
from hsgen.model.request import Request, at_time, curve_column
from hsgen.model.sampler import SamplerChoices
from hsgen.planning.memory import check_memory
from hsgen.planning.plan import make_plan
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.program import Group, Program
from hsgen.sampling.field import GaugeField
from hsgen.sampling.updates import Updates

# Each plane and then its dual, with the sense that ε gives it.
DUAL_PLANES = ((0, 1), (2, 3), (0, 2), (3, 1), (0, 3), (1, 2))


class Topology:
    """Cooling uses the Wilson action and the flow its own, whatever action the field was drawn from."""

    def __init__(self, original: GaugeField, request: Request) -> None:
        self.original, self.request, theory = original, request, original.theory
        copies = 1 + REGISTERS if request.wants_flow else int(request.cooling > 0)
        check_memory(theory, original.layout, copies * theory.dimension)
        self.field = field = original.wilson_copy() if copies else original
        if request.cooling:
            sampler = SamplerChoices("cooling", group=request.cooling_group)
            self.cooling = Updates(field, make_plan(field.theory, sampler, field.world))
        self.flow = Flow(field, request) if request.wants_flow else None
        self.reach = Reach(theory, request.reference(theory.N)) if request.scales else None
        leaves = tuple(
            replace(leaf, slot=slot)
            for slot, plane in enumerate(DUAL_PLANES)
            for _, leaf in loops_from_here(field, rectangle(plane))
        )
        self._clovers = Program(field.layout, [Group(field.cells, terms=leaves, outputs=2)])
        self._kernel = Kernel(field.layout, "flow", field.threads, work=len(DUAL_PLANES))

    def _measure_at(self, time: float) -> dict[str, float]:
        """E = Σ_{μ<ν} Tr F†F per site, and Q = -(1/32π²) Σ ε Tr F F, for anti-Hermitian F."""
        if self.flow:
            self.flow.advance(time)
        self._kernel.run(self._clovers, modes.FIELD_STRENGTH)
        squares, duals = self._clovers.totals().tolist()
        return {"energy": squares / self.field.theory.volume, "charge": duals / (4 * pi**2)}

    def measure(self) -> dict[str, float]:
        request, reach = self.request, self.reach
        if self.field is not self.original:
            self.field.revert([link.data for link in self.original.links])
        for _ in range(request.cooling):
            self.cooling.update(Counter())
        if self.flow:
            self.flow.restart()
        grid, found = reach.times if reach else [], {}
        curve: list[float] = []
        for time in sorted({*request.flow_times, *grid}):
            if reach and time > request.flow_times[-1] and reach.is_enough(len(curve)):
                break
            found[time] = self._measure_at(time)
            if reach and time in grid:
                curve.append(time * time * found[time]["energy"])
                reach.add(len(curve) - 1, curve[-1])
        values = dict(found[request.flow_time])
        if request.scales and not (request.topology or any(request.flow_times)):
            values = {"charge": found[max(found)]["charge"]}
        for time in request.flow_times if len(request.flow_times) > 1 else ():
            values |= {at_time(name, time): value for name, value in found[time].items()}
        return values | dict(zip(map(curve_column, grid), curve + [nan] * len(grid), strict=False))

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold, so that a resumed run flows as far as an unbroken one."""
        return {"reach": self.reach.state()} if self.reach else {}

    def restore(self, state: dict[str, Any]) -> None:
        if self.reach:
            self.reach.restore(state["reach"])
