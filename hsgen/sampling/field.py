"""The links of a lattice, and paths through them."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from hsgen.model.paths import Link, Path, enclosed_plaquettes, from_legs, line_direction, links_of
from hsgen.model.representation import FUNDAMENTAL
from hsgen.model.theory import Theory
from hsgen.model.written_action import WrittenAction
from hsgen.parallel import SINGLE, World
from hsgen.planning.memory import check_memory, layout_for
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout, Shape
from hsgen.runtime.program import Factor, Group, Operand, Product, Program
from hsgen.sampling.site_array import SiteArray

Plane = tuple[int, int]
# So many links in one direction; negative to walk against it.
Leg = tuple[int, int]


def daggered(factors: tuple[Operand, ...]) -> tuple[Operand, ...]:
    return tuple(factor.dag() for factor in reversed(factors))


class GaugeField:
    """Starts as the identity. Sites are numbered as in gauge files, with direction 0 fastest."""

    def __init__(
        self,
        theory: Theory,
        threads: int = 1,
        world: World = SINGLE,
        precision: str = "double",
        layout: Layout | None = None,
    ) -> None:
        self.theory, self.threads, self.world = theory, threads, world
        self.layout = layout or layout_for(theory, world, precision)
        check_memory(theory, self.layout)
        self.cells = self.layout.own_cells()
        self.here: Shape = (0,) * theory.dimension
        self.links = [Field(self.layout, direction=mu) for mu in range(theory.dimension)]
        identity = Field(self.layout, collapsed=tuple(range(theory.dimension)))
        for field in (*self.links, identity):
            field.fill(np.eye(theory.N))
        self.identity = Factor(identity, self.here)
        self.link_kernel = Kernel(self.layout, "links", threads)
        self.measure_kernel = Kernel(self.layout, "measure", threads)
        self._twists: dict[Path, Field | None] = {}

    def wilson_copy(self) -> "GaugeField":
        """An identity field of the same layout, with the Wilson action."""
        written = WrittenAction(((FUNDAMENTAL, 1.0),))
        terms = written.lowered(self.theory.N, self.theory.lattice)
        theory = replace(self.theory, terms=terms, written=written)
        return GaugeField(theory, self.threads, self.world, layout=self.layout)

    def offset(self, *legs: Leg) -> Shape:
        return tuple(sum(steps for nu, steps in legs if nu == mu) for mu in range(self.theory.dimension))

    def relative(self, offset: Shape, origin: Shape) -> Shape:
        """On the torus, so that a site has one name."""
        return tuple(
            (x - y) % extent for x, y, extent in zip(offset, origin, self.theory.lattice, strict=True)
        )

    def factors(self, links: Iterable[Link], origin: Shape | None = None) -> tuple[Factor, ...]:
        """The links of a path, for a row that lies at `origin` from its start."""
        return tuple(
            Factor(
                self.links[link.direction], self.relative(link.offset, origin or self.here), link.backwards
            )
            for link in links
        )

    def path(self, *legs: Leg, start: Iterable[Leg] = ()) -> tuple[Factor, ...]:
        origin = tuple(-x for x in self.offset(*start))
        return self.factors(links_of(from_legs(*legs), self.theory.dimension), origin)

    def twist(self, path: Path) -> Field | None:
        """The phase of the twisted plaquettes that a loop encloses, by its start. They lie at 0, 0."""
        theory = self.theory
        if theory.twist and path not in self._twists:
            tensor = {plane: n % theory.N for plane, n in zip(theory.planes, theory.twist, strict=True)}
            enclosed = [entry for entry in enclosed_plaquettes(path, theory.dimension) if tensor[entry[0]]]
            self._twists[path] = phase = Field(self.layout, matrix=False) if enclosed else None
            if phase:
                sites, extents = self.layout.sites(self.cells), theory.lattice
                turns = sum(
                    sense
                    * tensor[mu, nu]
                    * ((sites[mu] + x) % extents[mu] + (sites[nu] + y) % extents[nu] == 0)
                    for (mu, nu), x, y, sense in enclosed
                )
                values = np.ones((self.cells.shape[1], self.layout.storage.width), complex)
                values[:, : self.layout.lanes] = np.exp(2j * np.pi * (turns % theory.N) / theory.N)
                phase.put(slice(None), values)
        return self._twists.get(path)

    def twist_here(self, path: Path, origin: Shape | None = None) -> Factor | None:
        phase = self.twist(path)
        return Factor(phase, self.relative(self.here, origin or self.here)) if phase else None

    def halves_of(self, path: Path, origin: Shape | None = None) -> tuple[Product, Product]:
        """A and B of the loop A B†. The twist is part of A."""
        factors, middle = self.factors(links_of(path, self.theory.dimension), origin), (len(path) + 1) // 2
        second = daggered(factors[middle:]) or (self.identity,)
        return Product(factors[:middle], self.twist_here(path, origin)), Product(second)

    def starts(self, path: Path) -> np.ndarray:
        """The cells at which the loops of this shape start, if a straight line counts once."""
        along = line_direction(path)
        return self.cells if along is None else self.slice_at(along, 0)

    def slice_at(self, direction: int, position: int) -> np.ndarray:
        return self.cells[:, self.cells[direction] == position]

    @cached_property
    def every_link(self) -> Program:
        return Program(
            self.layout, [Group(self.cells, (link,), tag=mu) for mu, link in enumerate(self.links)]
        )

    def snapshot(self) -> list[np.ndarray]:
        return [link.data.copy() for link in self.links]

    def revert(self, snapshot: list[np.ndarray]) -> None:
        for link, data in zip(self.links, snapshot, strict=True):
            link.data[...] = data
            link.mark_written()

    def reunitarise(self) -> None:
        self.link_kernel.run(self.every_link, modes.REUNITARISE)

    def randomise(self, counter: Counter) -> None:
        """Independent links from the Haar measure."""
        self.link_kernel.run(self.every_link, modes.RANDOMISE, counter=counter)

    def set_seams(self, matrices: list[np.ndarray]) -> None:
        """U_μ is matrices[μ] where x_μ = 0, and the identity elsewhere."""
        for link, matrix, positions in zip(self.links, matrices, self.layout.sites(self.cells), strict=True):
            link.fill(np.eye(self.theory.N))
            index, lanes = np.nonzero(positions == 0)
            link.put_lanes(index, lanes, matrix[None])

    def get_sites(self, start: int, stop: int) -> np.ndarray | None:
        """Links [site][μ][row][column] on the root rank, and None on the others."""
        return SiteArray(self.links).get_sites(start, stop)

    def set_sites(self, start: int, stop: int, links: np.ndarray | None) -> None:
        SiteArray(self.links).set_sites(start, stop, links)
