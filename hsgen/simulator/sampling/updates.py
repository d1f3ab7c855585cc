"""The one way in which links are updated: draw the auxiliaries, move against the staples, accept on the rest.

A full scheme leaves no rest, and Metropolis draws nothing; every other sampler lies between the two.
Each sweep of the links is followed by sweeps of any scalar fields.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from hsgen.generator.theory.clover import clover_loops
from hsgen.generator.theory.paths import Path, is_line, is_plaquette
from hsgen.generator.theory.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.encoding import SWEEP_SHIFT
from hsgen.runtime.engine import Counter, Kernel, one_blas_thread
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels import acceptance
from hsgen.runtime.kernels.acceptance import SUMS_OF_A_KIND
from hsgen.runtime.program import Group, Program
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.memory import check_memory
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.sampling import full_group
from hsgen.simulator.sampling.clovers import DUALS, Clovers
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.ordering import sweep_order
from hsgen.simulator.sampling.sampled import LinkWork, SampledFamily
from hsgen.simulator.sampling.scalar_sweeps import Guide, scalar_sweeps
from hsgen.simulator.sampling.sharing import added_at_once, shared
from hsgen.simulator.sampling.weights import every_term

# The tags that keep the loops' random numbers apart: planes come first, then lines, then the rest.
FIRST_LINE_TAG = 32
FIRST_OTHER_TAG = 40
T = TypeVar("T")


class Outcome(NamedTuple):
    """Of a tuning sweep: the links accepted in each direction, and [loop of the plan](ΔR·ΔT, ΔT², ΔR²).

    Both are averages over any replicas.
    """

    accepted: np.ndarray
    sums: np.ndarray


class VariedTerms(NamedTuple):
    """Terms beside the field's own, which each replica has with a strength of its own; and their plan."""

    theory: Theory
    plan: Plan


@dataclass
class Route:
    """The way of a sweep through the lattice, or through a part of it, and the draws that it needs."""

    draws: list[Program]
    links: Program
    is_whole: bool
    backwards: bool
    scalars: list[Program]
    staples_only: Program | None = None

    def in_order(self, steps: Iterable[T]) -> list[T]:
        return list(steps)[:: -1 if self.backwards else 1]


def _tags(theory: Theory, first: int) -> dict[Path, int]:
    tags = {path: FIRST_OTHER_TAG + number for number, path in enumerate(theory.loops)}
    for path in tags:
        if is_plaquette(path):
            tags[path] = theory.planes.index((path[0].direction, path[1].direction))
        elif is_line(path, theory.lattice):
            tags[path] = FIRST_LINE_TAG + path[0].direction
    return {path: first + tag for path, tag in tags.items()}


def _stored_matrices(theory: Theory, plan: Plan) -> float:
    """For each site, beside its links."""
    return len(DUALS) * bool(theory.written.theta) + sum(
        len(family.paths) * family.pieces / family.starts(theory.lattice)
        for family, loop in plan.with_families(families(theory))
        if loop.factor == "matrix"
    )


