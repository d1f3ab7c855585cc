"""What is measured on a cooled or flowed copy of a field: the clover energy and charge, and any loops."""

from dataclasses import replace
from math import nan, pi
from typing import Any, NamedTuple

import numpy as np

from hsgen.generator.groups.matrices import winding_angles
from hsgen.generator.theory.paths import rectangle
from hsgen.runtime import modes
from hsgen.runtime.engine import Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Group, Program
from hsgen.simulator.measuring.curve import TIMES_PER_DOUBLING, Reach
from hsgen.simulator.measuring.flow import REGISTERS, Flow
from hsgen.simulator.measuring.loops import loops_through_site
from hsgen.simulator.measuring.means import Means
from hsgen.simulator.measuring.smoothing import Cooling, SmoothedCopy, Smoother
from hsgen.simulator.measuring.sums import SliceMeans
from hsgen.simulator.observables.declared import central_slices, flowable_observables, profile_column
from hsgen.simulator.observables.request import Request, at_time, curve_column
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.weights import boundary_weights

# Each plane of four dimensions and then its dual, with the sense that ε gives it.
DUAL_PLANES = ((0, 1), (2, 3), (0, 2), (3, 1), (0, 3), (1, 2))


class CloverValues(NamedTuple):
    """`totals` has the energy, and any charge. `profile` is the energy of each slice."""

    totals: dict[str, float]
    profile: dict[int, float]


class WindingNumber:
    """The charge in two dimensions: the sum of the plaquettes' angles in U(1), over 2π."""

    def __init__(self, field: GaugeField) -> None:
        plaquette, layout = rectangle((0, 1)), field.layout
        self._field, self._stored = field, Field(layout)
        self._program = Program(layout, [Group(field.cells, (self._stored,), (field.product(plaquette),))])
        self._weights = boundary_weights(field.theory, plaquette, layout.sites(field.cells))

    def __call__(self) -> float:
        field = self._field
        field.link_kernel.run(self._program, modes.STORE_SUM)
        angles = winding_angles(field.theory.group, self._stored.get(slice(None))[:, : field.layout.lanes])
        (turns,) = field.world.sum(np.array([(angles * self._weights).sum() / (2 * pi)]))
        # On a torus it is whole, or with the twist -1 of SO(2) half of an odd number.
        return float(turns) if field.theory.is_open else round(2 * turns) / 2


class FieldStrength:
    """E = Σ_{μ<ν} Tr F†F per site, and Q = -(1/32π²) Σ ε Tr F F over the group's index, for F in its algebra.

    The slices on an open boundary have no whole clovers. As in openQCD, the charge leaves them out.
    The energy is then that of the central slices.
    """

    def __init__(self, field: GaugeField) -> None:
        self.theory = theory = field.theory
        planes = DUAL_PLANES if theory.dimension == 4 else theory.planes
        leaves = tuple(
            replace(leaf, slot=slot)
            for slot, plane in enumerate(planes)
            for _, leaf in loops_through_site(field, rectangle(plane))
        )
        clovers = Group(field.cells, terms=leaves, tag=len(planes), outputs=2)
        self._program = Program(field.layout, [clovers], by_lane=theory.is_open)
        self._slice_means = SliceMeans(self._program) if theory.is_open else None
        self._kernel = Kernel(field.layout, "flow", field.threads, work=len(planes))
        self._winding = WindingNumber(field) if theory.has_charge and theory.dimension == 2 else None

    def measure(self) -> CloverValues:
        theory, profile = self.theory, {}
        self._kernel.run(self._program, modes.FIELD_STRENGTH)
        if self._slice_means:
            energies, densities = self._slice_means()
            energy = float(np.mean(energies[central_slices(theory)]))
            duals = float(densities[1:-1].sum()) * theory.volume / len(densities)
            profile = dict(enumerate(energies[1:-1].tolist(), 1))
        else:
            squares, duals = self._program.totals().tolist()
            energy = squares / theory.volume
        charge = self._winding() if self._winding else duals / (4 * pi**2 * theory.group.index)
        return CloverValues({"energy": energy} | ({"charge": charge} if theory.has_charge else {}), profile)


class Topology:
    """Cooling uses the Wilson action and the flow its own, whatever action the field was drawn from."""

    def __init__(self, original: GaugeField, request: Request) -> None:
        self.request, theory = request, original.theory
        self._copy = None
        if request.cooling or request.wants_flow:
            self._copy = SmoothedCopy(original, REGISTERS * theory.dimension * request.wants_flow)
        self.field = field = self._copy.field if self._copy else original
        self._chain: list[Smoother] = []
        if request.cooling:
            self._chain.append(Cooling(field, request.cooling, request.cooling_group))
        self.flow = Flow(field, request) if request.wants_flow else None
        self.reach = Reach(theory, request.reference(theory.group)) if request.scales else None
        self._strength = FieldStrength(field)
        self._loops = None
        if loops := flowable_observables(theory, request):
            field.scalars = original.scalars
            self._loops = Means(field, loops)

    def _along_the_flow(self) -> tuple[dict[float, CloverValues], dict[str, float]]:
        """At the times asked for, and at those of the curve t²E(t) until it has passed the scales.

        Also the flowed loops, under their names.
        """
        request, reach = self.request, self.reach
        grid, points = reach.times if reach else [], 0
        found, loops = {}, dict[str, float]()
        if self._copy:
            self._copy.smooth(self._chain)
        if self.flow:
            self.flow.restart()
        for time in sorted({*request.flow_times, *grid}):
            if reach and time > request.flow_times[-1] and reach.is_enough(points):
                break
            if self.flow:
                self.flow.advance(time)
            found[time] = self._strength.measure()
            if self._loops and time in request.flow_times:
                loops |= {at_time(name, time): value for name, value in self._loops.measure().items()}
            if reach and time in grid:
                reach.add(points, time * time * found[time].totals["energy"])
                points += 1
        return found, loops

    def measure(self) -> dict[str, float]:
        request, (found, loops) = self.request, self._along_the_flow()
        grid = self.reach.times if self.reach else []
        scales_alone = request.wants_scales_alone
        values = dict(found[max(found) if scales_alone else request.flow_time].totals)
        if scales_alone:
            # Each flow ends at a time of its own. That matters to the energy, and hardly to the charge.
            del values["energy"]
        if len(request.flow_times) > 1:
            for time in request.flow_times:
                values |= {at_time(name, time): value for name, value in found[time].totals.items()}
        for time in grid:
            values[curve_column(time)] = time * time * found[time].totals["energy"] if time in found else nan
        for time in (*([] if scales_alone else [request.flow_time]), *grid[::TIMES_PER_DOUBLING]):
            for x in found[request.flow_time].profile:
                values[profile_column(time, x)] = found[time].profile[x] if time in found else nan
        return values | loops

    def state(self) -> dict[str, Any]:
        """What a checkpoint must hold, so that a resumed run flows as far as an unbroken one."""
        return {"reach": self.reach.state()} if self.reach else {}

    def restore(self, state: dict[str, Any]) -> None:
        if self.reach:
            self.reach.restore(state["reach"])
