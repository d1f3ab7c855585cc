"""Staples V, such that a link's part of the exponent is Re Tr(U V†)."""

from collections.abc import Sequence

from hsgen.generator.theory.paths import Link, Path, cuts, links_of
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Product
from hsgen.simulator.sampling.field import GaugeField, daggered

Piece = list[Link]


def pieces_of(path: Path, theory: Theory, count: int, anchored: bool) -> list[Piece]:
    """The path is their product; but of two pieces the second is reversed, as in U = A B†."""
    links = links_of(path, theory.dimension)
    if count == 1:
        return [links]
    starts = cuts(path, theory.lattice, theory.frozen, anchored)
    ends = (*starts[1:], starts[0])
    pieces = [
        (links * 2)[a : a + ((b - a) % len(links) or len(links))] for a, b in zip(starts, ends, strict=True)
    ]
    if count == 2:
        pieces[1] = [link._replace(backwards=not link.backwards) for link in reversed(pieces[1])]
    # A path with scalars may share its scheme with one that needs more pieces. Its last ones are then 1.
    return pieces + [[]] * (count - len(pieces))


def staple(field: GaugeField, piece: Sequence[Link], k: int, f: Field | None = None) -> Product:
    """That of link k in Re Tr(f† piece)."""
    link = piece[k]
    before, after = (field.needed_factors(part, link.offset) for part in (piece[:k], piece[k + 1 :]))
    middle = (Factor(f, field.relative(field.here, link.offset)),) if f and f.matrix else ()
    factors = (*daggered(before), *middle, *daggered(after)) or (field.identity,)
    scalar = field.at_start(f, link.offset, link.backwards) if f and not f.matrix else None
    return Product(daggered(factors) if link.backwards else factors, scalar)


def scalar_of(field: GaugeField, multiplier: Field | None, link: Link) -> Factor | None:
    """The scalar of a staple whose loop is multiplied by this number: f is then its conjugate."""
    return field.at_start(multiplier, link.offset, not link.backwards)
