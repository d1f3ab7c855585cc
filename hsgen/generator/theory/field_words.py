"""Polynomials in traces of scalar fields and of U, the product of the links along a path.

A polynomial stands for its real part, so it holds only one of a monomial and its complex conjugate.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

from hsgen.generator.groups.invariants import collected


class FieldLetter(NamedTuple):
    """U, or a field at the start of the path or at its end. A field without `columns` is Hermitian."""

    name: str
    at_end: bool = False
    dagger: bool = False
    columns: int = 0

    @property
    def is_link(self) -> bool:
        return self.name == "U"

    @property
    def bare(self) -> "FieldLetter":
        return self._replace(dagger=False)

    def dag(self) -> "FieldLetter":
        return self._replace(dagger=not self.dagger) if self.columns or self.is_link else self

    def __str__(self) -> str:
        name = self.name + "'" * self.at_end
        return f"dag({name})" if self.dagger else name


LINK = FieldLetter("U")

FieldWord = tuple[FieldLetter, ...]
# The product of the traces of these words.
FieldMonomial = tuple[FieldWord, ...]
FieldPolynomial = tuple[tuple[FieldMonomial, Any], ...]


def daggered(word: FieldWord) -> FieldWord:
    return tuple(letter.dag() for letter in reversed(word))


def joined(left: FieldWord, right: FieldWord) -> FieldWord:
    while left and right and left[-1].is_link and left[-1] == right[0].dag():
        left, right = left[:-1], right[1:]
    return left + right


def rotations(word: FieldWord) -> list[FieldWord]:
    return [word[k:] + word[:k] for k in range(len(word))]


def cyclic(word: FieldWord) -> FieldWord:
    """The one word that stands for all with the same trace. It never begins in the space of flavours."""
    while len(word) > 1 and word[0].is_link and word[0] == word[-1].dag():
        word = word[1:-1]
    return min((x for x in rotations(word) if not (x[0].columns and x[0].dagger)), default=word)


def conjugate(monomial: FieldMonomial) -> FieldMonomial:
    return tuple(sorted(cyclic(daggered(word)) for word in monomial))


def real_part(terms: Iterable[tuple[FieldMonomial, Any]]) -> FieldPolynomial:
    """The canonical form of a sum of monomials with real coefficients."""
    canonical = ((tuple(sorted(map(cyclic, monomial))), value) for monomial, value in terms)
    return tuple(sorted(collected((min(key, conjugate(key)), value) for key, value in canonical).items()))


def with_letters(polynomial: FieldPolynomial, image: Callable[[FieldLetter], FieldLetter]) -> FieldPolynomial:
    return real_part((tuple(tuple(map(image, word)) for word in key), value) for key, value in polynomial)


def letters_of(monomial: FieldMonomial) -> Iterator[FieldLetter]:
    """Each occurrence, without its dagger."""
    return (letter.bare for word in monomial for letter in word)


def letters_in(polynomial: FieldPolynomial) -> list[FieldLetter]:
    return sorted({letter for monomial, _ in polynomial for letter in letters_of(monomial)})


def degree_in(monomial: FieldMonomial, name: str) -> int:
    """At both ends of the path together."""
    return sum(letter.name == name for letter in letters_of(monomial))


def _with_powers(factors: Iterable[str]) -> str:
    counted = ((factor, len(list(run))) for factor, run in groupby(factors))
    return "*".join(factor + f"^{count}" * (count > 1) for factor, count in counted)


def spelt(monomial: FieldMonomial) -> str:
    return _with_powers(f"tr({_with_powers(map(str, word))})" for word in monomial) or "1"
