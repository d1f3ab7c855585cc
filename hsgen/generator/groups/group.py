"""The record of a gauge group. Code asks it, and never infers the group from N."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups.family import CONTINUOUS, G2, SO, SU, GroupFamily, U
from hsgen.generator.groups.invariants import Powers, Terms, degree
from hsgen.generator.groups.kinds import MatrixKind as MatrixKind
from hsgen.generator.groups.representation import Representation
from hsgen.generator.groups.subgroups import Subgroup as Subgroup

MAX_N = 2048


@dataclass(frozen=True)
class GaugeGroup:
    """`N` is the size of its matrices."""

    family: GroupFamily
    N: int

    def __post_init__(self) -> None:
        self.family.check_size(self.N)

    @property
    def name(self) -> str:
        return self.family.group_name(self.N)

    @property
    def stem(self) -> str:
        """As a part of a file's name, like sp4."""
        return self.name.lower().replace("(", "").replace(")", "")

    @property
    def kind(self) -> MatrixKind:
        return self.family.kind

    @property
    def dimension(self) -> int:
        """The number of its generators."""
        return self.family.dimension(self.N)

    @property
    def centre_order(self) -> int:
        """That of the phases z for which z·1 is in the group; 0 if all are."""
        return self.family.centre_order(self.N)

    def has_phase(self, turns: int) -> bool:
        """Whether exp(2πi·turns/N)·1 is in the group."""
        return self.centre_order == CONTINUOUS or turns * self.centre_order % self.N == 0

    @property
    def has_unit_determinant(self) -> bool:
        return self.family.has_unit_determinant

    @property
    def has_real_traces(self) -> bool:
        return self.kind.has_real_traces or self.is_quaternion

    @property
    def is_quaternion(self) -> bool:
        """In SU(2) a matrix is [[a, b], [-b*, a*]]. Fields store its first row. Auxiliaries are complex."""
        return self.family is SU and self.N == 2

    @property
    def is_pseudoreal(self) -> bool:
        """Whether the lower half of a matrix follows from the upper, as in a quaternion."""
        return self.is_quaternion or self.kind is MatrixKind.QUATERNIONIC

    @property
    def last_row_follows(self) -> bool:
        """The third row is the conjugate cross product of the other two, so a product need not form it."""
        return self.family is SU and self.N == 3

    @property
    def keeps_cross_product(self) -> bool:
        """That of seven dimensions."""
        return self.family is G2

    @property
    def has_winding_number(self) -> bool:
        """Whether it has a factor U(1), and so a whole topological charge in two dimensions."""
        return self.family is U or (self.family is SO and self.N == 2)

    @property
    def is_simply_connected(self) -> bool:
        return self.family not in (U, SO)

    @property
    def index(self) -> int:
        return self.family.index(self.N)

    @cached_property
    def subgroups(self) -> tuple[Subgroup, ...]:
        """Those that are SU(2), as `groups/subgroups.py` writes them. With the `circles` they generate it."""
        return self.family.subgroups(self.N)

    @property
    def circles(self) -> tuple[Subgroup, ...]:
        return self.family.circles(self.N)

    def check(self, representation: Representation) -> None:
        if self.family.least_N(representation) > self.N:
            raise InputError(self.family.why_absent(representation, self.N))

    def character(self, representation: Representation) -> Terms:
        """As a polynomial in the traces Tr U^n, from the equivalent diagram of fewest boxes."""
        self.check(representation)
        return self.family.shortest_character(representation, self.N)

    def curvature(self, terms: Mapping[Powers, Any]) -> float:
        """Minus the Laplacian of a polynomial in traces, at U = 1. For χ_R/d_R it is twice the Casimir."""

        def of(powers: Powers) -> float:
            squares = sum(n * n for n in powers)
            of_phase = (sum(powers) ** 2 - squares) * (not self.has_unit_determinant)
            return self.N ** (len(powers) - 1) * (self.dimension * squares + of_phase)

        return sum(float(x) * of(powers) for powers, x in terms.items())

    def casimir(self, representation: Representation) -> float:
        return self.curvature(self.character(representation)) / (2 * self.dimension_of(representation))

    def degree_of(self, representation: Representation) -> int:
        return max(map(degree, self.character(representation)))

    def dimension_of(self, representation: Representation) -> int:
        return int(sum(x * self.N ** len(powers) for powers, x in self.character(representation).items()))


def special_unitary(N: int) -> GaugeGroup:
    return GaugeGroup(SU, N)


def unitary(N: int) -> GaugeGroup:
    return GaugeGroup(U, N)


def as_group(group: GaugeGroup | int) -> GaugeGroup:
    """Where users' programs give a number, it stands for SU(N)."""
    return group if isinstance(group, GaugeGroup) else special_unitary(group)
