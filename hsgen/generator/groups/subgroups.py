"""The subgroups in which a link is updated, in the order of a sweep.

An SU(2) subgroup is named by the rows that it mixes:

- In a complex matrix, (i, j) is a doublet of two rows.
- In a real matrix, (a, b, c, d) is the doublet of the complex rows a + i·b and c + i·d. Exchanging two of
  them gives the other SU(2) of those four rows.
- In a quaternionic matrix, (i, j) is a doublet with i in the upper half. The partners of its rows, N/2
  further on, are a second doublet, unless it is its own partner.

A *circle* is a U(1) subgroup. In a real matrix, (a, b) turns the phase of the complex row a + i·b. In a
complex one, () turns that of the whole matrix.
"""

from itertools import combinations

from hsgen.generator.groups.g2 import TRIPLES, cross_terms

Subgroup = tuple[int, ...]


def unitary_subgroups(N: int) -> tuple[Subgroup, ...]:
    """Turning the matrix upside down reverses their order, which Metropolis makes use of.

    The pairs that are their own mirror image are disjoint, so their order does not matter.
    """
    pairs = sorted(combinations(range(N), 2), key=sum)
    first = [(i, j) for i, j in pairs if i + j < N - 1]
    middle = [(i, j) for i, j in pairs if i + j == N - 1]
    return (*first, *middle, *((N - 1 - j, N - 1 - i) for i, j in reversed(first)))


def _far_apart(count: int) -> list[tuple[int, int]]:
    """All pairs, in an order in which many in a row share no member."""
    return sorted(combinations(range(count), 2), key=lambda pair: sum(pair) % count)


def orthogonal_subgroups(N: int) -> tuple[Subgroup, ...]:
    """The rows go in twos, and any two of those have both subgroups. An odd row meets three at a time."""
    if N < 4:
        return ()
    fours = [(2 * i, 2 * i + 1, 2 * j, 2 * j + 1) for i, j in _far_apart(N // 2)]
    with_last = [(*((a + k) % (N - 1) for k in range(3)), N - 1) for a in range(0, N - 1, 3) if N % 2]
    return (*fours, *with_last, *((a, b, d, c) for a, b, c, d in fours))


def symplectic_subgroups(N: int) -> tuple[Subgroup, ...]:
    half, pairs = N // 2, _far_apart(N // 2)
    return (*pairs, *((i, i + half) for i in range(half)), *((i, j + half) for i, j in pairs))


def g2_subgroups() -> tuple[Subgroup, ...]:
    """Each leaves one triple alone. The cross product with a row of that triple pairs off the other four."""
    found = []
    for triple in TRIPLES:
        (a, b), (c, d) = (pair for pair in cross_terms(triple[0]) if pair[0] not in triple)
        found.append((a, b, c, d))
    return tuple(found)
