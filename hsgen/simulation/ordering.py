"""The order in which a sweep takes the links."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from hsgen.runtime.program import Group
from hsgen.simulation.field import GaugeField

# A slab of this many cells is read again before it has left the last cache.
SLAB = 4


def _cache_order(cells: np.ndarray, mu: int) -> np.ndarray:
    """Along the links first, since neighbours there share a third of what they read; then in slabs."""
    across = np.delete(cells, mu, axis=0)
    return cells[:, np.lexsort([cells[mu], *across[::-1], *(across[1:2] // SLAB)])]


def direction_order(lattice: tuple[int, ...]) -> list[int]:
    """Reduced directions come last, where their links can do without the cuts of some loops."""
    return sorted(range(len(lattice)), key=lambda mu: lattice[mu] == 1)


def sweep_order(field: GaugeField) -> Iterator[tuple[Group, int | None]]:
    """Each set of independent links, tagged with its direction; and its position along a deformed line."""
    lattice = field.theory.lattice
    for mu in direction_order(lattice):
        ordered = _cache_order(field.cells, mu)
        colours, count = field.links[mu].colours(ordered)
        for colour, position in product(
            range(count), range(lattice[mu]) if mu in field.layout.whole else [None]
        ):
            chosen = (colours == colour) & (position is None or ordered[mu] == position)
            yield Group(ordered[:, chosen], (field.links[mu],), tag=mu, colour=colour), position
