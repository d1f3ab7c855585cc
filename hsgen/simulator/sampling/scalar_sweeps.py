"""Sweeps over the scalar fields, and the tuning of their proposals."""

from collections.abc import Sequence
from dataclasses import replace
from math import exp, isfinite, sqrt
from typing import Protocol

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.theory.paths import displacement
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.site_exponent import site_exponent
from hsgen.generator.theory.stored_fields import block_flavours, norm_ratio
from hsgen.generator.theory.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels.scalar_move import OUTPUTS
from hsgen.runtime.program import Factor, Group, Product, Program
from hsgen.simulator.planning.schemes import first_guess, scalar_source
from hsgen.simulator.planning.stored_plan import ScalarPlan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.products import input_terms
from hsgen.simulator.sampling.weights import every_term

# The scalars' random numbers have a key of their own, so their tags need not avoid those of the links.
SCALAR_KEY = 0x2545F4914F6CDD1D
WANTED_ACCEPTANCE = 0.5
LONGEST_WALK = 4.0
# On fewer sites than this, each tuning update takes only a part of the change that it suggests.
TUNING_SAMPLE = 200
# The factor by which the curvature may fall below its first guess, and Tr X†X rise above it.
FLATTEST, RUNAWAY = 1e-4, 1e10


class Guide(Protocol):
    """Acts round each part of a sweep, which moves one block of a field on the sites of one colour."""

    def before(self, block: Field, colour: int) -> None: ...

    def after(self, block: Field, colour: int) -> None: ...


class ScalarSweep:
    """Of one field. Theories after the first hold terms that a ladder varies."""

    def __init__(self, field: GaugeField, theories: Sequence[Theory], scalar: Scalar, first_tag: int) -> None:
        group, self.field, self.scalar, self._first_tag = field.theory.group, field, scalar, first_tag
        self._parts = site_exponent(theories, scalar)
        self._is_masked = scalar.flavours % block_flavours(group) != 0
        source = scalar_source("move_source", [part.form for part in self._parts], group, self._is_masked)
        module = load_module(source)
        table = module.coefficients([x for part in self._parts for x in part.couplings])
        self.parameters = np.array([*table, 0.0, 0.0, 0.0], float)
        self.guess = self.plan = first_guess(field.theory, scalar)
        self._work = [self._block_work(block) for block in range(len(field.scalars[scalar.name]))]
        self.kernel = Kernel(field.layout, "", field.threads, self._work[0].slots + module.WORK, source)

    def _block_work(self, block: int) -> Group:
        field = self.field
        terms, weights, slot = [], [], int(self._is_masked)
        if self._is_masked:
            mask = field.scalars.mask(self.scalar, block)
            terms.append(Product((Factor(mask, field.here),), slot=0))
        for form, _, paths in self._parts:
            for number, path in paths:
                origin = displacement(path, field.theory.dimension) if form.moved.field.at_end else None
                terms += input_terms(field, path, form.inputs, slot, origin, block)
                weight = field.weights.weight(path, every_term if number else None)
                weights.append(field.at_start(weight, origin))
                slot += len(form.inputs)
        return Group(
            field.cells,
            (field.scalars[self.scalar.name][block],),
            tuple(terms),
            self._first_tag + block,
            OUTPUTS,
            weight=field.at_start(field.weights.weight(())),
            path_weights=tuple(weights),
        )

    def program(self, region: np.ndarray | None = None, backwards: bool = False) -> Program:
        groups: list[Group] = []
        for work in self._work:
            cells = work.cells if region is None else work.cells[:, region[tuple(work.cells)]]
            colours, count = work.targets[0].colours(cells)
            groups += [replace(work, cells=cells[:, colours == k], colour=k) for k in range(count)]
        return Program(self.field.layout, groups[::-1] if backwards else groups)

    def retune(self, plan: ScalarPlan) -> None:
        self.plan = plan
        self.parameters[-3:] = plan.curvature, plan.step, sqrt(max(1 - plan.step**2, 0.0))

    def run(self, program: Program, mode: int, counter: Counter, guide: Guide | None = None) -> None:
        own = counter._replace(key=counter.key ^ SCALAR_KEY)
        if guide is None:
            self.kernel.run(program, mode, self.parameters, own)
            return
        parts = [(group.targets[0], group.colour or 0) for group in program.groups]

        def pass_on(number: int) -> None:
            guide.after(*parts[number])
            if number + 1 < len(parts):
                guide.before(*parts[number + 1])

        guide.before(*parts[0])
        self.kernel.run(program, mode, self.parameters, own, after_group=pass_on)

    def outcome(self, program: Program) -> np.ndarray:
        """The outputs of the last thermal sweep, for each matrix. Stops a field that has run away."""
        count = self.field.theory.volume * self.field.layout.replicas * len(self._work)
        means = program.totals().reshape(-1, OUTPUTS).sum(axis=0) / count
        usual = self.scalar.real_components(self.field.theory.group) / (2 * self.guess.curvature)
        if not means[-1] < RUNAWAY * usual:
            raise InputError(
                f"the scalar {self.scalar.name} has run away: its square is now {means[-1]:.3g}, so the "
                "action is not bounded below. Terms add to -S, so the highest power of a field needs a minus "
                "sign, and must outweigh the others in every direction"
            )
        return means

    def square(self, program: Program) -> float:
        """The field's mean Tr X†X after the last thermal sweep."""
        stored = self.outcome(program)[-1] * len(self._work)
        return stored / norm_ratio(self.scalar.flavours, self.field.theory.group)

    def tuned(self, program: Program, mode: int) -> ScalarPlan:
        """The curvature follows the slope of V, and the step the acceptance."""
        accepted, covariance, variance, _ = self.outcome(program)
        gain, curvature = min(1.0, max(self.field.theory.volume / TUNING_SAMPLE, 0.1)), self.plan.curvature
        if variance > 0 and isfinite(fitted := -covariance / variance) and mode != modes.WALK:
            curvature *= min(max(fitted / curvature, 0.5), 2.0) ** gain
        step = self.plan.step * exp(2 * gain * (accepted - WANTED_ACCEPTANCE))
        # Sums differ in their last bits between rank counts; the tuned values must not.
        return replace(
            self.plan,
            curvature=float(f"{max(curvature, FLATTEST * self.guess.curvature):.4g}"),
            step=float(f"{min(step, LONGEST_WALK if mode == modes.WALK else 1.0):.4g}"),
        )


def scalar_sweeps(field: GaugeField, theories: Sequence[Theory]) -> list[ScalarSweep]:
    tags = np.cumsum([0, *map(len, field.scalars.values())]).tolist()
    return [ScalarSweep(field, theories, *pair) for pair in zip(field.theory.scalars, tags, strict=False)]