class Updates:
    """With `varied` terms a ladder tests whole updates, so each one's reverse is an update too."""

    def __init__(self, field: GaugeField, plan: Plan, varied: VariedTerms | None = None) -> None:
        self.field, self.plan, self.varied = field, plan, varied
        theory, layout = field.theory, field.layout
        parts = [(theory, plan), *([varied] if varied else [])]
        check_memory(theory, layout, int(sum(_stored_matrices(*part) for part in parts)))
        self._all: list[SampledFamily] = []
        self._clovers: list[tuple[Clovers, list[SampledFamily]]] = []
        self.families = self._add_families(theory, plan, is_varied=False)
        if varied:
            self._add_families(*varied, is_varied=True)
        self._drawing = [family for family in self._all if family.kernel]
        self.scalars = scalar_sweeps(field, [own for own, _ in parts])
        self.scalar_mode = modes.WALK if plan.algorithm.endswith("metropolis") else modes.HEATBATH
        self.parameters = np.zeros(acceptance.WEIGHTS + len(self._all))
        self.parameters[acceptance.REVERSIBLE] = varied is not None
        self._work: dict[tuple[int, int | None], Group] = {}
        self.whole = self.route()
        groups = self.links.groups
        spare = max((x.module.REMAINDER_WORK for x in self._all if x.remainder), default=0)
        self.kernel = Kernel(
            layout,
            "links",
            field.threads,
            work=max((group.slots for group in groups), default=0) + spare,
            tests=max((len(group.tests) for group in groups), default=0),
        )
        self.tested = sorted({group.tag for group in groups if group.tests})
        self.walking = sorted({group.tag for group in groups if group.walks})
        self._places = np.array([place for group in groups for place in self._output_places(group)], int)
        self._versions: list[int] = []
        # The links that passed their test in the last thermal sweep.
        self.accepted = 0.0
        self.retune(plan)

    @property
    def links(self) -> Program:
        return self.whole.links

    def _add_families(self, theory: Theory, plan: Plan, is_varied: bool) -> list[SampledFamily]:
        field, loosening = self.field, every_term if is_varied else None
        loop_tags, added = _tags(theory, is_varied * (FIRST_OTHER_TAG + len(field.theory.loops))), []
        for family, loop in plan.with_families(families(theory)):
            tags = {path: k for k, path in enumerate(family.paths)} if loop.has_scalars else loop_tags
            added.append(
                SampledFamily(field, family, loop, acceptance.WEIGHTS + len(self._all), tags, loosening)
            )
            self._all.append(added[-1])
        if theory.written.theta and (pair := _theta_families(added)):
            self._clovers.append((Clovers(field, loosening), pair))
        return added

    def route(self, region: np.ndarray | None = None, backwards: bool = False) -> Route:
        """`region` marks the cells of the whole lattice whose links are to move, if not all are."""
        field = self.field
        one_by_one = self.plan.group == "subgroup" and region is None and self.varied is None
        groups = [self._with_terms(group, position) for group, position in sweep_order(field, one_by_one)]
        if region is not None:
            groups = [replace(group, cells=group.cells[:, region[tuple(group.cells)]]) for group in groups]
        if backwards:
            groups.reverse()
        for clovers, _ in self._clovers:
            groups = list(clovers.refreshed(groups, region))
        draws = [family.draws(region) for family in self._drawing]
        scalars = [sweep.program(region, backwards) for sweep in self.scalars]
        return Route(draws, Program(field.layout, groups), region is None, backwards, scalars)

    def _with_terms(self, links: Group, position: int | None) -> Group:
        if (links.tag, position) not in self._work:
            work, replaced = LinkWork(), [family for _, pair in self._clovers for family in pair]
            for family in self._all:
                if family not in replaced:
                    family.add_to(work, links.tag, position, self.plan.draws_every_sweep and not self.varied)
            for clovers, (positive, _) in self._clovers:
                work.summands += clovers.staples(links.tag, positive.weight)
            kinds = len({test.slope for test in work.tests})
            self._work[links.tag, position] = replace(
                links,
                terms=(*work.kept, *added_at_once(shared(work.summands, work.slots))),
                tests=tuple(work.tests),
                outputs=kinds and 1 + SUMS_OF_A_KIND * kinds,
                walks=any(self.plan.walks or test.unproposed for test in work.tests),
            )
        alike = self._work[links.tag, position]
        return replace(alike, cells=links.cells, colour=links.colour, bounds=links.bounds)

    def _output_places(self, group: Group) -> list[int]:
        """Where each output goes in the two parts of an `Outcome`, laid end to end."""
        first = self.field.theory.dimension
        kinds = dict.fromkeys(test.slope - acceptance.WEIGHTS for test in group.tests)
        sums = [first + SUMS_OF_A_KIND * kind + k for kind in kinds for k in range(SUMS_OF_A_KIND)]
        return [group.tag, *sums] if kinds else []

    def retune(self, plan: Plan) -> None:
        """Takes the numbers of a plan with the same schemes."""
        self.plan = plan
        loops = (loop for _, loop in plan.with_families(families(self.field.theory)))
        for family, loop in zip(self.families, loops, strict=True):
            if loop != family.loop:
                family.retune(loop)
                self._versions = []
        for sweep, scalar in zip(self.scalars, plan.scalars, strict=True):
            sweep.retune(scalar)
        self.parameters[acceptance.WEIGHTS :] = [family.linear or 0.0 for family in self._all]
        self.parameters[acceptance.STEPS : acceptance.STEPS + len(plan.steps)] = plan.steps

    def compile(self) -> None:
        for kernel in (self.kernel, *(x.kernel for x in self._all), *(x.kernel for x in self.scalars)):
            if kernel:
                kernel.compile()

    def update(
        self, counter: Counter, tune: bool = False, route: Route | None = None, guide: Guide | None = None
    ) -> Outcome | None:
        """If any link is tested on the usual route: with `tune` the outcome, and else it sets `accepted`."""
        plan, route, outcome = self.plan, route or self.whole, None
        self.parameters[acceptance.FITTING] = tune and route is self.whole
        sweeps = route.in_order(range(1 + plan.overrelax))
        for sweep in sweeps:
            own = Counter(counter.key, counter.update, sweep << SWEEP_SHIFT)
            if sweep == sweeps[0] or plan.redraw:
                # At their means the auxiliaries give a bound on the action that touches it.
                self.draw(own, 0.0 if plan.algorithm == "cooling" else 1.0, route)
            scalar_mode = modes.OVERRELAX if sweep else self.scalar_mode
            if route.backwards:
                self._move_scalars(scalar_mode, own, route, guide)
            self._draw(own, 1.0, route, with_scalars=True)
            self.sweep(modes.OVERRELAX if sweep else plan.first_sweep(counter.update, tune), own, route)
            if not route.backwards:
                self._move_scalars(scalar_mode, own, route, guide)
            if sweep == 0 and self.tested and route is self.whole:
                if tune:
                    outcome = self._outcome()
                else:
                    self.accepted = route.links.first_total() / self.field.layout.replicas
        return outcome

    def _move_scalars(self, mode: int, counter: Counter, route: Route, guide: Guide | None) -> None:
        """A sweep of this kind, and overrelaxations. Each has a key of its own."""
        for repeat in route.in_order(range(self.plan.scalar_sweeps)):
            own = counter._replace(key=counter.key ^ repeat << 32)
            self.sweep_scalars(modes.OVERRELAX if repeat else mode, own, route, guide)

    def sweep_scalars(self, mode: int, counter: Counter, route: Route, guide: Guide | None = None) -> None:
        for sweep, program in route.in_order(zip(self.scalars, route.scalars, strict=True)):
            sweep.run(program, mode, counter, guide)

    def _outcome(self) -> Outcome:
        d, replicas = self.field.theory.dimension, self.field.layout.replicas
        size = d + SUMS_OF_A_KIND * len(self._all)
        totals = np.bincount(self._places, self.links.totals(), size) / replicas
        return Outcome(totals[:d], totals[d:].reshape(-1, SUMS_OF_A_KIND)[: len(self.families)])

    def draw(self, counter: Counter, amplitude: float = 1.0, route: Route | None = None) -> None:
        """The auxiliaries of the loops, which may last for several sweeps."""
        self._draw(counter, amplitude, route or self.whole, with_scalars=False)

    def _draw(self, counter: Counter, amplitude: float, route: Route, with_scalars: bool) -> None:
        for family, program in zip(self._drawing, route.draws, strict=True):
            if family.loop.has_scalars == with_scalars:
                family.draw(program, counter, amplitude)

    def sweep(self, mode: int, counter: Counter, route: Route | None = None) -> None:
        route = route or self.whole
        if mode not in (modes.HEATBATH, modes.OVERHEAT) and self.plan.group != "subgroup":
            self._sweep_full_group(mode, counter, route)
            return
        is_current = self._versions == [field.version for field in self.field.links]
        self.parameters[acceptance.TRUST_STORED] = is_current
        self.kernel.run(route.links, mode, self.parameters, counter)
        # A sweep of a part renews only the stored remainders that it meets.
        if is_current or route.is_whole:
            self._versions = [field.version for field in self.field.links]

    def _sweep_full_group(self, mode: int, counter: Counter, route: Route) -> None:
        layout = self.field.layout
        if route.staples_only is None:
            targets = (Field(layout), Field(layout, matrix=False))
            groups = [x if x.stores_odd_part else replace(x, targets=targets) for x in route.links.groups]
            route.staples_only = Program(layout, groups)
        program = route.staples_only

        def move(number: int) -> None:
            if not (group := program.groups[number]).stores_odd_part:
                link = self.field.links[group.tag]
                staple, threshold = group.targets
                full_group.move(link, staple, threshold, group.cells, mode == modes.COOL)

        with one_blas_thread():
            self.kernel.run(program, modes.STORE_STAPLE, self.parameters, counter, after_group=move)


def _theta_families(sampled: list[SampledFamily]) -> list[SampledFamily]:
    """The positive and the negative loops of the clover charge, if they are linear and nothing but that."""
    plain = {x.family.paths: x for x in sampled if not (x.kernel or x.remainder or x.loop.has_scalars)}
    pair = [plain[paths] for paths in map(clover_loops, (1, -1)) if paths in plain]
    return pair if len(pair) == 2 and pair[0].linear == -(pair[1].linear or 0.0) else []
