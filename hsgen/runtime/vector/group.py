"""Moves within the group on lanes: the pass over its subgroups, and the way back from rounding errors."""

from hsgen.generator.groups.g2 import TRIPLES, cross_terms
from hsgen.generator.groups.group import Subgroup
from hsgen.runtime import modes
from hsgen.runtime.vector import circle, real_rows, su2
from hsgen.runtime.vector.control import loop, when
from hsgen.runtime.vector.entries import Entry, as_entry, selected, sum_of_products
from hsgen.runtime.vector.format import current_group
from hsgen.runtime.vector.lanes import (
    DOUBLE,
    Complex,
    Integer,
    Mask,
    Real,
    as_complex,
    as_integer,
    entry_type,
)
from hsgen.runtime.vector.matrix import dot, flip_rows, trace_product
from hsgen.runtime.vector.memory import Matrix, entries_on_stack, scalars_on_stack
from hsgen.runtime.vector.random import Noise
from hsgen.runtime.vector.subgroups import constant_table, rows_of, subgroup_pass


def _rotate(u: Matrix, i: Integer, j: Integer, a: Complex, b: Complex) -> None:
    for k in range(u.n):
        u[i, k], u[j, k] = su2.apply(a, b, u[i, k], u[j, k])


def _row_product(u: Matrix, i: Integer | int, v: Matrix, j: Integer | int) -> Entry:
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
        self.u, self.staple, self.table = u, staple, constant_table(u.builder, subgroups)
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


def _turn_phase(u: Matrix, staple: Matrix, mode: Integer, noise: Noise, lanes: Mask | None = None) -> None:
    """That of the whole matrix, in these lanes or else in all."""
    builder, element = u.builder, scalars_on_stack(u.builder, 1)
    p = staple[0, 0] * u[0, 0].conj() if u.n == 1 else trace_product(staple, u.dag()).converted(entry_type())
    circle.choose(element, p, mode, noise, as_integer(builder, len(current_group().subgroups)))
    phase = element[0] if lanes is None else lanes.select(element[0], as_complex(builder, 1.0))
    with loop(builder, u.size) as k:
        u.entries[k] = u.entries[k] * phase


def reversible_pass(u: Matrix, staple: Matrix, mode: Integer, noise: Noise, backwards: Real) -> None:
    group, is_backwards = current_group(), backwards > 0.5
    if group.kind.has_real_traces:
        real_rows.reversible_pass(u, staple, mode, noise, backwards)
    elif not group.circles:
        _pass_over_pairs(u, staple, mode, noise, backwards)
    elif not group.subgroups:
        _turn_phase(u, staple, mode, noise)
    else:
        with when(is_backwards.any()):
            _turn_phase(u, staple, mode, noise, is_backwards)
        _pass_over_pairs(u, staple, mode, noise, backwards)
        _turn_phase(u, staple, mode, noise, ~is_backwards)


def _pass_over_pairs(u: Matrix, staple: Matrix, mode: Integer, noise: Noise, backwards: Real) -> None:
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


def _determinant_phase(u: Matrix) -> Entry:
    """Rotations of determinant 1 make a copy triangular, with a positive diagonal up to its last entry."""
    builder, n = u.builder, u.n
    copy = Matrix(builder, entries_on_stack(builder, n * n).value, n)
    with loop(builder, n * n) as k:
        copy.entries[k] = u.entries[k]
    with loop(builder, n - 1) as i, loop(builder, n, i + 1) as j:
        square = copy[i, i].norm2() + copy[j, i].norm2()
        empty = square < su2.negligible()
        inverse = 1.0 / empty.select(1.0, square).sqrt()
        a = selected(empty, as_entry(builder, 1.0), copy[i, i].conj() * inverse)
        _rotate(copy, i, j, a, copy[j, i].conj() * inverse)
    last = copy[n - 1, n - 1]
    return last * (1.0 / last.converted(DOUBLE).norm2().sqrt())


def _inverse_length(u: Matrix, i: Integer | int) -> Real:
    """In double precision, since near 1 a root and its inverse round upwards on average."""
    return 1.0 / _row_product(u, i, u, i).re.converted(DOUBLE).sqrt()


def _take_out(u: Matrix, i: Integer | int, j: Integer | int) -> None:
    """Makes row i orthogonal to row j."""
    overlap = -_row_product(u, i, u, j)
    for k in range(u.n):
        u[i, k] = u[i, k].plus_product(overlap, u[j, k])


def _normalise(u: Matrix, i: Integer | int) -> None:
    inverse = _inverse_length(u, i)
    for k in range(u.n):
        u[i, k] = u[i, k] * inverse


def _cross_rows(u: Matrix, i: int, j: int, row: int) -> None:
    for k in range(u.n):
        terms = [pair for a, b in cross_terms(k) for pair in ((u[i, a], u[j, b]), (-u[i, b], u[j, a]))]
        u[row, k] = sum_of_products(terms)
    _normalise(u, row)


def _back_into_g2(u: Matrix) -> None:
    """The first three rows fix the others by cross products. The third must be orthogonal to the fourth."""
    for i, earlier in enumerate(((), (0,), (0, 1, 3))):
        if i == 2:
            _cross_rows(u, *TRIPLES[0])
        for j in earlier:
            _take_out(u, i, j)
        _normalise(u, i)
    for triple in TRIPLES[1:4]:
        _cross_rows(u, *triple)


def reunitarise(u: Matrix) -> None:
    """Gram-Schmidt on the rows; the last row then takes up the determinant, where that must be 1."""
    builder, n, group = u.builder, u.n, current_group()
    if u.quaternion:
        _normalise(u, 0)
        return
    if group.keeps_cross_product:
        _back_into_g2(u)
        return
    with loop(builder, n) as i:
        with loop(builder, i) as j:
            _take_out(u, i, j)
        _normalise(u, i)
    if group.has_unit_determinant and not group.is_pseudoreal:
        phase = _determinant_phase(u).conj()
        for k in range(n):
            u[n - 1, k] = u[n - 1, k] * phase


def keep_algebra(matrix: Matrix) -> None:
    """An antisymmetric A is in the algebra of G2 if each Σ A_ij over the `cross_terms` of a k is 0."""
    for k in range(matrix.n) if current_group().keeps_cross_product else ():
        first, second, third = (matrix[pair] for pair in cross_terms(k))
        mean = (first + second + third) * (1 / 3)
        for (i, j), entry in zip(cross_terms(k), (first, second, third), strict=True):
            matrix[i, j], matrix[j, i] = entry - mean, mean - entry
