"""The clover topological charge, written out as loops.

With C the sum of the four plaquettes that leave a site in one plane, Q = -(1/128π²) Σ Re Tr C (C̃ - C̃†),
over the sites and the three pairs of a plane and its dual. That makes 96 loops of two leaves each.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from math import pi

from hsgen.generator.theory.paths import Path, backwards, canonical, rectangle

Plane = tuple[int, int]

# Each spatial plane with its dual, in the sense that ε gives it.
DUAL_PLANES: tuple[tuple[Plane, Plane], ...] = (((0, 1), (2, 3)), ((0, 2), (3, 1)), ((1, 2), (0, 3)))
# The coefficient of Re Tr U for a loop of positive sign, before the group's index divides it.
CHARGE_PER_LOOP = -1 / (128 * pi**2)


def leaves(plane: Plane) -> Iterator[Path]:
    """The four plaquettes that start at one site, all in the same sense."""
    plaquette = rectangle(plane)
    return (plaquette[corner:] + plaquette[:corner] for corner in range(4))


@cache
def clover_loops(sign: int) -> tuple[Path, ...]:
    """The 48 loops of the charge that have this sign."""
    pairs = (pair for plane, dual in DUAL_PLANES for pair in product(leaves(plane), leaves(dual)))
    loops = (first + (second if sign > 0 else backwards(second)) for first, second in pairs)
    return tuple(sorted(map(canonical, loops)))
