"""Scalar fields, as they are declared."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from hsgen.errors import InputError
from hsgen.generator.algebra.words import Letter, Space
from hsgen.generator.groups.family import SU, GroupFamily, U
from hsgen.generator.groups.group import GaugeGroup, as_group
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.support.text import parse_int

MAX_SCALARS = 16
MAX_FLAVOURS = 64
MAX_NAME = 24
# Of one monomial, in all scalars together.
MAX_FIELD_DEGREE = 8
# In any letter case, these mean something else in a polynomial or in a scheme file.
RESERVED = ("n", "u", "i", "tr", "dag", "re", "chi", "abs", "sqrt")


@dataclass(frozen=True)
class Scalar:
    """An N×`flavours` matrix on each site, which is real if the group's are, and else complex.

    Without flavours it is i times an element of the group's algebra, and so Hermitian.
    """

    name: str
    flavours: int = 0

    @property
    def kind(self) -> str:
        return {0: "adjoint", 1: "fundamental"}.get(self.flavours, f"fundamental:{self.flavours}")

    def letter(self, at_end: bool = False, family: GroupFamily = SU) -> Letter:
        """The field at the start of a path, or at its end."""
        adjoint = Space.HERMITIAN if family is U else Space.TRACELESS_HERMITIAN
        space = Space.MATRIX if self.flavours else adjoint
        return Letter(self.name + "'" * at_end, 1, space, self.flavours)

    def shape(self, N: int) -> tuple[int, int]:
        return N, self.flavours or N

    def real_components(self, group: GaugeGroup | int) -> int:
        group = as_group(group)
        return (1 if group.kind is MatrixKind.REAL else 2) * group.N * self.flavours or group.dimension


def _flavours(name: str, kind: str) -> int:
    representation, colon, count = (part.strip() for part in kind.lower().partition(":"))
    if representation in ("adjoint", "adj", "a") and not colon:
        return 0
    if representation in ("fundamental", "fund", "f"):
        return parse_int(count, f"the number of flavours of {name}", 1, MAX_FLAVOURS) if colon else 1
    raise InputError(
        f"the scalar {name} must be adjoint, fundamental, or fundamental:K for K flavours, not {kind[:60]!r}"
    )


def parse_scalars(pairs: Iterable[tuple[str, object]]) -> tuple[Scalar, ...]:
    """From names and kinds. They are sorted by name, since the order of input must not change a chain."""
    scalars: dict[str, Scalar] = {}
    for name, kind in pairs:
        if not name:
            raise InputError(f"a scalar is written NAME=KIND, like Phi=adjoint, not {str(kind)[:60]!r}")
        if not re.fullmatch(rf"[A-Za-z][A-Za-z0-9_]{{0,{MAX_NAME - 1}}}", name):
            raise InputError(
                f"a scalar's name is up to {MAX_NAME} Latin letters, digits and underscores, and begins "
                f"with a letter; {name[:60]!r} is not"
            )
        if name.lower() in RESERVED:
            raise InputError(f"{name} has a meaning of its own in a polynomial: give the scalar another name")
        if name in scalars:
            raise InputError(f"the scalar {name} is declared twice")
        scalars[name] = Scalar(name, _flavours(name, str(kind)))
    if len(scalars) > MAX_SCALARS:
        raise InputError(f"{len(scalars)} scalars are declared; the limit is {MAX_SCALARS}")
    return tuple(scalars[name] for name in sorted(scalars))
