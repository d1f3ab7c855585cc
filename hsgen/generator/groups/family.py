"""The families of groups: SU(N), U(N), SO(N), Sp(N), and G2 alone. N is always the size of the matrices.

Each says what its characters, its subgroups and its eigenvalues are. With a symbolic N, a derivation knows
no more of a group than its family.
"""

from collections.abc import Mapping
from itertools import combinations
from math import comb
from typing import Any

from hsgen.errors import InputError
from hsgen.generator.groups import invariants, subgroups
from hsgen.generator.groups.characters import character_terms, real_character_terms
from hsgen.generator.groups.g2 import g2_character
from hsgen.generator.groups.invariants import Powers, Terms, collected
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.representation import ADJOINT, FUNDAMENTAL, Diagram, Representation
from hsgen.generator.groups.subgroups import Subgroup

# The order of a centre that is all of U(1). As with any order, a charge is neutral if it is a multiple of it.
CONTINUOUS = 0
# The eigenvalues' angles are any sum of multiples of these rows.
Directions = list[list[int]]


class GroupFamily:
    """Its own methods are those of U(N)."""

    name = "U"
    kind = MatrixKind.COMPLEX
    has_unit_determinant = False
    smallest_N = 1
    sizes = "at least 1 in U(N)"
    only_N: int | None = None

    def __repr__(self) -> str:
        return self.name

    def __reduce__(self) -> str:
        """There is one of each, in every process."""
        return self.name.upper()

    def group_name(self, N: int | None) -> str:
        return self.name if self.only_N else f"{self.name}({N or 'N'})"

    def has_size(self, N: int) -> bool:
        return self.smallest_N <= N

    def check_size(self, N: int) -> None:
        if not self.has_size(N):
            raise InputError(f"N is the size of the matrices, and must be {self.sizes}, not {N}")

    def dimension(self, N: int) -> int:
        return N * N

    def centre_order(self, N: int) -> int:
        """That of the phases z for which z·1 is in the group."""
        return CONTINUOUS

    def index(self, N: int) -> int:
        """What divides the integral of Tr F F̃/16π², so that an instanton has the charge 1."""
        return 1

    def least_N(self, representation: Representation) -> int:
        """From which the representation exists. Raises InputError if it never does."""
        return representation.rows

    def why_absent(self, representation: Representation, N: int) -> str:
        """For an N below `least_N`."""
        if representation == ADJOINT:
            return f"{self.group_name(N)} is abelian, so the character of A is a constant"
        rows = representation.rows
        return f"{representation} has {rows} rows, but a diagram of {self.group_name(N)} has at most {N}"

    def character(self, representation: Representation) -> Terms:
        """As a polynomial in the traces Tr U^n, which holds for every N from `least_N`."""
        return character_terms(representation)

    def shortest_character(self, representation: Representation, N: int) -> Terms:
        """The same on one group, from the equivalent diagram of fewest boxes."""
        if N == 1:
            return {(sum(representation.boxes) - sum(representation.anti_boxes),): 1}
        return self.character(representation)

    def lowest_form(self, traces: Mapping[Powers, Any], N: int) -> Terms:
        """A polynomial with the same real part, of as low a degree as is known. (1,) stands for Tr U."""
        if N == 1:
            return collected(((abs(sum(key)),) * bool(sum(key)), x) for key, x in traces.items())
        return collected((invariants.upright(key), x) for key, x in traces.items())

    def subgroups(self, N: int) -> tuple[Subgroup, ...]:
        return subgroups.unitary_subgroups(N)

    def subgroup_count(self, N: int) -> int:
        return comb(N, 2)

    def circles(self, N: int) -> tuple[Subgroup, ...]:
        return ((),)

    def torus(self, N: int) -> Directions:
        return [[int(i == k) for i in range(N)] for k in range(N)]

    def roots(self, N: int) -> list[tuple[int, int]]:
        """The pairs of eigenvalues whose distances, squared and multiplied, are the Haar measure."""
        return list(combinations(range(N), 2))


class _SpecialUnitary(GroupFamily):
    name = "SU"
    has_unit_determinant = True
    smallest_N = 2
    sizes = "at least 2"

    def dimension(self, N: int) -> int:
        return N * N - 1

    def centre_order(self, N: int) -> int:
        return N

    def shortest_character(self, representation: Representation, N: int) -> Terms:
        return self.character(representation.fewest_boxes(N))

    def lowest_form(self, traces: Mapping[Powers, Any], N: int) -> Terms:
        terms = invariants.in_elementary(traces, N).items()
        return collected((max(key, invariants.conjugate_elementary(key, N)), x) for key, x in terms)

    def circles(self, N: int) -> tuple[Subgroup, ...]:
        return ()

    def torus(self, N: int) -> Directions:
        return [[(i == k) - (i == N - 1) for i in range(N)] for k in range(N - 1)]


