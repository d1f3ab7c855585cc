"""A product of three SU(3) matrices where a vector takes two registers, so that `rows` would spill.

One row of half of the lanes goes through both products without leaving the registers.
"""

from dataclasses import replace
from typing import Any

from hsgen.runtime import encoding
from hsgen.runtime.vector.binding import compiled_only, trait
from hsgen.runtime.vector.control import cases, loop, when
from hsgen.runtime.vector.format import current, using
from hsgen.runtime.vector.lanes import Integer
from hsgen.runtime.vector.matrix import combine
from hsgen.runtime.vector.memory import Matrices, Matrix, Reals, prefetch, scalars_on_stack
from hsgen.runtime.vector.references import fetch, has_permutation
from hsgen.runtime.vector.rows import CYCLIC

# The references to prefetch, for each level of cache.
Ahead = tuple[tuple[Integer, ...], ...]
# The cache lines of each that one quarter of the work asks for.
LINES_AHEAD = 5


def _half(matrix: Matrix, half: Integer) -> Matrix:
    start = Reals(matrix.builder, matrix.value).after(half)
    return replace(matrix, value=start.value, stride=2)


def _is_faster(like: Matrix) -> bool:
    return like.leading == 2 and not has_permutation()


@trait(_is_faster)
def suit(like: Any) -> bool:
    """Whether `triple` is the faster way for such matrices on this processor."""
    return False


def _add_product(out: Matrix, factors: list[Matrix], ahead: Ahead) -> None:
    builder = out.builder
    with using(current()._replace(width=current().width // 2)), loop(builder, 4) as quarter:
        for level, references in enumerate(ahead, 1):
            for reference in references:
                prefetch(reference & encoding.ADDRESS, LINES_AHEAD, quarter * LINES_AHEAD, level)
        i, (total, first, *others) = quarter & 1, (_half(x, quarter >> 1) for x in (out, *factors))
        row, upper = [first[i, k] for k in range(3)], scalars_on_stack(builder, 3)
        for factor in others:
            sums = [row[0] * factor[0, j] for j in range(3)]
            for k in (1, 2):
                sums = [sums[j].plus_product(row[k], factor[k, j]) for j in range(3)]
            row = sums
        for j in range(3):
            total[i, j] = total[i, j] + row[j]
        for is_lower in cases(i, False, True):
            for j, k, m in CYCLIC:
                if is_lower:
                    third = total[2, j].plus_product(upper[k].conj(), row[m].conj())
                    total[2, j] = third.plus_product(-upper[m].conj(), row[k].conj())
                else:
                    upper[j] = row[j]


@compiled_only()
def triple(
    out: Matrix,
    spare: Matrices,
    references: tuple[Integer, ...],
    lane_table: Integer,
    add: Integer,
    ahead: Ahead,
) -> None:
    if not _is_faster(out):
        return
    a, b, c = (fetch(spare[k], reference, lane_table) for k, reference in enumerate(references))
    daggers = [reference & encoding.DAGGER for reference in references]
    with when(add.equals(0)):
        combine(out, (), None)
    for first in cases(daggers[0], a, a.dag()):
        for second in cases(daggers[1], b, b.dag()):
            for third in cases(daggers[2], c, c.dag()):
                _add_product(out, [first, second, third], ahead)
