"""The pass over the subgroups of a real or a quaternionic link, with one site in each lane.

Such a link is rows of real numbers. A *strand* is four of them, x₀ to x₃, on which an SU(2) subgroup acts as
on the doublet (x₀ + i·x₁, ±x₂ ± i·x₃); or two, on which a circle acts as on x₀ + i·x₁. A subgroup of Sp(N)
has one or two strands.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from hsgen.generator.groups.group import GaugeGroup, MatrixKind, Subgroup
from hsgen.runtime.vector import circle, su2
from hsgen.runtime.vector.control import loop
from hsgen.runtime.vector.entries import sum_of_products
from hsgen.runtime.vector.format import current_group
from hsgen.runtime.vector.lanes import WORD, Complex, Integer, Mask, Real, as_complex, as_real
from hsgen.runtime.vector.memory import Matrix, Reals, scalars_on_stack
from hsgen.runtime.vector.random import Noise
from hsgen.runtime.vector.subgroups import constant_table, words_of

# A subgroup's row of the table has the number of its strands, and then so many words for each of two: where
# x₀ to x₃ begin, and the signs of x₂ and x₃.
STRAND_WORDS = 6


def _strands(subgroup: Subgroup, group: GaugeGroup) -> list[list[int]]:
    if group.kind is MatrixKind.REAL:
        return [[*(row * group.N for row in (*subgroup, 0, 0)[:4]), 1, 1]]
    # A row holds a.re, a.im, b.re and b.im of each quaternion in turn. Its partner is (-b*, a*).
    (i, j), half = subgroup, group.N // 2
    upper, lower = 4 * half * i, 4 * half * (j % half)
    a, b = (lower, lower + 1), (lower + 2, lower + 3)
    first, second = ((*a, 1, 1), (*b, 1, 1)) if j < half else ((*b, -1, 1), (*a, 1, -1))
    return [[upper, upper + 1, *first], [upper + 2, upper + 3, *second]][: 1 if lower == upper else 2]


class _Strands:
    """Of a link and its staple, for subgroups that are all SU(2) or all circles."""

    def __init__(self, u: Matrix, staple: Matrix, group: GaugeGroup) -> None:
        self.builder, self.u, self.staple = u.builder, u.entries.parts(0), staple.entries.parts(0)
        # The complex rows of a strand.
        self.size, self.subgroups = (2, group.subgroups) if group.subgroups else (1, group.circles)
        self.places, self.is_real = (
            range(0, u.n * group.kind.parts, group.kind.parts),
            group.kind is MatrixKind.REAL,
        )
        strands = [_strands(subgroup, group) for subgroup in self.subgroups]
        self.table = constant_table(u.builder, [[len(x), *x[0], *x[-1]] for x in strands])

    def _each(self, subgroup: Integer) -> Iterator[tuple[list[Integer], list[Real | float]]]:
        """The body of a `for` is emitted once, in a loop over the starts and the signs of each strand."""
        row = subgroup * (1 + 2 * STRAND_WORDS)
        with loop(self.builder, 1 if self.is_real else words_of(self.table, row, 1)[0]) as strand:
            words = words_of(self.table, row + strand * STRAND_WORDS + 1, STRAND_WORDS)
            signs = [1.0 if self.is_real else as_real(self.builder, word) for word in words[4:]]
            yield words[: 2 * self.size], [1.0, 1.0, *signs]

    def _read(
        self, matrix: Reals, starts: list[Integer], signs: Sequence[Real | float], k: int
    ) -> list[Complex]:
        x = [_signed(matrix.after(start)[k], sign) for start, sign in zip(starts, signs, strict=False)]
        return [Complex(*x[at : at + 2]) for at in range(0, len(x), 2)]

    def overlaps(self, subgroup: Integer) -> list[Complex]:
        """The p and q of `su2`, or the p of `circle`."""
        totals = scalars_on_stack(self.builder, self.size)
        for at in range(self.size):
            totals[at] = as_complex(self.builder, 0.0)
        for starts, signs in self._each(subgroup):
            columns = [[self._read(x, starts, signs, k) for x in (self.u, self.staple)] for k in self.places]
            for at in range(self.size):
                totals[at] = totals[at] + sum_of_products([(z[at].conj(), v[0]) for z, v in columns])
            if self.size == 2:
                totals[0] = totals[0] + sum_of_products([(z[1], v[1].conj()) for z, v in columns])
                totals[1] = totals[1] - sum_of_products([(z[0], v[1].conj()) for z, v in columns])
        # The lower half of a quaternionic matrix adds as much again.
        return [totals[at] if self.is_real else totals[at] * 2.0 for at in range(self.size)]

    def rotate(self, subgroup: Integer, element: list[Complex]) -> None:
        for starts, signs in self._each(subgroup):
            for k in self.places:
                z = self._read(self.u, starts, signs, k)
                turned = su2.apply(element[0], element[1], *z) if self.size == 2 else [element[0] * z[0]]
                parts = (part for number in turned for part in (number.re, number.im))
                for start, sign, part in zip(starts, signs, parts, strict=False):
                    self.u.after(start)[k] = _signed(part, sign)


def _signed(number: Real, sign: Real | float) -> Real:
    return replace(number * sign, factors=None) if isinstance(sign, Real) else number


def reversible_pass(u: Matrix, staple: Matrix, mode: Integer, noise: Noise, backwards: Real) -> None:
    """Each step looks at the subgroup of the lanes that go forwards, and then at that of any others."""
    builder, strands = u.builder, _Strands(u, staple, current_group())
    last, size = len(strands.subgroups) - 1, strands.size
    senses = Integer(builder, builder.zext((backwards > 0.5).any().value, WORD)) + 1
    overlaps, element = scalars_on_stack(builder, size), scalars_on_stack(builder, size)
    identity = [as_complex(builder, float(at == 0)) for at in range(size)]

    def each_sense(step: Integer) -> Iterator[tuple[Integer, Mask]]:
        with loop(builder, senses) as sense:
            yield step + sense * (step * -2 + last), (backwards - backwards.like(sense)).norm2() < 0.5

    with loop(builder, last + 1) as step:
        for at in range(size):
            overlaps[at] = identity[at]
        for subgroup, is_theirs in each_sense(step):
            for at, found in enumerate(strands.overlaps(subgroup)):
                overlaps[at] = is_theirs.select(found, overlaps[at])
        if size == 2:
            su2.choose(element, overlaps[0], overlaps[1], mode, noise, step)
        else:
            circle.choose(element, overlaps[0], mode, noise, step)
        for subgroup, is_theirs in each_sense(step):
            strands.rotate(subgroup, [is_theirs.select(element[at], identity[at]) for at in range(size)])
