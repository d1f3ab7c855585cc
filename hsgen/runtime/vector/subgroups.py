"""The pass of Cabibbo and Marinari over a group's SU(2) subgroups: Phys. Lett. B 119 (1982) 387."""

from collections.abc import Sequence
from typing import Protocol

from llvmlite import ir
from numba.core import cgutils

from hsgen.runtime.vector import su2
from hsgen.runtime.vector.control import loop
from hsgen.runtime.vector.lanes import WORD, Complex, Integer, entry_type
from hsgen.runtime.vector.memory import scalars_on_stack
from hsgen.runtime.vector.random import Noise


class LinkRows(Protocol):
    """The rows of a link U and its staple V. A lane holds a site in `group`, and a subgroup in `along`.

    Of W = U V† only the diagonal is kept; the rest is made as needed. A step mixes two rows, i and j.
    """

    def overlaps(self, step: Integer) -> list[Complex]:
        """W_ii, W_jj, W_ij and W_ji."""

    def noise_block(self, step: Integer) -> Integer:
        """Which of the link's random numbers the step takes."""

    def rotate(self, step: Integer, a: Complex, b: Complex, w_ii: Complex, w_jj: Complex) -> None:
        """Multiplies the two rows of U by [[a, b], [-b*, a*]], and keeps the new diagonal."""

    def sum_of_products(self, a: Complex, x: Complex, b: Complex, y: Complex) -> Complex:
        """a·x + b·y. How it is rounded is part of the chain that a seed gives."""


def constant_table(builder: ir.IRBuilder, rows: Sequence[Sequence[int]]) -> ir.Value:
    table = ir.Constant(ir.ArrayType(ir.ArrayType(WORD, len(rows[0])), len(rows)), rows)
    return cgutils.global_constant(builder.module, builder.module.get_unique_name("subgroups"), table)


def words_of(table: ir.Value, first: Integer, count: int) -> list[Integer]:
    builder = first.builder
    words = builder.bitcast(table, WORD.as_pointer())
    return [Integer(builder, builder.load(builder.gep(words, [(first + k).value]))) for k in range(count)]


def rows_of(table: ir.Value, subgroup: Integer) -> list[Integer]:
    return words_of(table, subgroup * 2, 2)


def subgroup_pass(rows: LinkRows, steps: Integer | int, mode: Integer, noise: Noise) -> None:
    """Heatbath, overheat step, overrelaxation, cooling or a walk, under the weight exp Re Tr W."""
    element = scalars_on_stack(mode.builder, 2)
    with loop(mode.builder, steps) as step:
        w_ii, w_jj, w_ij, w_ji = rows.overlaps(step)
        p, q = (x.converted(entry_type()) for x in (w_ii.conj() + w_jj, w_ji.conj() - w_ij))
        su2.choose(element, p, q, mode, noise, rows.noise_block(step))
        a, b = element[0], element[1]
        w_ii = rows.sum_of_products(a, w_ii, b, w_ji)
        w_jj = rows.sum_of_products(a.conj(), w_jj, -b.conj(), w_ij)
        rows.rotate(step, a, b, w_ii, w_jj)
