"""The products that a link's update needs: staples, and the inputs of a path with scalars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hsgen.generator.algebra.words import Letter
from hsgen.generator.theory.paths import Link, Path, cuts, displacement, links_of
from hsgen.generator.theory.stored_fields import ADJOINT, AXIS, BLOCK, PATH, REST, Input
from hsgen.generator.theory.theory import Theory
from hsgen.runtime.fields import Field
from hsgen.runtime.layout import Shape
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


def input_terms(
    field: GaugeField,
    path: Path,
    inputs: Sequence[Input],
    first_slot: int = 0,
    origin: Shape | None = None,
    block: int = 0,
) -> list[Product]:
    """For a row that lies at `origin` from the path's start, and moves the block of this number."""
    return [
        replace(term, slot=slot)
        for slot, x in enumerate(inputs, first_slot)
        for term in _summands(field, path, x, origin or field.here, block)
    ]


def _summands(field: GaugeField, path: Path, x: Input, origin: Shape, block: int) -> Iterator[Product]:
    d = field.theory.dimension

    def stored(letter: Letter, number: int) -> Factor:
        site = displacement(path, d) if letter.at_end else field.here
        return Factor(field.scalars[letter.field][number], field.relative(site, origin))

    axis = (Factor(field.scalars.axis, field.here),) if x.turned or x.kind == AXIS else ()
    if x.kind == PATH:
        yield field.product(path, origin)
    elif x.kind == AXIS:
        yield Product(axis)
    elif x.kind in (ADJOINT, BLOCK):
        yield Product((stored(x.field, block * (x.kind == BLOCK)),))
    else:
        for number in range(len(field.scalars[x.field.field])):
            if x.kind != REST or number != block:
                yield Product((stored(x.field, number), *axis, stored(x.partner, number).dag()))
