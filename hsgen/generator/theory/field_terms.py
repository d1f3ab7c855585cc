"""Terms that hold scalar fields, on a site or along a path; and operators, which are only measured."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.theory.field_polynomial import parse_field_polynomial
from hsgen.generator.theory.field_words import FieldPolynomial, spelt, with_letters
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.loops import Loop, parse_loop, walks
from hsgen.generator.theory.paths import Path, Shape, backwards, canonical, displacement
from hsgen.generator.theory.polynomial import checked_coupling
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.terms import WrittenTerm, parse_term, split_term

SITE, LINK = "site", "link"
MAX_OPERATORS = 1000
# No word closes round a torus of this size, and it has every direction that a word can name.
UNBOUNDED = (2**24,) * 4


def closes(path: Path, lattice: Shape) -> bool:
    return not any(x % extent for x, extent in zip(displacement(path, len(lattice)), lattice, strict=True))


@dataclass(frozen=True)
class WrittenPath(Loop):
    """A word that need not close. Its start matters, since fields sit there. That of a site is empty."""

    def paths(self, lattice: Shape) -> tuple[Path, ...]:
        """Running letters give each path once: of those that are alike, the one that steps forward first."""
        return _paths(self, lattice)

    def closes_on(self, lattice: Shape) -> bool:
        return self.text != LINK and all(closes(path, lattice) for path in self.paths(lattice))


@lru_cache(maxsize=1024)
def _paths(written: WrittenPath, lattice: Shape) -> tuple[Path, ...]:
    found: dict[Path, Path] = {}
    for path in sorted(walks(written, lattice)):
        for k in range(1, len(path)):
            if path[k] == path[k - 1].reversed():
                written.refuse(k, "takes a step back at once; leave both steps out")
        found.setdefault(canonical(path) if closes(path, lattice) else min(path, backwards(path)), path)
    return tuple(found.values())


def parse_written_path(text: str) -> WrittenPath:
    if (name := text.strip().lower()) in (SITE, LINK):
        return WrittenPath(name, "a" if name == LINK else "")
    try:
        loop = parse_loop(text)
    except InputError as error:
        raise InputError(f"{error}\nA term with scalars may also lie on a {SITE} or a {LINK}.") from None
    return WrittenPath(loop.text, loop.word)


@dataclass(frozen=True)
class PathTerm:
    """Adds the real part of `action` to the exponent for each of these paths, from each site."""

    text: str
    paths: tuple[Path, ...]
    action: FieldPolynomial


@dataclass(frozen=True)
class FieldTerm:
    """A term with scalars as its user wrote it."""

    text: str
    loop: WrittenPath
    action: FieldPolynomial

    def lowered(self, lattice: Shape) -> Iterator[PathTerm]:
        """A link along an extent of 1 ends where it starts, so that Phi' is Phi there."""
        at_start = with_letters(self.action, lambda letter: letter._replace(at_end=False))
        for closed, action in ((False, self.action), (True, at_start)):
            if paths := tuple(path for path in self.loop.paths(lattice) if closes(path, lattice) == closed):
                yield PathTerm(f'the term "{self.text[:80]}"', paths, action)


def holds_fields(text: str, scalars: Sequence[Scalar]) -> bool:
    """Whether this term lies on a site or a link, or names a field."""
    path, polynomial = split_term(text)
    names = re.findall(r"\[[^\]]*\]|[\d.]+(?:[eE][+-]?\d+)?|([A-Za-z]\w*)", polynomial)
    return (path or "").lower() in (SITE, LINK) or any(scalar.name in names for scalar in scalars)


def parse_field_term(text: str, N: Any, scalars: Sequence[Scalar], lattice: Shape = UNBOUNDED) -> FieldTerm:
    """The coefficients are floats if N is an integer, and else exact."""
    path, polynomial = split_term(text)
    if path is None:
        raise InputError(
            f'the term {text[:80]!r} names no path: write "PATH: POLYNOMIAL", like "site: -tr(Phi^2)"'
        )
    written = parse_written_path(path)
    action = parse_field_polynomial(polynomial, N, scalars, bool(written.word), written.closes_on(lattice))
    if isinstance(N, int):
        action = tuple((key, checked_coupling(value, spelt(key))) for key, value in action)
    return FieldTerm(text.strip(), written, action)


def parse_any_term(text: str, N: int, scalars: Sequence[Scalar], lattice: Shape) -> WrittenTerm | FieldTerm:
    return parse_field_term(text, N, scalars, lattice) if holds_fields(text, scalars) else parse_term(text, N)


@dataclass(frozen=True)
class Operator:
    """The mean of a term over its paths, which is measured under this name."""

    name: str
    term: WrittenTerm | FieldTerm


def split_operator(text: str) -> tuple[str, str]:
    """The name and the term of "NAME=PATH: POLYNOMIAL"."""
    name, equals, term = (part.strip() for part in text.partition("="))
    if not equals or ":" in name or split_term(term)[0] is None:
        raise InputError(
            f'an operator is written "NAME=PATH: POLYNOMIAL", like "phi2=site: tr(Phi^2)", not {text[:80]!r}'
        )
    if not re.fullmatch(r"[^\W\d_][\w.+-]{0,79}", name) or name in ("update", "stream"):
        raise InputError(
            "an operator's name is up to 80 letters, digits and the signs _ . + -, begins with a letter, "
            f"and is neither update nor stream; {name[:80]!r} is not"
        )
    return name, term


def parse_operator(text: str, N: int, scalars: Sequence[Scalar], lattice: Shape) -> Operator:
    name, term = split_operator(text)
    try:
        operator = Operator(name, parse_any_term(term, N, scalars, lattice))
        operator.term.loop.paths(lattice)
        if operator.term.action in ((), LoopAction()):
            raise InputError("the polynomial is zero")
    except InputError as error:
        raise InputError(f"in the operator {name}: {error}") from None
    return operator
