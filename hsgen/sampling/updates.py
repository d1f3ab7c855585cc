"""The one way in which links are updated: draw the auxiliaries, move against the staples, accept on the rest.

A full scheme leaves no rest, and Metropolis draws nothing; every other sampler lies between the two.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hsgen.model.paths import Path, is_plaquette, line_direction
from hsgen.model.theory import Theory
from hsgen.planning.families import families
from hsgen.planning.memory import check_memory
from hsgen.planning.stored_plan import Plan
from hsgen.runtime import modes
from hsgen.runtime.encoding import DRAWING, SWEEP_SHIFT
from hsgen.runtime.engine import Counter, Kernel, one_blas_thread
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels.acceptance import FITTING, STEPS, SUMS_OF_A_KIND, TRUST_STORED, WEIGHTS
from hsgen.runtime.program import Group, Program
from hsgen.sampling import full_group
from hsgen.sampling.field import GaugeField
from hsgen.sampling.ordering import sweep_order
from hsgen.sampling.sampled import LinkWork, SampledFamily
from hsgen.sampling.sharing import shared

# The tags that keep the loops' random numbers apart: planes come first, then lines, then the rest.
FIRST_LINE_TAG = 32
FIRST_OTHER_TAG = 40


class Outcome(NamedTuple):
    """Of a thermal sweep: the links accepted in each direction, and [loop of the plan](ΔR·ΔT, ΔT², ΔR²)."""

    accepted: np.ndarray
    sums: np.ndarray


def _tags(theory: Theory) -> dict[Path, int]:
    tags = {path: FIRST_OTHER_TAG + number for number, path in enumerate(theory.loops)}
    for path in tags:
        if is_plaquette(path):
            tags[path] = theory.planes.index((path[0].direction, path[1].direction))
        elif line_direction(path) is not None and len(path) == theory.starts(path):
            tags[path] = FIRST_LINE_TAG + path[0].direction
    return tags


class Updates:
    def __init__(self, field: GaugeField, plan: Plan) -> None:
        self.field, self.plan = field, plan
        theory, layout = field.theory, field.layout
        paired = plan.with_families(families(theory))
        matrices = sum(
            len(family.paths) * family.pieces / theory.starts(family.paths[0])
            for family, loop in paired
            if loop.factor == "matrix"
        )
        check_memory(theory, layout, int(matrices))
        self.families = [SampledFamily(field, *pair, WEIGHTS + k) for k, pair in enumerate(paired)]
        self.parameters = np.zeros(WEIGHTS + len(self.families))
        self.draws, tags = [], _tags(theory)
        for family in self.families:
            if groups := family.draws(tags):
                work = 2 * family.module.PIECES + family.module.WORK
                kernel = Kernel(layout, "factors", field.threads, work, family.loop.source)
                self.draws.append((kernel, Program(layout, groups), family.table))
        self._work: dict[tuple[int, int | None], Group] = {}
        groups = [
            self._with_terms(group, position)
            for group, position in sweep_order(field, plan.group == "subgroup")
        ]
        self.links = Program(layout, groups)
        spare = max((x.module.REMAINDER_WORK for x in self.families if x.remainder), default=0)
        self.kernel = Kernel(
            layout,
            "links",
            field.threads,
            work=max(group.slots for group in groups) + spare,
            tests=max(len(group.tests) for group in groups),
        )
        self.tested = sorted({group.tag for group in groups if group.tests})
        self.walking = sorted({group.tag for group in groups if group.walks})
        self._places = np.array([place for group in groups for place in self._output_places(group)], int)
        self._versions: list[int] = []
        self.retune(plan)

    def _with_terms(self, links: Group, position: int | None) -> Group:
        if (links.tag, position) not in self._work:
            work = LinkWork()
            for family in self.families:
                family.add_to(work, links.tag, position, self.plan.draws_every_sweep)
            kinds = len({test.slope for test in work.tests})
            self._work[links.tag, position] = replace(
                links,
                terms=(*work.kept, *shared(work.summands, len(work.kept))),
                tests=tuple(work.tests),
                outputs=kinds and 1 + SUMS_OF_A_KIND * kinds,
                walks=any(self.plan.walks or test.unproposed for test in work.tests),
            )
        return replace(
            self._work[links.tag, position], cells=links.cells, colour=links.colour, bounds=links.bounds
        )

    def _output_places(self, group: Group) -> list[int]:
        """Where each output goes in the two parts of an `Outcome`, laid end to end."""
        first = self.field.theory.dimension
        kinds = dict.fromkeys(test.slope - WEIGHTS for test in group.tests)
        sums = [first + SUMS_OF_A_KIND * kind + k for kind in kinds for k in range(SUMS_OF_A_KIND)]
        return [group.tag, *sums] if kinds else []

    def retune(self, plan: Plan) -> None:
        """Takes the numbers of a plan with the same schemes."""
        self.plan = plan
        for family, (_, loop) in zip(
            self.families, plan.with_families(families(self.field.theory)), strict=True
        ):
            if loop != family.loop:
                family.retune(loop)
                self._versions = []
            self.parameters[family.weight] = family.linear or 0.0
        self.parameters[STEPS : STEPS + len(plan.steps)] = plan.steps

    def compile(self) -> None:
        for kernel in (self.kernel, *(kernel for kernel, _, _ in self.draws)):
            kernel.compile()

    def update(self, counter: Counter, tune: bool = False) -> Outcome | None:
        """The outcome, if any link is tested. Its sums are filled only with `tune`."""
        plan, outcome = self.plan, None
        self.parameters[FITTING] = tune
        for sweep in range(1 + plan.overrelax):
            own = Counter(counter.key, counter.update, sweep << SWEEP_SHIFT)
            if sweep == 0 or plan.redraw:
                # At their means the auxiliaries give a bound on the action that touches it.
                self.draw(own, amplitude=0.0 if plan.algorithm == "cooling" else 1.0)
            self.sweep(modes.OVERRELAX if sweep else plan.first_sweep(counter.update, tune), own)
            if sweep == 0 and self.tested:
                d = self.field.theory.dimension
                totals = np.bincount(
                    self._places, self.links.totals(), d + SUMS_OF_A_KIND * len(self.families)
                )
                outcome = Outcome(totals[:d], totals[d:].reshape(-1, SUMS_OF_A_KIND))
        return outcome

    def draw(self, counter: Counter, amplitude: float = 1.0) -> None:
        counter = Counter(counter.key, counter.update, counter.purpose | DRAWING)
        for kernel, program, coefficients in self.draws:
            kernel.run(program, 0, coefficients, counter, amplitude)

    def sweep(self, mode: int, counter: Counter) -> None:
        if mode not in (modes.HEATBATH, modes.OVERHEAT) and self.plan.group != "subgroup":
            self._sweep_full_group(mode, counter)
            return
        self.parameters[TRUST_STORED] = self._versions == [link.version for link in self.field.links]
        self.kernel.run(self.links, mode, self.parameters, counter)
        self._versions = [link.version for link in self.field.links]

    def _sweep_full_group(self, mode: int, counter: Counter) -> None:
        program = self._staples_only

        def move(number: int) -> None:
            group = program.groups[number]
            link, (staple, threshold) = self.field.links[group.tag], group.targets
            index = link.index(group.cells)
            if mode == modes.COOL:
                link.put(index, full_group.cool(link.get(index), staple.get(index)))
            else:
                link.put(
                    index, full_group.overrelax(link.get(index), staple.get(index), threshold.get(index).real)
                )

        with one_blas_thread():
            self.kernel.run(program, modes.STORE_STAPLE, self.parameters, counter, after_group=move)

    @cached_property
    def _staples_only(self) -> Program:
        targets = (Field(self.field.layout), Field(self.field.layout, matrix=False))
        return Program(self.field.layout, [replace(group, targets=targets) for group in self.links.groups])
