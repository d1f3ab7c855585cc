"""Straight stretches of links that many loops share, as in a range of Wilson loops."""

from collections import Counter
from collections.abc import Collection, Iterator
from itertools import groupby
from math import ceil

from hsgen.generator.theory.paths import Link, Path, is_line, links_of
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Group, Product
from hsgen.simulator.planning.memory import check_memory
from hsgen.simulator.sampling.field import GaugeField

# A leg that fewer paths walk is not worth its memory.
SHARED_FROM = 8
# In a cell's row of a loop of four legs.
WORDS_PER_LOOP = 6


def _legs(path: Path, dimension: int) -> Iterator[list[Link]]:
    return (list(leg) for _, leg in groupby(links_of(path, dimension), lambda x: (x.direction, x.backwards)))


class StraightLegs:
    """Running the groups in `storing` multiplies each shared leg out, from the next shorter one."""

    def __init__(self, field: GaugeField, paths: Collection[Path]) -> None:
        self.field, theory = field, field.theory
        loops = [path for path in paths if not is_line(path, theory.lattice)]
        uses = Counter(
            (leg[0].direction, len(leg)) for path in loops for leg in _legs(path, theory.dimension)
        )
        shared = sorted((mu, n) for (mu, n), count in uses.items() if n > 1 and count >= SHARED_FROM)
        if shared:
            tables = ceil(8 * WORDS_PER_LOOP * len(loops) / field.layout.storage.item_bytes(True))
            check_memory(theory, field.layout, len(shared) + tables)
        self._stored: dict[tuple[int, int], Field] = {}
        self.storing: list[Group] = []
        for mu, length in shared:
            known = max((n for nu, n in self._stored if nu == mu), default=0)
            start = [Factor(self._stored[mu, known], field.here)] if known else []
            whole = Product((*start, *field.straight(mu, length).factors[known:]))
            self._stored[mu, length] = Field(field.layout)
            self.storing.append(Group(field.cells, (self._stored[mu, length],), (whole,)))

    def product(self, path: Path) -> Product:
        """As `GaugeField.product`."""
        field, factors = self.field, list[Factor]()
        for leg in _legs(path, field.theory.dimension):
            mu, offset, backwards = leg[-1] if leg[0].backwards else leg[0]
            if stored := self._stored.get((mu, len(leg))):
                factors.append(Factor(stored, field.relative(offset, field.here), backwards))
            else:
                factors += field.needed_factors(leg)
        return Product(tuple(factors) or (field.identity,), field.at_start(field.weights.twist(path)))
