"""A defect: the links in the last direction that leave one slice inside a small cube.

On a rung of strength c, a loop with n of them has the weight cⁿ (M. Hasenbusch, arXiv:1706.04443).
"""

from dataclasses import dataclass

import numpy as np

from hsgen.generator.theory.paths import Path, displacement, links_of
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.layout import Layout, Shape
from hsgen.simulator.measuring.topology import Topology
from hsgen.simulator.observables.means import centre_symmetry
from hsgen.simulator.observables.request import Request
from hsgen.simulator.sampling.field import GaugeField

SMALLEST_SIDE = 2
# The side is this share of the flow's radius √(8t), at the t where t²E is half of what defines t₀.
SIDE_PER_RADIUS = 0.75


@dataclass(frozen=True)
class Defect:
    """A `Loosening`. Its slice is the middle one, which is far from any open boundary."""

    lattice: Shape
    side: int

    @property
    def corner(self) -> Shape:
        return (0,) * (len(self.lattice) - 1) + ((self.lattice[-1] - 1) // 2,)

    @property
    def sides(self) -> Shape:
        return (*(min(self.side, extent) for extent in self.lattice[:-1]), 1)

    def _is_within(self, sites: np.ndarray, margin: int = 0) -> np.ndarray:
        bounds = zip(sites, self.corner, self.sides, self.lattice, strict=False)
        return np.all([(x - low + margin) % extent < side + 2 * margin for x, low, side, extent in bounds], 0)

    def __call__(self, path: Path, sites: np.ndarray) -> np.ndarray:
        dimension, count = len(self.lattice), np.zeros(sites.shape[1:], int)
        for link in links_of(path, dimension):
            if link.direction == dimension - 1:
                count += self._is_within((sites[:dimension].T + link.offset).T)
        return count

    def surroundings(self, layout: Layout, margin: int) -> np.ndarray:
        """Marks the cells that hold a site within so many steps of the defect, in each direction."""
        cells = np.indices(layout.cells).reshape(len(layout.cells), -1)
        return np.reshape(self._is_within(layout.sites(cells), margin).any(axis=1), layout.cells)


def fitting_side(field: GaugeField) -> int:
    """That of a defect through which this field's instantons fit, up to a third of the lattice."""
    theory, side = field.theory, SMALLEST_SIDE
    if theory.has_flux_sectors:
        # A unit of flux spreads over the whole lattice, and would enter a small defect only by diffusion.
        return max(side, theory.lattice[0])
    largest = min(theory.lattice[:-1]) // 3
    while theory.dimension == 4 and side < largest:
        time = ((side + 0.5) / SIDE_PER_RADIUS) ** 2 / 8
        request = Request(flow_time=time)
        if time**2 * Topology(field, request).measure()["energy"] > request.reference(theory.group) / 2:
            break
        side += 1
    return side


def movable_directions(theory: Theory) -> list[int]:
    """Those in which the theory is symmetric under translations.

    A twist lies on certain plaquettes. Moving it back takes centre phases, which a winding loop would see,
    and so would a fundamental scalar that hops.
    """
    if theory.frozen:
        return []
    winds = any(any(displacement(path, theory.dimension)) for path in theory.loops)
    winds = winds or set(centre_symmetry(theory)) != {theory.group.centre_order}
    fixed = theory.twisted_directions if winds else set()
    periodic = range(theory.dimension - theory.is_open)
    return [mu for mu in periodic if mu not in fixed]
