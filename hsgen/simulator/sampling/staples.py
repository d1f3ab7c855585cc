"""Staples V, such that a link's part of the exponent is Re Tr(U V†)."""

from collections.abc import Iterator, Sequence

from hsgen.generator.theory.paths import Link, Path, cuts, line_direction, links_of
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.fields import Field
from hsgen.runtime.program import Factor, Product
from hsgen.simulator.sampling.field import GaugeField, daggered

Piece = list[Link]


def pieces_of(path: Path, theory: Theory, cut: bool) -> list[Piece]:
    """The loop is their product; but of two pieces the second is reversed, as in U = A B†."""
    links = links_of(path, theory.dimension)
    starts = cuts(path, theory.lattice, theory.frozen) if cut else (0,)
    ends = (*starts[1:], starts[0])
    pieces = [
        (links * 2)[a : a + ((b - a) % len(links) or len(links))] for a, b in zip(starts, ends, strict=True)
    ]
    if len(pieces) == 2:
        pieces[1] = [link._replace(backwards=not link.backwards) for link in reversed(pieces[1])]
    return pieces


def places_of(field: GaugeField, path: Path, piece: Piece, mu: int, position: int | None) -> Iterator[int]:
    """Where a link of direction mu lies in the piece. A straight line starts at position 0 alone."""
    for k, link in enumerate(piece):
        if link.direction == mu and (
            line_direction(path) is None or link.offset[mu] % field.theory.lattice[mu] == position
        ):
            yield k


def at_start(field: GaugeField, stored: Field, link: Link, dagger: bool = False) -> Factor:
    """What is stored where the loop starts, seen from one of its links."""
    return Factor(stored, field.relative(field.here, link.offset), dagger)


def staple(field: GaugeField, piece: Sequence[Link], k: int, f: Field | None = None) -> Product:
    """That of link k in Re Tr(f† piece)."""
    link = piece[k]
    before, after = (field.needed_factors(part, link.offset) for part in (piece[:k], piece[k + 1 :]))
    middle = (at_start(field, f, link),) if f and f.matrix else ()
    factors = (*daggered(before), *middle, *daggered(after)) or (field.identity,)
    scalar = at_start(field, f, link, link.backwards) if f and not f.matrix else None
    return Product(daggered(factors) if link.backwards else factors, scalar)


def scalar_of(field: GaugeField, multiplier: Field | None, link: Link) -> Factor | None:
    """The scalar of a staple whose loop is multiplied by this number: f is then its conjugate."""
    return field.at_start(multiplier, link.offset, not link.backwards)


def loop_staples(field: GaugeField, path: Path, mu: int) -> list[Product]:
    """Those of Σ_x Re Tr U(x), twist and weight included, for a loop that is not a straight line."""
    links = links_of(path, field.theory.dimension)
    return [
        Product(
            staple(field, links, k).factors, scalar_of(field, field.weights.twisted_weight(path), links[k])
        )
        for k in places_of(field, path, links, mu, None)
    ]
