"""The links of a lattice, and paths through them."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from hsgen.model.theory import Theory
from hsgen.parallel import SINGLE, World
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter, Kernel
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Shape
from hsgen.runtime.program import Factor, Group, Program, Term
from hsgen.simulation.memory import check_memory, layout_for

Plane = tuple[int, int]
# So many links in one direction; negative to walk against it.
Leg = tuple[int, int]


class GaugeField:
    """Starts as the identity. Sites are numbered as in gauge files, with direction 0 fastest."""

    def __init__(self, theory: Theory, threads: int = 1, world: World = SINGLE) -> None:
        self.theory, self.threads, self.world = theory, threads, world
        self.layout = layout_for(theory, world)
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
        self._phases: dict[tuple[Plane, tuple[int, int]], Field] = {}

    def offset(self, *legs: Leg) -> Shape:
        return tuple(sum(steps for nu, steps in legs if nu == mu) for mu in range(self.theory.dimension))

    def path(self, *legs: Leg, start: Iterable[Leg] = ()) -> tuple[Factor, ...]:
        walked, factors = list(start), []
        for mu, steps in legs:
            for k in range(steps) if steps > 0 else range(-1, steps - 1, -1):
                factors.append(Factor(self.links[mu], self.offset(*walked, (mu, k)), dagger=steps < 0))
            walked.append((mu, steps))
        return tuple(factors)

    def phase(self, plane: Plane, sides: tuple[int, int] = (1, 1)) -> Field | None:
        """The twist that a rectangle encloses, by its lower corner. The twisted plaquette is at 0, 0."""
        theory = self.theory
        twist = theory.twist[theory.planes.index(plane)] % theory.N if theory.twist else 0
        if twist and (plane, sides) not in self._phases:
            sites, turns = self.layout.sites(self.cells), twist
            for mu, side in zip(plane, sides, strict=True):
                turns = turns * sum((sites[mu] + k) % theory.lattice[mu] == 0 for k in range(side))
            values = np.ones((self.cells.shape[1], self.layout.storage.width), complex)
            values[:, : self.layout.lanes] = np.exp(2j * np.pi * (turns % theory.N) / theory.N)
            self._phases[plane, sides] = Field(self.layout, matrix=False)
            self._phases[plane, sides].put(slice(None), values)
        return self._phases.get((plane, sides))

    def halves(
        self, plane: Plane, sides: tuple[int, int] = (1, 1), polynomials: np.ndarray | None = None
    ) -> tuple[Term, Term]:
        """A and B of the rectangle A B†. The twist is part of A."""
        first, second = zip(plane, sides, strict=True)
        phase = self.phase(plane, sides)
        return (
            Term(
                self.path(first, second), Factor(phase, self.here) if phase else None, polynomials=polynomials
            ),
            Term(self.path(second, first)),
        )

    def slice_at(self, direction: int, position: int) -> np.ndarray:
        return self.cells[:, self.cells[direction] == position]

    @cached_property
    def every_link(self) -> Program:
        return Program(
            self.layout, [Group(self.cells, (link,), tag=mu) for mu, link in enumerate(self.links)]
        )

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

    def _share(self, start: int, stop: int) -> tuple[list[np.ndarray], np.ndarray, np.ndarray]:
        """Which of these sites each rank holds, and where this rank holds its own."""
        sites = np.array(np.unravel_index(np.arange(start, stop), self.theory.lattice, order="F"))
        cells, lanes = self.layout.locate(sites)
        owners = self.layout.owner(cells)
        shares = [np.flatnonzero(owners == rank) for rank in range(self.world.size)]
        own = shares[self.world.rank]
        return shares, self.links[0].index(cells[:, own]), lanes[own]

    def get_sites(self, start: int, stop: int) -> np.ndarray | None:
        """Links [site][μ][row][column] on the root rank, and None on the others."""
        shares, index, lanes = self._share(start, stop)
        own = np.stack([link.get_lanes(index, lanes) for link in self.links], axis=1)
        parts = self.world.all_to_all([own] + [own[:0]] * (self.world.size - 1))
        if not self.world.is_root:
            return None
        links = np.empty((stop - start, *own.shape[1:]), complex)
        for share, part in zip(shares, parts, strict=True):
            links[share] = part
        return links

    def set_sites(self, start: int, stop: int, links: np.ndarray | None) -> None:
        """The reverse of `get_sites`; only the root's `links` are read."""
        shares, index, lanes = self._share(start, stop)
        nothing = np.empty((0, self.theory.dimension, self.theory.N, self.theory.N), complex)
        given = links is not None and self.world.is_root
        parts = [np.asarray(links, complex)[share] if given else nothing for share in shares]
        own = self.world.all_to_all(parts)[0]
        for mu, link in enumerate(self.links):
            link.put_lanes(index, lanes, own[:, mu])
