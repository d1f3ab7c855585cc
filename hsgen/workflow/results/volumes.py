"""Sorts lattices into families that differ in their size alone."""

from collections.abc import Collection, Iterator
from itertools import combinations
from math import gcd
from typing import NamedTuple

from hsgen.generator.theory.paths import Shape
from hsgen.workflow.settings.values import format_lattice

# The next lattice that is suggested is so many times as long as the largest.
NEXT_SIZE = 1.5


class LatticeFamily(NamedTuple):
    """From the smallest lattice on. The extents of the `growing` directions keep their proportions."""

    lattices: list[Shape]
    growing: tuple[int, ...]

    def length(self, lattice: Shape) -> int:
        return lattice[self.growing[0]]

    @property
    def pattern(self) -> str:
        """Like LxLx2."""
        first = self.lattices[0]
        ratios = {
            mu: f"{first[mu] / self.length(first):.3g}L".removeprefix("1L") or "L" for mu in self.growing
        }
        return "x".join(ratios.get(mu, str(extent)) for mu, extent in enumerate(first))

    def next_lattice(self) -> str:
        last = self.lattices[-1]
        unit = gcd(*(last[mu] for mu in self.growing))
        larger = max(2 * round(NEXT_SIZE * unit / 2), unit + 1)
        return format_lattice(
            tuple(x // unit * larger if mu in self.growing else x for mu, x in enumerate(last))
        )


def _is_like(lattice: Shape, model: Shape, growing: tuple[int, ...]) -> bool:
    own, theirs = lattice[growing[0]], model[growing[0]]
    return all(
        x * theirs == y * own if mu in growing else x == y
        for mu, (x, y) in enumerate(zip(lattice, model, strict=True))
    )


def _families(lattices: Collection[Shape]) -> Iterator[LatticeFamily]:
    for one, other in combinations(lattices, 2):
        growing = tuple(mu for mu, extent in enumerate(one) if extent != other[mu])
        # The last extent alone is a temperature.
        if growing != (len(one) - 1,) and _is_like(other, one, growing):
            yield LatticeFamily(sorted(x for x in lattices if _is_like(x, one, growing)), growing)


def families(lattices: Collection[Shape]) -> list[LatticeFamily]:
    """Each lattice is in one at most. The longest are taken first, then those with a fixed last extent."""
    left, found = sorted(set(lattices)), []
    while family := max(_families(left), key=lambda x: (len(x.lattices), -len(x.growing)), default=None):
        found.append(family)
        left = [lattice for lattice in left if lattice not in family.lattices]
    return found
