"""Staples V, such that a link's part of the exponent is Re Tr(U V†), and the order of a sweep."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Group, Term
from hsgen.simulation.field import GaugeField, Plane

# A slab of this many cells is read again before it has left the last cache.
SLAB = 4


def plane_of(mu: int, nu: int) -> Plane:
    return min(mu, nu), max(mu, nu)


def _with_factor(before: tuple[Factor, ...], factor: Factor | None, after: tuple[Factor, ...]) -> Term:
    if factor is not None and factor.field.matrix:
        return Term((*before, factor, *after))
    return Term((*before, *after), factor)


def plaquette_staples(field: GaugeField, mu: int, nu: int, f: Field | None = None) -> list[Term]:
    """The staples above and below. Without a stored factor, f is the conjugate of the twist, if any."""
    stored, flipped = (f, mu > nu) if f else (field.phase(plane_of(mu, nu)), mu < nu)
    above = Factor(stored, field.here, flipped) if stored else None
    below = Factor(stored, field.offset((nu, -1)), not flipped) if stored else None
    down = field.path((nu, -1), (mu, 1), (nu, 1))
    return [
        _with_factor((), above, field.path((nu, 1), (mu, 1), (nu, -1))),
        _with_factor(down[:1], below, down[1:]),
    ]


def reduced_staples(field: GaugeField, mu: int, nu: int, f_a: Field, f_b: Field) -> list[Term]:
    """The link opens one half of a plaquette and closes the other half of the plaquette below."""
    opened, closed = (f_a, f_b) if mu < nu else (f_b, f_a)
    return [
        Term((Factor(opened, field.here), *field.path((nu, -1), start=[(mu, 1), (nu, 1)]))),
        Term((*field.path((nu, -1)), Factor(closed, field.offset((nu, -1))))),
    ]


def line_staple(field: GaugeField, mu: int, position: int, f: Field | None = None) -> Term:
    """Back to the line's start, through f, and back from its end to the link."""
    remaining = field.theory.lattice[mu] - position
    after = field.path((mu, 1 - remaining), start=[(mu, remaining)])
    term = _with_factor(field.path((mu, -position)), Factor(f, field.here) if f else None, after)
    return term if term.factors else replace(term, factors=(field.identity,))


def _cache_order(cells: np.ndarray, mu: int) -> np.ndarray:
    """Along the links first, since neighbours there share a third of what they read; then in slabs."""
    across = np.delete(cells, mu, axis=0)
    return cells[:, np.lexsort([cells[mu], *across[::-1], *(across[1:2] // SLAB)])]


def sweep_order(field: GaugeField) -> Iterator[tuple[Group, int | None]]:
    """Each set of independent links, tagged with its direction; and its position along a deformed line.

    Reduced directions come last: see `AuxiliaryUpdates`.
    """
    theory = field.theory
    deformed = [line.direction for line in theory.deformations]
    for mu in sorted(range(theory.dimension), key=lambda mu: theory.lattice[mu] == 1):
        ordered = _cache_order(field.cells, mu)
        colours, count = field.links[mu].colours(ordered)
        for colour, position in product(
            range(count), range(theory.lattice[mu]) if mu in deformed else [None]
        ):
            chosen = (colours == colour) & (position is None or ordered[mu] == position)
            yield Group(ordered[:, chosen], (field.links[mu],), tag=mu, colour=colour), position
