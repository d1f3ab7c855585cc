"""The schemes of `derive` for terms that hold scalar fields."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hsgen.api.derived import DerivedScheme
from hsgen.errors import InputError
from hsgen.generator.algebra import coefficient
from hsgen.generator.algebra.expression import Expression
from hsgen.generator.scheme.outline import Appendix, AppendixRow
from hsgen.generator.search.letters import lettered_scheme, tuned_values
from hsgen.generator.search.signed_action import regular_from
from hsgen.generator.theory.field_expressions import polynomial_expression
from hsgen.generator.theory.field_polynomial import parse_field_polynomial
from hsgen.generator.theory.field_terms import LINK, UNBOUNDED, WrittenPath, parse_written_path
from hsgen.generator.theory.paths import Path, Shape, links_of, on_torus
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.terms import split_term
from hsgen.presentation.scheme_names import term_label


def scalar_schemes(
    terms: Sequence[str],
    scalars: Sequence[Scalar],
    N: int | None,
    lattice: Shape | None,
    degree: int | None,
    language: str | None,
) -> list[DerivedScheme]:
    """One for each term, and each number of pieces that its paths need. Without a path, it is on a link."""
    shape, schemes = lattice or UNBOUNDED, []
    for text in terms:
        word, polynomial = split_term(text)
        path = parse_written_path(word or LINK)
        exponent = _exponent(polynomial, path, scalars, N, shape)
        for pieces in sorted({_pieces(x, shape) for x in path.paths(shape)}) if exponent.degree else (1,):
            schemes.append(_derived(text, exponent, scalars, N, degree, pieces, language))
    held = {name.removesuffix("'") for item in schemes for name, _ in item.scheme.letters}
    if unused := [scalar.name for scalar in scalars if scalar.name not in held]:
        raise InputError(
            f"no term holds the scalar {unused[0]}: leave it out, or give a term with it, like "
            '--scalar Phi=adjoint --term "link: tr(Phi*U*Phi\'*dag(U))"'
        )
    return schemes


def _exponent(
    polynomial: str, path: WrittenPath, scalars: Sequence[Scalar], N: int | None, lattice: Shape
) -> Expression:
    terms = parse_field_polynomial(
        polynomial, N or coefficient.N, scalars, bool(path.word), path.closes_on(lattice)
    )
    return polynomial_expression(terms)


def _pieces(path: Path, lattice: Shape) -> int:
    """The fewest that each hold no link twice. The first begins where the path does, at its field."""
    count = 1
    piece: set[object] = set()
    for link in (on_torus(link, lattice) for link in links_of(path, len(lattice))):
        if link in piece:
            count, piece = count + 1, set()
        piece.add(link)
    return count


def _derived(
    text: str,
    exponent: Expression,
    scalars: Sequence[Scalar],
    N: int | None,
    degree: int | None,
    pieces: int,
    language: str | None,
) -> DerivedScheme:
    scheme = lettered_scheme(exponent, N, degree, pieces, 2 if N else regular_from(exponent, 2))
    name, title = term_label(text).on_group(N).with_split(degree, False).in_pieces(pieces, "")
    values = tuned_values(scheme, N, {}) if language and N else {}
    return DerivedScheme(
        replace(scheme, title=title),
        (1,),
        f"{name}_tuned" if language else name,
        values=values,
        language=language,
        appendices=tuple(_appendices(values)),
    )


def _appendices(values: dict[str, float]) -> Iterator[Appendix]:
    if values:
        rows = tuple(AppendixRow("value", words=f"{key} = {value!r}") for key, value in values.items())
        yield Appendix("The values tuned for fields of the size of a unitary matrix", rows)
