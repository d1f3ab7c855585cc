"""The products that fill a kernel's slots with the inputs of a path with scalars."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hsgen.generator.algebra.words import Letter
from hsgen.generator.theory.paths import Path, displacement
from hsgen.generator.theory.stored_fields import ADJOINT, AXIS, BLOCK, PATH, REST, Input
from hsgen.runtime.layout import Shape
from hsgen.runtime.program import Factor, Product
from hsgen.simulator.sampling.field import GaugeField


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

    axis = (Factor(field.scalars.diagonal(1j, -1j), field.here),) if x.turned or x.kind == AXIS else ()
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
