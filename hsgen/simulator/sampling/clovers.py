"""The θ term's staples, made from stored clovers instead of from its 96 loops one by one.

To a link of direction μ, that term is its plaquettes with the clover of the dual plane put in at each
corner. No dual clover holds a link of direction μ, so it is multiplied out once for all of them.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from hsgen.generator.theory.clover import DUAL_PLANES, Plane, leaves
from hsgen.generator.theory.paths import Path, links_of
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Group, Product
from hsgen.simulator.sampling.field import GaugeField, daggered
from hsgen.simulator.sampling.products import scalar_of
from hsgen.simulator.sampling.weights import Loosening

DIMENSION = 4
DUALS = {plane: dual for pair in DUAL_PLANES for plane, dual in (pair, pair[::-1])}


class Clovers:
    """Stores C - C† for each plane, where C is the sum of its four leaves."""

    def __init__(self, field: GaugeField, loosening: Loosening | None = None) -> None:
        self.field, self.loosening = field, loosening
        self.stored = {plane: Field(field.layout) for plane in DUALS}

    def _multiplier(self, leaf: Path) -> Field | None:
        """A loop of two leaves has the weight of the one that extends in time, and both their twists."""
        weights = self.field.weights
        is_temporal = any(step.direction == DIMENSION - 1 for step in leaf)
        return weights.twisted_weight(leaf, self.loosening) if is_temporal else weights.twist(leaf)

    def storing(self, plane: Plane, cells: np.ndarray) -> Group:
        field = self.field
        terms = tuple(
            Product(field.factors(links_of(leaf, DIMENSION)), field.at_start(self._multiplier(leaf)))
            for leaf in leaves(plane)
        )
        return Group(cells, (self.stored[plane],), terms, stores_odd_part=True)

    def staples(self, mu: int, weight: int) -> Iterator[Product]:
        """Those of parameters[weight] · Σ Re Tr C (C̃ - C̃†), for the links of direction mu."""
        field = self.field
        for leaf, dual in ((leaf, DUALS[plane]) for plane in DUALS if mu in plane for leaf in leaves(plane)):
            links = links_of(leaf, DIMENSION)
            for k, link in enumerate(links):
                if link.direction == mu:
                    clover = Factor(self.stored[dual], field.relative(field.here, link.offset))
                    before, after = (field.factors(part, link.offset) for part in (links[:k], links[k + 1 :]))
                    rest = (*after, clover, *before)
                    scalar = scalar_of(field, self._multiplier(leaf), link)
                    yield Product(rest if link.backwards else daggered(rest), scalar, weight)

    def refreshed(self, sweep: Iterable[Group], region: np.ndarray | None) -> Iterator[Group]:
        """The groups of a sweep, each after those that store the clovers that it needs."""
        cells = self.field.cells
        if region is not None:
            for mu in range(DIMENSION):
                region = region | np.roll(region, 1, mu) | np.roll(region, -1, mu)
            cells = cells[:, region[tuple(cells)]]
        current: set[Plane] = set()
        for group in sweep:
            if group.stores_odd_part:
                yield group
                continue
            needed = {plane for plane in DUALS if group.tag not in plane}
            yield from (self.storing(plane, cells) for plane in sorted(needed - current))
            yield group
            current = needed
