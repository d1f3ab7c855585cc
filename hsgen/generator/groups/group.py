"""The record of a gauge group. Code asks it, and never infers the group from N."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations
from typing import Any

from hsgen.generator.groups.characters import character_terms
from hsgen.generator.groups.invariants import Powers, Terms, in_elementary
from hsgen.generator.groups.representation import Representation

# An SU(2) subgroup, as the rows that it mixes, doublet after doublet. Those of SU(N) have one doublet.
Subgroup = tuple[int, ...]


@dataclass(frozen=True)
class GaugeGroup:
    """`N` is the size of its matrices, and `dimension` the number of its generators."""

    name: str
    N: int
    dimension: int
    centre_order: int
    has_real_traces: bool
    # A matrix is [[a, b], [-b*, a*]], and fields store its first row alone.
    is_quaternion: bool
    # The third row is the conjugate cross product of the other two, so a product need not form it.
    last_row_follows: bool
    # A function of N, because a table of N²/2 rows should be made only for a sweep.
    subgroup_table: Callable[[int], tuple[Subgroup, ...]] = field(repr=False)

    @property
    def subgroups(self) -> tuple[Subgroup, ...]:
        """In the order of a sweep. Turning the matrix upside down must reverse that order.

        Metropolis needs each lane to choose its direction alone, and gets it by flipping rows.
        """
        return self.subgroup_table(self.N)

    def character(self, representation: Representation) -> Terms:
        """As a polynomial in the traces Tr U^n, from the equivalent diagram of fewest boxes."""
        return character_terms(representation.fewest_boxes(self.N))

    def in_independent_invariants(self, traces: Mapping[Powers, Any]) -> Terms:
        """The one form of a polynomial in traces that the group's identities leave."""
        return in_elementary(traces, self.N)

    def nearest(self, matrices: Any) -> Any:
        """For each V of a NumPy array, the element W that maximises Re Tr(W V†)."""
        from hsgen.generator.groups.projection import nearest_special_unitary

        return nearest_special_unitary(matrices)


def _pairs_of_rows(N: int) -> tuple[Subgroup, ...]:
    """The pairs that are their own mirror image are disjoint, so their order does not matter."""
    pairs = sorted(combinations(range(N), 2), key=sum)
    first = [(i, j) for i, j in pairs if i + j < N - 1]
    middle = [(i, j) for i, j in pairs if i + j == N - 1]
    return (*first, *middle, *((N - 1 - j, N - 1 - i) for i, j in reversed(first)))


@cache
def special_unitary(N: int) -> GaugeGroup:
    return GaugeGroup(
        name=f"SU({N})",
        N=N,
        dimension=N * N - 1,
        centre_order=N,
        has_real_traces=N == 2,
        is_quaternion=N == 2,
        last_row_follows=N == 3,
        subgroup_table=_pairs_of_rows,
    )


def as_group(group: GaugeGroup | int) -> GaugeGroup:
    """Where users' programs give a number, it stands for SU(N)."""
    return group if isinstance(group, GaugeGroup) else special_unitary(group)
