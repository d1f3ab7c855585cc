"""The weight of each path by the site where it starts: the twist, an open boundary and a ladder's rungs.

A scheme that is proved for the weight 1 holds for any weight w > 0. Its shifts stay as they are, its noise
is divided by √w, and its factors and its remainder are multiplied by w.
"""

from collections.abc import Callable

import numpy as np

from hsgen.generator.theory.paths import Path, closes, enclosed_plaquettes, span
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Layout
from hsgen.runtime.weights import WeightField, WeightTable

# Given a path and its starting sites [direction]..., the power of its replica's strength that weights it.
Loosening = Callable[[Path, np.ndarray], np.ndarray]


def every_path(path: Path, sites: np.ndarray) -> np.ndarray:
    """Loosens all that holds a link."""
    return np.full(sites.shape[1:], int(bool(path)))


def every_term(path: Path, sites: np.ndarray) -> np.ndarray:
    return np.ones(sites.shape[1:], int)


def boundary_weights(theory: Theory, path: Path, sites: np.ndarray) -> np.ndarray:
    if not theory.is_open:
        return np.ones(sites.shape[1:])
    last = theory.dimension - 1
    (low, high), slices, end = span(path, last), sites[last], theory.lattice[last] - 1
    is_inside = (slices + low >= 0) & (slices + high <= end)
    return is_inside * np.where((low == high) & ((slices == 0) | (slices == end)), 0.5, 1.0)


def twist_phases(theory: Theory, path: Path, sites: np.ndarray) -> np.ndarray | None:
    """Those of the twisted plaquettes that the loop encloses, which lie at 0, 0. None if it has none."""
    if not (theory.twist and path and closes(path, theory.lattice)):
        return None
    enclosed = [entry for entry in enclosed_plaquettes(path, theory.dimension) if entry[0] in theory.twisted]
    tensor, extents = theory.twisted, theory.lattice
    turns = sum(
        sense * tensor[mu, nu] * ((sites[mu] + x) % extents[mu] + (sites[nu] + y) % extents[nu] == 0)
        for (mu, nu), x, y, sense in enclosed
    )
    return np.exp(2j * np.pi * (turns % theory.N) / theory.N) if enclosed else None


class Weights:
    """Each method gives a scalar field for one shape of path, or None where that would be 1 throughout."""

    def __init__(self, theory: Theory, layout: Layout, loosening: Loosening | None = None) -> None:
        self.theory, self.layout, self.loosening = theory, layout, loosening
        self.table = WeightTable(layout)
        self._twists: dict[Path, Field | None] = {}
        self._weights: dict[tuple[Path, bool, Loosening | None], Field | None] = {}

    def twist(self, path: Path) -> Field | None:
        if self.theory.twist and path not in self._twists:
            layout, cells = self.layout, self.layout.own_cells()
            self._twists[path] = None
            if (phases := twist_phases(self.theory, path, layout.sites(cells))) is not None:
                values = np.ones((cells.shape[1], layout.storage.width), complex)
                values[:, : layout.lanes] = phases
                self._twists[path] = field = Field(layout, matrix=False)
                field.put(slice(None), values)
        return self._twists.get(path)

    def weight(self, path: Path, loosening: Loosening | None = None) -> Field | None:
        """Real, and not negative unless a strength is. `loosening` replaces the one for all paths."""
        return self._weight(path, False, loosening or self.loosening)

    def twisted_weight(self, path: Path, loosening: Loosening | None = None) -> Field | None:
        """The product of the twist and the weight."""
        twist, weight = self.twist(path), self.weight(path, loosening)
        return self._weight(path, True, loosening or self.loosening) if twist and weight else twist or weight

    def _weight(self, path: Path, twisted: bool, loosening: Loosening | None) -> Field | None:
        theory, layout, key = self.theory, self.layout, (path, twisted, loosening)
        if not (theory.is_open or loosening):
            return None
        if key not in self._weights:
            is_uniform_in_space = not twisted and loosening in (None, every_path, every_term)
            last = theory.dimension - 1
            shape = [1 if mu < last and is_uniform_in_space else x for mu, x in enumerate(layout.cells)]
            sites = layout.sites(np.indices(shape).reshape(len(shape), -1)).reshape(len(shape), *shape, -1)
            fixed = boundary_weights(theory, path, sites)
            if twisted:
                fixed = fixed * twist_phases(theory, path, sites)
            powers = loosening(path, sites) if loosening else np.zeros(fixed.shape, int)
            is_one = (fixed == 1).all() and not powers.any()
            replicas = layout.replica_of(sites)
            self._weights[key] = None if is_one else WeightField(self.table, fixed, powers, replicas)
        return self._weights[key]