class _WithRealTraces(_SpecialUnitary):
    """The eigenvalues are N/2 phases, then their conjugates in the same order, and last a 1 if N is odd."""

    adjoint: Diagram

    def diagram(self, representation: Representation) -> Diagram:
        if representation == ADJOINT:
            return self.adjoint
        if representation.anti_boxes:
            raise InputError(
                f"{representation} has anti-boxes, but a representation of {self.group_name(None)} is its "
                "own conjugate: write one diagram, like (2,1), or A for the adjoint"
            )
        return representation.boxes

    def centre_order(self, N: int) -> int:
        return 2 - N % 2

    def least_N(self, representation: Representation) -> int:
        return 2 * len(self.diagram(representation))

    def why_absent(self, representation: Representation, N: int) -> str:
        if representation == ADJOINT:
            return super().why_absent(representation, N)
        rows, name = representation.rows, self.group_name(N)
        return f"{representation} has {rows} rows, but a diagram of {name} has at most {len(self.torus(N))}"

    def shortest_character(self, representation: Representation, N: int) -> Terms:
        return self.character(representation)

    def lowest_form(self, traces: Mapping[Powers, Any], N: int) -> Terms:
        terms = invariants.in_elementary(traces, N).items()
        return collected((tuple(sorted(map(abs, key))), x) for key, x in terms)

    def subgroup_count(self, N: int) -> int:
        return len(self.subgroups(N))

    def torus(self, N: int) -> Directions:
        return [[(i == k) - (i == k + N // 2) for i in range(N)] for k in range(N // 2)]

    def roots(self, N: int) -> list[tuple[int, int]]:
        return [(i, j + shift) for i, j in combinations(range(N // 2), 2) for shift in (0, N // 2)]


class _Orthogonal(_WithRealTraces):
    name = "SO"
    kind = MatrixKind.REAL
    adjoint = (1, 1)

    def dimension(self, N: int) -> int:
        return comb(N, 2)

    def index(self, N: int) -> int:
        return 4 if N == 3 else 2

    def least_N(self, representation: Representation) -> int:
        return 3 if self.diagram(representation) == self.adjoint else super().least_N(representation)

    def character(self, representation: Representation) -> Terms:
        return real_character_terms(self.diagram(representation), 1)

    def shortest_character(self, representation: Representation, N: int) -> Terms:
        is_vector = N == 3 and self.diagram(representation) == self.adjoint
        return self.character(FUNDAMENTAL if is_vector else representation)

    def subgroups(self, N: int) -> tuple[Subgroup, ...]:
        return subgroups.orthogonal_subgroups(N)

    def circles(self, N: int) -> tuple[Subgroup, ...]:
        return tuple(combinations(range(N), 2)) if N < 4 else ()

    def roots(self, N: int) -> list[tuple[int, int]]:
        return super().roots(N) + [(i, N - 1) for i in range(N // 2) if N % 2]


class _Symplectic(_WithRealTraces):
    name = "Sp"
    kind = MatrixKind.QUATERNIONIC
    adjoint = (2,)
    sizes = "even in Sp(N)"

    def has_size(self, N: int) -> bool:
        return super().has_size(N) and N % 2 == 0

    def dimension(self, N: int) -> int:
        return comb(N + 1, 2)

    def character(self, representation: Representation) -> Terms:
        return real_character_terms(self.diagram(representation), -1)

    def subgroups(self, N: int) -> tuple[Subgroup, ...]:
        return subgroups.symplectic_subgroups(N)

    def roots(self, N: int) -> list[tuple[int, int]]:
        return super().roots(N) + [(i, i + N // 2) for i in range(N // 2)]


class _Exceptional(_WithRealTraces):
    """The Dynkin labels a, b are the diagram (a + b, b). The first three eigenvalues have the product 1."""

    name = "G2"
    kind = MatrixKind.REAL
    adjoint = (1, 1)
    only_N = 7
    sizes = "7 in G2"

    def has_size(self, N: int) -> bool:
        return self.only_N == N

    def dimension(self, N: int) -> int:
        return 14

    def index(self, N: int) -> int:
        return 2

    def least_N(self, representation: Representation) -> int:
        if len(self.diagram(representation)) > 2:
            raise InputError(self.why_absent(representation, 7))
        return 7

    def character(self, representation: Representation) -> Terms:
        upper, lower, *_ = (*self.diagram(representation), 0)
        return g2_character(upper - lower, lower)

    def lowest_form(self, traces: Mapping[Powers, Any], N: int) -> Terms:
        """e₃ = e₁² + e₁ - e₂, since the third antisymmetric power of the 7 is 1 + 7 + 27."""
        pairs: list[tuple[Powers, Any]] = []
        for key, value in super().lowest_form(traces, N).items():
            part = {tuple(k for k in key if k != 3): value}
            for _ in range(key.count(3)):
                part = invariants.times(part, {(1, 1): 1, (1,): 1, (2,): -1})
            pairs += part.items()
        return collected(pairs)

    def subgroups(self, N: int) -> tuple[Subgroup, ...]:
        return subgroups.g2_subgroups()

    def torus(self, N: int) -> Directions:
        return [[1, 0, -1, -1, 0, 1, 0], [0, 1, -1, 0, -1, 1, 0]]

    def roots(self, N: int) -> list[tuple[int, int]]:
        return [*combinations(range(3), 2), *((i, 6) for i in range(3))]


FAMILIES = SU, U, SO, SP, G2 = _SpecialUnitary(), GroupFamily(), _Orthogonal(), _Symplectic(), _Exceptional()
