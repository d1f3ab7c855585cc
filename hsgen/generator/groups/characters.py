"""Characters as polynomials in the traces Tr U^n, with coefficients that do not depend on N.

Boxes alone give Frobenius' formula, s_λ = Σ_μ χ^λ(μ) p_μ / z_μ. Anti-boxes give Koike's,
χ_(λ;μ) = Σ_ζ (-1)^|ζ| s_(λ/ζ)(U) s_(μ/ζ')(U†), where ζ' is the transposed diagram.
For SO(N) and Sp(N) it is Littlewood's, Σ_ζ (-1)^(|ζ|/2) s_(λ/ζ). There ζ is made of hooks whose arms are
one box longer than their legs, or for Sp(N) one box shorter.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from math import factorial, prod

from hsgen.generator.groups.invariants import collected
from hsgen.generator.groups.representation import Diagram, Representation

Terms = dict[tuple[int, ...], Fraction]


def character_terms(representation: Representation) -> Terms:
    """Maps each monomial, a sorted tuple of non-zero n that means Π Tr U^n, to its coefficient."""
    return dict(_character(representation.boxes, representation.anti_boxes))


@cache
def real_character_terms(boxes: Diagram, arms_exceed_legs_by: int) -> Terms:
    """The hooks' arms exceed their legs by 1 for SO(N), and by -1 for Sp(N). Every n is positive."""

    def is_removed(rows: Diagram) -> bool:
        hooks = enumerate(zip(rows, _transposed(rows), strict=False))
        return all(row - column == arms_exceed_legs_by for k, (row, column) in hooks if row > k)

    return collected(
        (powers[::-1], (-1) ** (size // 2) * value)
        for size in range(0, sum(boxes) + 1, 2)
        for removed in filter(is_removed, partitions(size))
        for powers, value in _skew_schur(boxes, removed).items()
    )


def partitions(total: int, largest: int | None = None) -> Iterator[Diagram]:
    """Every diagram of `total` boxes."""
    if total == 0:
        yield ()
    for first in range(min(total, largest or total), 0, -1):
        for rest in partitions(total - first, first):
            yield (first, *rest)


@cache
def _character(boxes: Diagram, anti_boxes: Diagram) -> Terms:
    terms: Terms = defaultdict(Fraction)
    for size in range(min(sum(boxes), sum(anti_boxes)) + 1):
        for removed in partitions(size):
            right = _skew_schur(anti_boxes, _transposed(removed))
            for powers, a in _skew_schur(boxes, removed).items():
                for anti_powers, b in right.items():
                    terms[tuple(sorted((*powers, *(-n for n in anti_powers))))] += (-1) ** size * a * b
    return {monomial: value for monomial, value in terms.items() if value}


def _transposed(rows: Diagram) -> Diagram:
    return tuple(sum(row > column for row in rows) for column in range(max(rows, default=0)))


def _skew_schur(outer: Diagram, inner: Diagram) -> Terms:
    terms = {}
    for cycles in partitions(sum(outer) - sum(inner)):
        if value := _symmetric_group_character(outer, inner, cycles):
            centraliser = prod(n**count * factorial(count) for n, count in Counter(cycles).items())
            terms[cycles] = Fraction(value, centraliser)
    return terms


@cache
def _symmetric_group_character(outer: Diagram, inner: Diagram, cycles: Diagram) -> int:
    """The Murnaghan-Nakayama rule: removing a rim hook moves one bead of the diagram's abacus."""
    if not cycles:
        return int(outer == inner)
    beads = [row + len(outer) - 1 - i for i, row in enumerate(outer)]
    total = 0
    for bead in beads:
        target = bead - cycles[0]
        if target < 0 or target in beads:
            continue
        moved = sorted((target if other == bead else other for other in beads), reverse=True)
        rows = tuple(row for i, other in enumerate(moved) if (row := other - (len(moved) - 1 - i)))
        height = sum(target < other < bead for other in beads)
        total += (-1) ** height * _symmetric_group_character(rows, inner, cycles[1:])
    return total
