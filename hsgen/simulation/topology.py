"""The clover energy and topological charge of a smoothed copy of a field."""

from math import ceil, pi

import numpy as np

from hsgen.model.request import Request
from hsgen.model.sampler import Sampler
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.polynomials import encode
from hsgen.runtime.program import Factor, Group, Program, Term
from hsgen.simulation.field import GaugeField, Plane
from hsgen.simulation.memory import check_memory
from hsgen.simulation.plan import make_plan
from hsgen.simulation.staples import plaquette_staples
from hsgen.simulation.updates import Updates

# Lüscher's third-order scheme (arXiv:1006.4518, appendix C) in low-storage form:
# Z ← keep·Z + step·force, then U ← exp(weight·Z) U.
RUNGE_KUTTA = ((0.0, 1 / 4), (-17 / 32, 8 / 9), (-32 / 27, 3 / 4))
DUAL_PLANES = ((((0, 1), (2, 3)), 1), (((0, 2), (1, 3)), -1), (((0, 3), (1, 2)), 1))


def _clover(field: GaugeField, plane: Plane) -> tuple[Term, ...]:
    mu, nu = plane
    legs, phase = [(mu, 1), (nu, 1), (mu, -1), (nu, -1)], field.phase(plane)
    corners = [field.offset(*((direction, -steps) for direction, steps in legs[:k])) for k in range(4)]
    return tuple(
        Term(field.path(*legs[k:], *legs[:k]), Factor(phase, corner) if phase else None)
        for k, corner in enumerate(corners)
    )


class Topology:
    """Smoothing uses the Wilson action, whatever action the field was drawn from."""

    def __init__(self, original: GaugeField, request: Request) -> None:
        self.original, self.request = original, request
        check_memory(original.theory, original.layout, 10)
        self.field = field = original.wilson_copy()
        wilson = field.theory
        layout, cells = field.layout, field.cells
        self.kernel = Kernel(layout, "flow", field.threads)
        if request.cooling:
            sampler = Sampler("cooling", group=request.cooling_group)
            self.cooling = Updates(field, make_plan(wilson, sampler, field.world))
        strengths = {plane: Field(layout) for plane in wilson.planes}
        if request.flow_time:
            forces, steps = [], []
            # The field strengths are written after the flow, so it can borrow their memory.
            for mu, (link, z) in enumerate(zip(field.links, strengths.values(), strict=False)):
                staples = [term for nu in range(4) if nu != mu for term in plaquette_staples(field, mu, nu)]
                forces.append(Group(cells, (z, link), tuple(staples)))
                steps.append(Group(cells, (link,), (Term((Factor(z, field.here),)),)))
            self.forces, self.steps = Program(layout, forces), Program(layout, steps)
        self.clovers = Program(
            layout, [Group(cells, (f,), _clover(field, plane)) for plane, f in strengths.items()]
        )
        pairs = [(plane, plane) for plane in wilson.planes] + [pair for pair, _ in DUAL_PLANES]
        trace = encode([{(1,): 1.0}])
        terms = {plane: Term((Factor(f, field.here),), polynomials=trace) for plane, f in strengths.items()}
        self.products = Program(
            layout, [Group(cells, terms=(terms[a], terms[b]), outputs=1) for a, b in pairs]
        )

    def smooth(self) -> None:
        for copy, link in zip(self.field.links, self.original.links, strict=True):
            copy.data[...] = link.data
            copy.mark_written()
        for _ in range(self.request.cooling):
            self.cooling.update(Counter())
        count = ceil(self.request.flow_time / (self.request.flow_step or 0.02) - 1e-9)
        for keep, weight in RUNGE_KUTTA * count:
            self.kernel.run(self.forces, modes.ADD_FORCE, np.array([self.request.flow_time / count, keep]))
            self.kernel.run(self.steps, modes.EXPONENTIATE, np.array([weight]))

    def measure(self) -> dict[str, float]:
        """E = Σ_{μ<ν} Tr F†F per site, and Q = -(1/32π²) Σ ε Tr F F, for anti-Hermitian F."""
        self.smooth()
        self.kernel.run(self.clovers, modes.FIELD_STRENGTH, np.array([1 / 4]))
        self.field.measure_kernel.run(self.products)
        totals = self.products.totals()
        charge = totals[6:] @ [sign for _, sign in DUAL_PLANES] / (4 * pi**2)
        return {"energy": float(totals[:6].sum() / self.field.theory.volume), "charge": float(charge)}
