"""The links and the scalar fields of a lattice, and paths through them."""

from collections.abc import Iterable
from functools import cached_property
from itertools import zip_longest

import numpy as np

from hsgen.generator.groups.representation import FUNDAMENTAL
from hsgen.generator.theory.paths import Link, Path, from_legs, links_of
from hsgen.generator.theory.theory import Theory
from hsgen.generator.theory.written_action import WrittenAction
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout, Shape
from hsgen.runtime.program import Factor, Group, Operand, Product, Program
from hsgen.simulator.planning.memory import check_memory, layout_for
from hsgen.simulator.sampling.scalar_fields import ScalarFields
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.simulator.sampling.weights import Loosening, Weights
from hsgen.support.parallel import SINGLE, World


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
        loosening: Loosening | None = None,
    ) -> None:
        """A ladder gives a `layout` with replicas, and the `loosening` by which their actions differ."""
        self.theory, self.threads, self.world = theory, threads, world
        self.layout = layout or layout_for(theory, world, precision)
        check_memory(theory, self.layout)
        self.cells = self.layout.own_cells()
        self.here: Shape = (0,) * len(self.layout.lattice)
        self.links = [Field(self.layout, direction=mu) for mu in range(theory.dimension)]
        identity = Field(self.layout, collapsed=tuple(range(len(self.here))))
        for field in (*self.links, identity):
            field.fill(np.eye(theory.N))
        self.identity = Factor(identity, self.here)
        self.scalars = ScalarFields(theory, self.layout)
        self.link_kernel = Kernel(self.layout, "links", threads)
        self.measure_kernel = Kernel(self.layout, "measure", threads)
        self.weights = Weights(theory, self.layout, loosening)

    @property
    def matrices(self) -> list[Field]:
        """All that a chain updates."""
        return [*self.links, *self.scalars.blocks]

    def wilson_copy(self) -> "GaugeField":
        """An identity field of the same layout, with the Wilson action."""
        own, written = self.theory, WrittenAction(((FUNDAMENTAL, 1.0),))
        terms = written.lowered(own.group, own.lattice)
        theory = Theory(own.group, own.lattice, terms, own.twist, own.boundary, written)
        return GaugeField(theory, self.threads, self.world, layout=self.layout)

    def offset(self, direction: int, steps: int) -> Shape:
        return tuple(steps * (mu == direction) for mu in range(len(self.here)))

    def relative(self, offset: Shape, origin: Shape) -> Shape:
        """On the torus, so that a site has one name."""
        # A path's offsets lack the direction of the replicas.
        parts = zip_longest(offset, origin, self.layout.lattice, fillvalue=0)
        return tuple((x - y) % extent for x, y, extent in parts)

    def factors(self, links: Iterable[Link], origin: Shape | None = None) -> tuple[Factor, ...]:
        """The links of a path, for a row that lies at `origin` from its start."""
        return tuple(
            Factor(self.links[mu], self.relative(offset, origin or self.here), backwards)
            for mu, offset, backwards in links
        )

    def needed_factors(self, links: Iterable[Link], origin: Shape | None = None) -> tuple[Factor, ...]:
        """Without those that are frozen at 1."""
        ones = self.theory.frozen if self.theory.frozen_at_one else ()
        return self.factors((link for link in links if link.direction not in ones), origin)

    def straight(self, direction: int, steps: int) -> Product:
        """So many links in a row."""
        return Product(self.factors(links_of(from_legs((direction, steps)), self.theory.dimension)))

    def product(
        self, path: Path, origin: Shape | None = None, piece: Iterable[Link] | None = None
    ) -> Product:
        """The path's twist times its links, or times those of one `piece`."""
        links = links_of(path, self.theory.dimension) if piece is None else piece
        twist = self.at_start(self.weights.twist(path), origin)
        return Product(self.needed_factors(links, origin) or (self.identity,), twist)

    def at_start(
        self, stored: Field | None, origin: Shape | None = None, dagger: bool = False
    ) -> Factor | None:
        """What is stored where a path starts, for a row that lies at `origin` from there."""
        return Factor(stored, self.relative(self.here, origin or self.here), dagger) if stored else None

    def halves(self, loop: Product) -> tuple[Product, Product]:
        """A and B of the loop A B†. The twist is part of A."""
        middle = (len(loop.factors) + 1) // 2
        second = daggered(loop.factors[middle:]) or (self.identity,)
        return Product(loop.factors[:middle], loop.scalar), Product(second)

    def starts(self, path: Path, line: int | None = None, region: np.ndarray | None = None) -> np.ndarray:
        """The cells at which the paths of this shape start. A straight `line` in that direction counts once.

        A `region` marks cells of the whole lattice. Then only paths with a link there count.
        """
        cells = self.cells if line is None else self.slice_at(line, 0)
        if region is None:
            return cells
        offsets = (self.relative(link.offset, self.here) for link in links_of(path, self.theory.dimension))
        held = [region[tuple(self.layout.locate(cells + np.array(x)[:, None])[0])] for x in offsets]
        return cells[:, np.any(held, axis=0)]

    def slice_at(self, direction: int, position: int) -> np.ndarray:
        return self.cells[:, self.cells[direction] == position]

    def _links_along(self, directions: Iterable[int]) -> Program:
        return Program(self.layout, [Group(self.cells, (self.links[mu],), tag=mu) for mu in directions])

    @cached_property
    def every_link(self) -> Program:
        return self._links_along(range(self.theory.dimension))

    @cached_property
    def moving_links(self) -> Program:
        return self._links_along(self.theory.moving) if self.theory.frozen else self.every_link

    def snapshot(self) -> list[np.ndarray]:
        return [field.data.copy() for field in self.matrices]

    def revert(self, snapshot: list[np.ndarray]) -> None:
        for field, data in zip(self.matrices, snapshot, strict=True):
            field.data[...] = data
            field.mark_written()

    def reunitarise(self, frozen_too: bool = True) -> None:
        self.link_kernel.run(self.every_link if frozen_too else self.moving_links, modes.REUNITARISE)

    def randomise(self, counter: Counter) -> None:
        """Independent links from the Haar measure. Frozen ones stay as they are."""
        self.link_kernel.run(self.moving_links, modes.RANDOMISE, counter=counter)

    def set_seams(self, matrices: list[np.ndarray], frozen_too: bool = True) -> None:
        """U_μ is matrices[μ] where x_μ = 0, and the identity elsewhere."""
        sites = self.layout.sites(self.cells)
        for mu in range(self.theory.dimension) if frozen_too else self.theory.moving:
            self.links[mu].fill(np.eye(self.theory.N))
            index, lanes = np.nonzero(sites[mu] == 0)
            self.links[mu].put_lanes(index, lanes, matrices[mu][None])

    def get_sites(self, start: int, stop: int) -> np.ndarray | None:
        """Links [site][μ][row][column] on the root rank, and None on the others."""
        return SiteArray(self.links).get_sites(start, stop)

    def set_sites(self, start: int, stop: int, links: np.ndarray | None) -> None:
        SiteArray(self.links).set_sites(start, stop, links)
