"""The gradient flow of a field, in fixed or adaptive steps."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, product
from math import ceil, sqrt

import numpy as np

from hsgen.errors import HsgenError, InputError
from hsgen.generator.theory.paths import backwards, from_legs, rectangle
from hsgen.runtime import modes
from hsgen.runtime.engine import Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels.exponential import series
from hsgen.runtime.kernels.flow import WEIGHTS
from hsgen.runtime.program import Group, Product, Program, Slot
from hsgen.simulator.measuring.loops import loops_through_site
from hsgen.simulator.observables.request import FLOW_ACTIONS, Request
from hsgen.simulator.sampling.field import GaugeField, daggered
from hsgen.simulator.sampling.sharing import shared

REGISTERS = 2
# Lüscher's third-order scheme (arXiv:1006.4518, appendix C) in low-storage form. At each stage
# Z ← keep·Z + step·force, and then U ← exp(weight·Z) U. The first Z stays in a register of its own.
KEEP = (0.0, -17 / 32, -32 / 27)
WEIGHT = (1 / 4, 8 / 9, 3 / 4)
# It differs from the second-order step of arXiv:1301.4388 by so much of the last force and of the registers.
ERROR = (3 / 4, 3 / 16, -2.0)
SAFETY = 0.9
STEP_FACTORS = (0.2, 2.0)
SHORTEST_STEP = 1e-6
TIGHTEST_IN_SINGLE = 1e-6


def _reversed(loop: Product) -> Product:
    return replace(loop, factors=daggered(loop.factors), scalar=loop.scalar and loop.scalar.dag())


def _force_terms(field: GaugeField, directions: int, improved: bool, stride: int) -> tuple[Product, ...]:
    """Slot μ gets the loops that come home along the link U_μ, whose algebra part is its force."""
    loops: list[list[Product]] = [[] for _ in range(directions)]
    sums, weighted = [], directions == field.theory.dimension
    with_rectangles = [((1, 1), WEIGHTS), ((2, 1), WEIGHTS + 1), ((1, 2), WEIGHTS + 1)]
    shapes = with_rectangles if improved else [((1, 1), None)]
    for plane, (sides, weight) in product(combinations(range(directions), 2), shapes):
        for path, loop in loops_through_site(field, rectangle(plane, sides), stride, weighted):
            if path == rectangle(plane) and not improved:
                # One product serves both links that leave the site in this plaquette.
                plaquette = Slot(directions)
                sums.append(replace(loop, slot=plaquette.number))
                sums += [Product((plaquette.dag(),), slot=plane[0]), Product((plaquette,), slot=plane[1])]
                continue
            for walk, term in ((path, loop), (backwards(path), _reversed(loop))):
                if walk[-1].backwards:
                    loops[walk[-1].direction].append(replace(term, weight=weight))
    factored = [
        replace(term, slot=mu) if term.slot is None else term
        for mu in range(directions)
        for term in shared(loops[mu], directions)
    ]
    return (*factored, *sums)


class FlowStages:
    """The two moves that a flow is made of, for links that are `stride` sites long.

    The first directions take part, one for each entry of `registers`, which are fields that hold forces.
    If the last is among them, loops have the weights of an open boundary. The force on a link within the
    boundary is then doubled, as in openQCD, so that the field flows as if its mirror image lay beyond.
    """

    def __init__(
        self, field: GaugeField, registers: Sequence[tuple[Field, ...]], c1: float = 0.0, stride: int = 1
    ) -> None:
        layout, cells, self._weights = field.layout, field.cells, (1 - 8 * c1, c1)
        terms = _force_terms(field, len(registers), bool(c1), stride)
        weight = field.weights.weight(from_legs((0, 1))) if len(registers) == field.theory.dimension else None
        targets = sum(zip(*registers, strict=True), ())
        forces = Group(cells, targets, terms, tag=len(registers), outputs=1, weight=field.at_start(weight))
        self._forces = Program(layout, [forces])
        moves = [Group(cells, (link, *own)) for link, own in zip(field.links, registers, strict=False)]
        self._moves = Program(layout, moves)
        self._kernel = Kernel(layout, "flow", field.threads, work=forces.slots)

    def add_force(
        self, source: int, target: int, step: float, keep: float, error: tuple[float, ...] = (0, 0, 0)
    ) -> None:
        """Register `target` becomes keep·(register `source`) + step·force."""
        parameters = np.array([source, target, step, keep, *error, *self._weights], float)
        self._kernel.run(self._forces, modes.ADD_FORCE, parameters)

    def move(self, source: int, weight: float) -> None:
        """U ← exp(weight·Z) U, for the Z in register `source`."""
        self._kernel.run(self._moves, modes.EXPONENTIATE, np.array([source, *series(weight)]))

    def squared_error(self) -> float:
        """Over all links, from the last `add_force` that was given the shares of an error."""
        return self._forces.totals()[0]


class Flow:
    """Flows the field in place. An adaptive step keeps its error below the tolerance.

    The error is the root mean square, over all links and their eigenvalues, of the angle between the
    steps of third and of second order.
    """

    def __init__(self, field: GaugeField, request: Request) -> None:
        self.field, self.request = field, request
        layout, c1 = field.layout, FLOW_ACTIONS[request.flow_action]
        if layout.precision == "single" and request.flow_tolerance < TIGHTEST_IN_SINGLE:
            raise InputError(f"a flow tolerance below {TIGHTEST_IN_SINGLE:g} needs --precision double")
        self._longest = request.longest_flow_step(field.theory.dimension)
        registers = [tuple(Field(layout) for _ in range(REGISTERS)) for _ in field.links]
        self._stages = FlowStages(field, registers, c1)
        self.restart()

    def restart(self) -> None:
        """Call it when the field has new links. Nothing is remembered from the last ones."""
        self.time, self.steps = 0.0, 0
        self._proposed = min(0.4 * self.request.flow_tolerance ** (1 / 3), self._longest)

    def advance(self, time: float) -> None:
        """Steps are made equal, so that the last one ends at this time. None is too long to be stable."""
        if self.request.flow_step:
            count = ceil((time - self.time) / min(self.request.flow_step, self._longest) - 1e-9)
            for _ in range(count):
                self._begin((time - self.time) / count)
                self._finish()
            self.time = time
        while self.time < time:
            count = ceil((time - self.time) / self._proposed)
            if self._attempt(step := (time - self.time) / count):
                self.time = time if count == 1 else self.time + step

    def _attempt(self, step: float) -> bool:
        theory, tolerance = self.field.theory, self.request.flow_tolerance
        self._begin(step, ERROR)
        error = sqrt(self._stages.squared_error() / (theory.volume * theory.dimension * theory.N))
        ideal = step * SAFETY * (tolerance / error) ** (1 / 3) if error else self._longest
        least, most = STEP_FACTORS
        self._proposed = min(max(ideal, least * step), most * self._proposed, self._longest)
        if error <= tolerance:
            self._finish()
            return True
        if not self._proposed >= SHORTEST_STEP:
            raise HsgenError(f"the flow cannot go on at t = {self.time:.3g}: its force is not finite")
        self._undo(step)
        return False

    def _begin(self, step: float, error: tuple[float, ...] = (0, 0, 0)) -> None:
        """All of a step but its last move."""
        self._stages.add_force(0, 0, step, KEEP[0])
        self._stages.move(0, WEIGHT[0])
        self._stages.add_force(0, 1, step, KEEP[1])
        self._stages.move(1, WEIGHT[1])
        self._stages.add_force(1, 1, step, KEEP[2], error)

    def _finish(self) -> None:
        self._stages.move(1, WEIGHT[2])
        self.steps += 1

    def _undo(self, step: float) -> None:
        """Retraces `_begin`, which is rare enough to be worth no copy of the field."""
        self._stages.add_force(1, 1, -step / KEEP[2], 1 / KEEP[2])
        self._stages.move(1, -WEIGHT[1])
        self._stages.move(0, -WEIGHT[0])
