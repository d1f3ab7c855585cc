"""The pass of Cabibbo and Marinari over a group's SU(2) subgroups: Phys. Lett. B 119 (1982) 387."""

from typing import Protocol

from hsgen.runtime.vector import su2
from hsgen.runtime.vector.control import loop
from hsgen.runtime.vector.lanes import Complex, Integer, entry_type
from hsgen.runtime.vector.memory import Scalars, scalars_on_stack
from hsgen.runtime.vector.random import Noise


class LinkRows(Protocol):
    """The rows of a link U and its staple V. A lane holds a site in `group`, and a subgroup in `along`."""

    # Of W = U V† only the diagonal is kept; the rest is made as needed.
    diagonal: Scalars

    def subgroup(self, step: Integer) -> tuple[Integer, Integer, Integer]:
        """The two rows that this step mixes, and its block of random numbers."""

    def overlap(self, i: Integer, j: Integer) -> Complex:
        """W_ij."""

    def rotate(self, i: Integer, j: Integer, a: Complex, b: Complex) -> None:
        """Multiplies these rows of U by [[a, b], [-b*, a*]]."""

    def sum_of_products(self, a: Complex, x: Complex, b: Complex, y: Complex) -> Complex:
        """a·x + b·y. How it is rounded is part of the chain that a seed gives."""


def subgroup_pass(rows: LinkRows, steps: Integer | int, mode: Integer, noise: Noise) -> None:
    """Heatbath, overheat step, overrelaxation, cooling or a walk, under the weight exp Re Tr W."""
    element = scalars_on_stack(mode.builder, 2)
    with loop(mode.builder, steps) as step:
        i, j, block = rows.subgroup(step)
        w_ii, w_jj = rows.diagonal[i], rows.diagonal[j]
        w_ij, w_ji = rows.overlap(i, j), rows.overlap(j, i)
        p, q = w_ii.conj() + w_jj, w_ji.conj() - w_ij
        su2.choose(element, p.converted(entry_type()), q.converted(entry_type()), mode, noise, block)
        a, b = element[0], element[1]
        rows.rotate(i, j, a, b)
        rows.diagonal[i] = rows.sum_of_products(a, w_ii, b, w_ji)
        rows.diagonal[j] = rows.sum_of_products(a.conj(), w_jj, -b.conj(), w_ij)
