"""Moves within SU(N) on lanes: the pass over its subgroups, and reunitarisation."""

from llvmlite import ir
from numba.core import cgutils

from hsgen.generator.groups.group import Subgroup
from hsgen.runtime import modes
from hsgen.runtime.vector import su2
from hsgen.runtime.vector.control import loop, when
from hsgen.runtime.vector.format import current_group
from hsgen.runtime.vector.lanes import DOUBLE, WORD, Complex, Integer, Real, as_complex, as_integer
from hsgen.runtime.vector.matrix import dot, flip_rows
from hsgen.runtime.vector.memory import Matrix, on_stack, scalars_on_stack
from hsgen.runtime.vector.random import Noise
from hsgen.runtime.vector.subgroups import rows_of, subgroup_pass


def _rotate(u: Matrix, i: Integer, j: Integer, a: Complex, b: Complex) -> None:
    for k in range(u.n):
        u[i, k], u[j, k] = su2.apply(a, b, u[i, k], u[j, k])


def _row_product(u: Matrix, i: Integer | int, v: Matrix, j: Integer | int) -> Complex:
    return dot(u.n, lambda k: (u[i, k], v[j, k].conj()))


def _update_quaternion(u: Matrix, staple: Matrix, mode: Integer, noise: Noise) -> None:
    """SU(2) is its own subgroup, and the first row of U V† says all."""
    element = scalars_on_stack(u.builder, 2)
    w_00, w_01 = (_row_product(u, 0, staple, j) for j in range(2))
    su2.choose(element, w_00.conj() * 2.0, w_01 * -2.0, mode, noise, as_integer(u.builder, 0))
    u[0, 0], u[0, 1] = [su2.apply(element[0], element[1], u[0, k], u[1, k])[0] for k in range(2)]


class _SiteRows:
    """The `LinkRows` of one site in each lane. All lanes take the group's subgroups in turn."""

    def __init__(self, u: Matrix, staple: Matrix, subgroups: tuple[Subgroup, ...]) -> None:
        self.u, self.staple, module = u, staple, u.builder.module
        table = ir.Constant(ir.ArrayType(ir.ArrayType(WORD, 2), len(subgroups)), subgroups)
        self.table = cgutils.global_constant(module, module.get_unique_name("subgroups"), table)
        self.diagonal = scalars_on_stack(u.builder, u.n)
        with loop(u.builder, u.n) as i:
            self.diagonal[i] = _row_product(u, i, staple, i)

    def overlaps(self, step: Integer) -> list[Complex]:
        u, v, (i, j) = self.u, self.staple, rows_of(self.table, step)
        return [self.diagonal[i], self.diagonal[j], _row_product(u, i, v, j), _row_product(u, j, v, i)]

    def noise_block(self, step: Integer) -> Integer:
        return step

    def rotate(self, step: Integer, a: Complex, b: Complex, w_ii: Complex, w_jj: Complex) -> None:
        i, j = rows_of(self.table, step)
        _rotate(self.u, i, j, a, b)
        self.diagonal[i], self.diagonal[j] = w_ii, w_jj

    def sum_of_products(self, a: Complex, x: Complex, b: Complex, y: Complex) -> Complex:
        return (a * x).plus_product(b, y)


def reversible_pass(u: Matrix, staple: Matrix, mode: Integer, noise: Noise, backwards: Real) -> None:
    with when((backwards > 0.5).any()):
        flip_rows(u, backwards)
        flip_rows(staple, backwards)
    if u.quaternion:
        _update_quaternion(u, staple, mode, noise)
    else:
        subgroups = current_group().subgroups
        subgroup_pass(_SiteRows(u, staple, subgroups), len(subgroups), mode, noise)
    with when((backwards > 0.5).any()):
        flip_rows(u, backwards)
        with when(mode.equals(modes.WALK)):
            flip_rows(staple, backwards)


def _determinant_phase(u: Matrix) -> Complex:
    """Rotations of determinant 1 make a copy triangular, with a positive diagonal up to its last entry."""
    builder, n = u.builder, u.n
    copy = Matrix(builder, on_stack(builder, 2 * n * n).value, n)
    with loop(builder, n * n) as k:
        copy.entries[k] = u.entries[k]
    with loop(builder, n - 1) as i, loop(builder, n, i + 1) as j:
        square = copy[i, i].norm2() + copy[j, i].norm2()
        empty = square < su2.negligible()
        inverse = 1.0 / empty.select(1.0, square).sqrt()
        a = empty.select(as_complex(builder, 1.0), copy[i, i].conj() * inverse)
        _rotate(copy, i, j, a, copy[j, i].conj() * inverse)
    last = copy[n - 1, n - 1]
    return last * (1.0 / last.converted(DOUBLE).norm2().sqrt())


def _inverse_length(u: Matrix, i: Integer | int) -> Real:
    """In double precision, since near 1 a root and its inverse round upwards on average."""
    return 1.0 / _row_product(u, i, u, i).re.converted(DOUBLE).sqrt()


def reunitarise(u: Matrix) -> None:
    """Gram-Schmidt on the rows; the last row then takes up the determinant."""
    builder, n = u.builder, u.n
    if u.quaternion:
        inverse = _inverse_length(u, 0)
        u[0, 0], u[0, 1] = u[0, 0] * inverse, u[0, 1] * inverse
        return
    with loop(builder, n) as i:
        with loop(builder, i) as j:
            overlap = -_row_product(u, i, u, j)
            for k in range(n):
                u[i, k] = u[i, k].plus_product(overlap, u[j, k])
        inverse = _inverse_length(u, i)
        for k in range(n):
            u[i, k] = u[i, k] * inverse
    phase = _determinant_phase(u).conj()
    for k in range(n):
        u[n - 1, k] = u[n - 1, k] * phase
