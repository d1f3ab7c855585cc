"""The part of the exponent that holds one scalar field on one site, sorted by the paths through that site."""

from collections.abc import Sequence
from typing import NamedTuple

from hsgen.generator.theory import stored_fields
from hsgen.generator.theory.paths import Path
from hsgen.generator.theory.polynomial import letters_in
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.stored_fields import ADJOINT, BLOCK, Input, StoredTraces, occurrences
from hsgen.generator.theory.theory import Theory


class SiteForm(NamedTuple):
    """Monomials that hold the `moved` input, on so many `paths`. Their couplings are left open."""

    moved: Input
    monomials: tuple[StoredTraces, ...]
    paths: int

    @property
    def inputs(self) -> list[Input]:
        """Those that stay as they are while the field moves."""
        held = stored_fields.inputs_of(tuple((key, 1) for key in self.monomials))
        return [x for x in held if x != self.moved]

    @property
    def is_radial(self) -> bool:
        """Whether all that is not linear in the moved matrix X holds it only as Tr X†X."""
        square = self.moved, self.moved._replace(dagger=bool(self.moved.field.columns))
        return all(
            word == square or not occurrences((word,), self.moved)
            for monomial in self.monomials
            if occurrences(monomial, self.moved) > 1
            for word in monomial
        )


class SitePart(NamedTuple):
    """Paths that start at the site, or all end there. Each comes with the number of its theory."""

    form: SiteForm
    couplings: tuple[float, ...]
    paths: tuple[tuple[int, Path], ...]


def site_exponent(theories: Sequence[Theory], scalar: Scalar) -> list[SitePart]:
    """Of the sum of these theories' terms."""
    found: dict[tuple[Input, tuple[StoredTraces, ...], tuple[float, ...]], list[tuple[int, Path]]] = {}
    for number, theory in enumerate(theories):
        for path, polynomial in theory.field_paths.items():
            for letter in sorted(x for x in letters_in(polynomial) if x.field == scalar.name):
                moved = Input(BLOCK if letter.columns else ADJOINT, letter)
                stored = stored_fields.stored_polynomial(polynomial, theory.group, letter)
                if terms := [(key, float(value)) for key, value in stored if occurrences(key, moved)]:
                    monomials, couplings = zip(*terms, strict=True)
                    found.setdefault((moved, monomials, couplings), []).append((number, path))
    return [
        SitePart(SiteForm(moved, monomials, len(paths)), couplings, tuple(paths))
        for (moved, monomials, couplings), paths in found.items()
    ]
