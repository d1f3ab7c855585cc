"""Heatbath, overrelaxation and cooling of an action that auxiliaries have made linear."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from hsgen.cache import load_module
from hsgen.runtime import modes
from hsgen.runtime.encoding import DRAWING, SWEEP_SHIFT
from hsgen.runtime.engine import Counter, Kernel, one_blas_thread
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Group, Program, Term
from hsgen.simulation import full_group
from hsgen.simulation.field import GaugeField, Plane
from hsgen.simulation.memory import check_memory
from hsgen.simulation.plan import LoopPlan, Plan
from hsgen.simulation.staples import line_staple, plane_of, plaquette_staples, reduced_staples, sweep_order

# Tags below this number belong to planes.
FIRST_LINE_TAG = 32


class AuxiliaryUpdates:
    def __init__(self, field: GaugeField, plan: Plan) -> None:
        self.field, self.plan = field, plan
        theory = field.theory
        per_plane = [
            2 if theory.is_reduced(plane) else plan.stores_plaquette_matrices for plane in theory.planes
        ]
        check_memory(theory, field.layout, sum(per_plane))
        self.factors: dict[Plane | int, tuple[Field, ...]] = {}
        self.wilson: np.ndarray | None = None
        self.draws: list[tuple[Kernel, Program, np.ndarray]] = []
        for loop in plan.loops:
            self._add_loop(loop)
        self.coupling = np.zeros(1) if self.wilson is None else self.wilson
        self.links = Program(
            field.layout,
            [
                replace(group, terms=self._staples(group.tag, position))
                for group, position in sweep_order(field)
            ],
        )

    def _add_loop(self, loop: LoopPlan) -> None:
        field, theory = self.field, self.field.theory
        module = load_module(loop.source)
        coefficients = np.append(module.coefficients(theory.N, **loop.values), 0.0)
        if loop.role == "plaquette" and module.FACTOR == "constant":
            unused = np.zeros((module.WORK + 1, theory.N, theory.N), complex)
            self.wilson = np.array([complex(module.draw(unused, unused, unused, coefficients, None)).real])
            return
        matrix, groups = module.FACTOR == "matrix", []
        if loop.direction is not None:
            mu = loop.direction
            self.factors[mu] = (Field(field.layout, matrix, collapsed=(mu,)),)
            line = Term(field.path((mu, theory.lattice[mu])))
            groups.append(Group(field.slice_at(mu, 0), self.factors[mu], (line,), FIRST_LINE_TAG + mu))
        for tag, plane in enumerate(theory.planes):
            if loop.role == ("reduced" if theory.is_reduced(plane) else "plaquette"):
                a, b = field.halves(plane)
                whole = replace(a, factors=(*a.factors, *(factor.dag() for factor in reversed(b.factors))))
                terms = (a, b) if loop.role == "reduced" else (whole,)
                self.factors[plane] = tuple(Field(field.layout, matrix) for _ in terms)
                groups.append(Group(field.cells, self.factors[plane], terms, tag))
        if groups:
            kernel = Kernel(field.layout, "factors", field.threads, module.WORK, loop.source)
            self.draws.append((kernel, Program(field.layout, groups), coefficients))

    def _staples(self, mu: int, position: int | None) -> tuple[Term, ...]:
        field, lattice = self.field, self.field.theory.lattice
        # A reduced link enters a plaquette with an unreduced direction only once, so it can do without
        # that plaquette's auxiliary, and mixes faster so. This is valid only because such links are updated
        # last and the auxiliary is then redrawn.
        may_skip = (
            self.wilson is not None and self.plan.draws_every_sweep and self.plan.algorithm != "cooling"
        )
        plain: list[Term] = []
        carrying: list[Term] = []
        for nu in (nu for nu in range(len(lattice)) if nu != mu):
            factors = self.factors.get(plane_of(mu, nu), ())
            if not factors or (may_skip and lattice[nu] > 1):
                plain += plaquette_staples(field, mu, nu)
            elif len(factors) == 2:
                carrying += reduced_staples(field, mu, nu, *factors)
            else:
                carrying += plaquette_staples(field, mu, nu, *factors)
        if plain:
            plain[-1] = replace(plain[-1], rescale=True)
        if position is not None:
            carrying.append(line_staple(field, mu, position, *self.factors[mu]))
        return (*plain, *carrying)

    def compile(self) -> None:
        for kernel in (self.field.link_kernel, *(kernel for kernel, _, _ in self.draws)):
            kernel.compile()

    def update(self, counter: Counter, tune: bool = False) -> None:
        plan = self.plan
        cooling = plan.algorithm == "cooling"
        for sweep in range(1 + plan.overrelax):
            own = Counter(counter.key, counter.update, sweep << SWEEP_SHIFT)
            if sweep == 0 or plan.redraw:
                # At their means the auxiliaries give a bound on the action that touches it.
                self.draw(own, amplitude=0.0 if cooling else 1.0)
            self.sweep(modes.OVERRELAX if sweep else plan.first_sweep(counter.update, tune), own)

    def draw(self, counter: Counter, amplitude: float = 1.0) -> None:
        counter = Counter(counter.key, counter.update, counter.purpose | DRAWING)
        for kernel, program, coefficients in self.draws:
            kernel.run(program, 0, coefficients, counter, amplitude)

    def sweep(self, mode: int, counter: Counter) -> None:
        if mode in (modes.HEATBATH, modes.OVERHEAT) or self.plan.group == "subgroup":
            self.field.link_kernel.run(self.links, mode, self.coupling, counter)
            return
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
            self.field.link_kernel.run(program, modes.STORE_STAPLE, self.coupling, counter, after_group=move)

    @cached_property
    def _staples_only(self) -> Program:
        targets = (Field(self.field.layout), Field(self.field.layout, matrix=False))
        return Program(self.field.layout, [replace(group, targets=targets) for group in self.links.groups])

    def state(self) -> dict[str, Any]:
        """Empty, because every update starts by drawing the auxiliaries."""
        return {}

    def restore(self, state: dict[str, Any]) -> None:
        pass
