"""Smoothers, and the copy of a field on which a chain of them acts.

A smoother is a function that changes the copy's links in place: cooling, a stretch of the flow, the smearing
of the spatial links, or their blocking.
"""

from collections.abc import Callable, Iterable, Sequence

from hsgen.generator.theory.paths import from_legs
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Group, Program
from hsgen.simulator.measuring.flow import FlowStages
from hsgen.simulator.measuring.loops import path_product
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.memory import check_memory
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.updates import Updates

Smoother = Callable[[], None]

# The sizes of the steps of one smearing, times the number of spatial directions. Above ½ the shortest waves
# grow. In a long smearing, the first step damps them by more than the second adds.
SMEARING, LONG_SMEARING = (0.36, 0.36), (0.3, 1.2)


class SmoothedCopy:
    """Its `field` has the Wilson action. The smoothers need `other_matrices` more at each site."""

    def __init__(self, original: GaugeField, other_matrices: int = 0) -> None:
        check_memory(original.theory, original.layout, original.theory.dimension + other_matrices)
        self.original, self.field = original, original.wilson_copy()

    def smooth(self, chain: Iterable[Smoother]) -> None:
        """Copies the original's links as they are now, and applies each smoother in turn."""
        for copy, link in zip(self.field.links, self.original.links, strict=True):
            copy.copy_from(link)
        for smoother in chain:
            smoother()


class Cooling:
    """Sweeps that minimise the Wilson action of each link, over SU(2) subgroups or over the full group."""

    def __init__(self, field: GaugeField, sweeps: int, group: str = "subgroup") -> None:
        plan = make_plan(field.theory, SamplerChoices("cooling", group=group), field.world)
        self._updates, self._sweeps = Updates(field, plan), sweeps

    def __call__(self) -> None:
        for _ in range(self._sweeps):
            self._updates.update(Counter())


class Smearing:
    """Stout smearing within each slice: Euler steps of the Wilson flow of the spatial links alone.

    Unlike a projection by Gram-Schmidt or over subgroups, it commutes with gauge transformations for any N.
    `spares` has a field to work in for each spatial direction.
    """

    def __init__(
        self, field: GaugeField, spares: Sequence[Field], stride: int, sizes: Sequence[float] = SMEARING
    ) -> None:
        self._stages = FlowStages(field, [(spare,) for spare in spares], stride=stride)
        self._sizes = [size / len(spares) for size in sizes]

    def __call__(self, repeats: int = 1) -> None:
        for size in self._sizes * repeats:
            self._stages.add_force(0, 0, size, 0.0)
            self._stages.move(0, 1.0)


class Blocking:
    """At every site, joins each spatial link of this stride and the next into one of twice the length."""

    def __init__(self, field: GaugeField, spares: Sequence[Field], stride: int) -> None:
        self._field, self._spares = field, spares
        joined = [
            Group(field.cells, (spare,), (path_product(field, from_legs((mu, 2)), stride),))
            for mu, spare in enumerate(spares)
        ]
        self._program = Program(field.layout, joined)

    def __call__(self) -> None:
        self._field.link_kernel.run(self._program, modes.STORE_SUM)
        for link, spare in zip(self._field.links, self._spares, strict=False):
            link.copy_from(spare)
