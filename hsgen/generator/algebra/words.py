"""Letters, words and terms, each in canonical form. This module is light to import."""

from __future__ import annotations

from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

T = TypeVar("T")


class Space(StrEnum):
    """Where a variable lives. The values are those of `kind` in a scheme file."""

    UNITARY = "unitary"
    MATRIX = "matrix"
    TRACELESS = "traceless matrix"
    HERMITIAN = "hermitian matrix"
    TRACELESS_HERMITIAN = "traceless hermitian matrix"
    # Only among real or quaternionic matrices, where it is traceless. Words do not use X† = -X.
    ANTI_HERMITIAN = "antihermitian matrix"
    SCALAR = "scalar"
    REAL = "real scalar"

    @property
    def is_matrix(self) -> bool:
        return self not in (Space.SCALAR, Space.REAL)

    @property
    def is_hermitian(self) -> bool:
        return self in (Space.HERMITIAN, Space.TRACELESS_HERMITIAN, Space.REAL)

    @property
    def is_traceless(self) -> bool:
        return self in (Space.TRACELESS, Space.TRACELESS_HERMITIAN, Space.ANTI_HERMITIAN)

    @property
    def gaussians(self) -> Any:
        """The real dimension among complex matrices, as a `Coefficient` in N."""
        from hsgen.generator.algebra.coefficient import N, number

        entries = N * N - int(self.is_traceless) if self.is_matrix else number(1)
        return entries if self.is_hermitian else 2 * entries


class Letter(NamedTuple):
    """A power of a unitary matrix, or any other variable (power 1) or its conjugate (power -1).

    A scalar field at the end of a path has a prime in its name. A fundamental one has a column for each
    flavour, and `columns` counts them.
    """

    name: str
    power: int
    space: Space
    columns: int = 0

    @property
    def is_link(self) -> bool:
        return self.space is Space.UNITARY

    @property
    def field(self) -> str:
        return self.name.removesuffix("'")

    @property
    def at_end(self) -> bool:
        return self.name.endswith("'")

    @property
    def dagger(self) -> bool:
        return self.power < 0

    @property
    def bare(self) -> Letter:
        """Without its power or its dagger."""
        return self._replace(power=1)

    def dag(self) -> Letter:
        return self if self.space.is_hermitian else Letter(self.name, -self.power, self.space, self.columns)


# The product of the links along a path.
LINKS = Letter("U", 1, Space.UNITARY)
Word = tuple[Letter, ...]


class TraceTerm(NamedTuple):
    """A product of scalars and one word. Each scalar is the trace of a word, or a scalar variable."""

    scalars: tuple[Word, ...] = ()
    word: Word = ()

    @property
    def letters(self) -> Word:
        return sum(self.scalars, ()) + self.word

    @property
    def degree(self) -> int:
        """The number of unitary factors."""
        return sum(abs(letter.power) for letter in self.letters if letter.space is Space.UNITARY)

    @property
    def charge(self) -> int:
        """The N-ality: unitary factors minus their conjugates."""
        return sum(letter.power for letter in self.letters if letter.space is Space.UNITARY)


def joined(left: Word, right: Word) -> Word:
    while left and right and _merge(left[-1], right[0]):
        power = left[-1].power + right[0].power
        if power:
            return (*left[:-1], right[0]._replace(power=power), *right[1:])
        left, right = left[:-1], right[1:]
    return left + right


def daggered(word: Word) -> Word:
    return tuple(letter.dag() for letter in reversed(word))


@lru_cache(maxsize=1 << 16)
def cyclic(word: Word) -> Word:
    """The one word that stands for all with the same trace by cyclicity."""
    while len(word) > 1 and _merge(word[-1], word[0]):
        word = joined(word[-1:], word[:-1])
    return min(rotations(word), default=())


def rotations(word: tuple[T, ...]) -> list[tuple[T, ...]]:
    return [word[k:] + word[:k] for k in range(len(word))]


def traced(term: TraceTerm) -> tuple[TraceTerm, bool] | None:
    """The trace of a term and whether it has a factor Tr 1; None if it vanishes."""
    word = cyclic(term.word)
    if not word:
        return TraceTerm(term.scalars), True
    if len(word) == 1 and word[0].space.is_traceless:
        return None
    return TraceTerm(tuple(sorted((*term.scalars, word)))), False


def product(a: TraceTerm, b: TraceTerm) -> TraceTerm:
    return TraceTerm(tuple(sorted(a.scalars + b.scalars)), joined(a.word, b.word))


@lru_cache(maxsize=1 << 16)
def conjugate(term: TraceTerm) -> TraceTerm:
    return TraceTerm(tuple(sorted(cyclic(daggered(word)) for word in term.scalars)), daggered(term.word))


def _merge(a: Letter, b: Letter) -> bool:
    return a.name == b.name and a.space is b.space is Space.UNITARY
