"""One family of paths with scalars under its scheme: its factors, and what it adds to a link's update."""

from dataclasses import replace

import numpy as np

from hsgen.generator.theory.paths import Path, links_of
from hsgen.generator.theory.stored_fields import PATH, Input
from hsgen.runtime.cache import load_module
from hsgen.runtime.engine import Counter, Kernel, remainder_address
from hsgen.runtime.fields import Field
from hsgen.runtime.kernels import path_factors
from hsgen.runtime.program import Group, Program, Test
from hsgen.simulator.planning.matter import PathFamily
from hsgen.simulator.planning.stored_plan import NO_FACTOR, LoopPlan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.inputs import input_terms
from hsgen.simulator.sampling.sampled import LinkWork
from hsgen.simulator.sampling.staples import staple
from hsgen.simulator.sampling.weights import Loosening

# The paths' random numbers have a key of their own, so their tags need not avoid those of the loops.
PATH_KEY = 0x1B873593CC9E2D51


class SampledPaths:
    """`weight` and `loosening` are as in `SampledFamily`. No slope is fitted, so that parameter is 0."""

    linear = None

    def __init__(
        self, field: GaugeField, family: PathFamily, plan: LoopPlan, weight: int, loosening: Loosening | None
    ) -> None:
        self.field, self.family, self.weight, self.loosening = field, family, weight, loosening
        self.module = module = load_module(plan.source)
        # The spare entry keeps the array from being empty.
        self.table = np.append(module.coefficients(field.theory.N, **plan.values), 0.0)
        self.letters = [family.letters[int(name[1:])] for name in getattr(module, "LETTERS", ())]
        self.factors = {path: Field(field.layout) for path in family.paths if plan.factor != NO_FACTOR}
        self.remainder = remainder_address(field.layout, plan.source) if module.SPLIT else 0
        work = 1 + len(self.letters) + module.WORK
        self.kernel = Kernel(field.layout, "path_factors", field.threads, work, plan.source)

    def _weight(self, path: Path) -> Field | None:
        return self.field.weights.weight(path, self.loosening)

    def draws(self, region: np.ndarray | None) -> Program:
        """Of all paths, or of those that hold a link of the cells that `region` marks."""
        field, groups = self.field, []
        for tag, (path, factor) in enumerate(self.factors.items()):
            terms = tuple(input_terms(field, path, [Input(PATH), *self.letters]))
            cells = field.holding(path, field.cells, region)
            groups.append(Group(cells, (factor,), terms, tag, weight=field.at_start(self._weight(path))))
        return Program(field.layout, groups)

    def draw(self, program: Program, counter: Counter) -> None:
        mode = path_factors.MATRIX if self.module.FACTOR == "matrix" else path_factors.NUMBER
        self.kernel.run(program, mode, self.table, counter._replace(key=counter.key ^ PATH_KEY + self.weight))

    def add_to(self, work: LinkWork, mu: int, position: int | None, redrawn: bool) -> None:
        field = self.field
        for path in self.family.paths:
            links = links_of(path, field.theory.dimension)
            places = [k for k, link in enumerate(links) if link.direction == mu]
            if path in self.factors:
                work.summands += [staple(field, links, k, self.factors[path]) for k in places]
            origins = [field.relative(links[k].offset, field.here) for k in places]
            for origin in dict.fromkeys(origins) if self.remainder else ():
                first = work.slots
                work.kept += input_terms(field, path, self.letters, first, origin)
                test = Test(
                    field.halves_of(path, origin), self.remainder, self.table, self.weight, letters=first
                )
                weight = field.at_start(self._weight(path), origin)
                work.tests.append(replace(test, unproposed=origins.count(origin) > 1, weight=weight))
