"""The operations that kernels are written in.

Each has two forms. Called from Python it works on NumPy matrices, with BLAS for the products: that
is the path for large N. Called from compiled code it works on one site in each lane.
"""

from typing import Any

import numpy as np

from hsgen.generator.groups.matrices import algebra_part
from hsgen.generator.groups.projection import orthonormalised
from hsgen.runtime import dense, dense_groups
from hsgen.runtime.vector import group, matrix, minors, products, random
from hsgen.runtime.vector.binding import COMPLEX, REAL, vector_form, widest
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.inlining import jitable as jitable
from hsgen.runtime.vector.random import Noise

Matrix = Any
Number = Any


@vector_form(lambda a: a.dag(), lambda a: a.dag())
def dag(a: Matrix) -> Matrix:
    return a.conj().T


@vector_form(products.multiply, outlined=True)
def multiply(out: Matrix, a: Matrix, b: Matrix) -> None:
    """out = a·b, where out is neither."""
    np.matmul(a, b, out=out)


@vector_form(products.multiply_flagged, outlined=lambda out, *_: out.n > 2)
def multiply_flagged(
    out: Matrix,
    a: Matrix,
    a_dag: int,
    b: Matrix,
    b_dag: int,
    add: bool,
    ahead: tuple[int, ...],
) -> None:
    """A product whose daggers, and whether it is added to `out`, are known only at run time.

    Meanwhile the matrices at the addresses `ahead`, unless 0, are brought into the cache.
    """
    a, b = dag(a) if a_dag else a, dag(b) if b_dag else b
    if add:
        out += a @ b
    else:
        np.matmul(a, b, out=out)


def _scale(number: Number) -> complex:
    """NumPy's own scalars would raise a single-precision matrix to double."""
    return float(number.real) if current().kind.has_real_traces else complex(number)


@vector_form(matrix.combine)
def combine(out: Matrix, terms: tuple[tuple[Number, Matrix], ...], diagonal: Number) -> None:
    """out = Σ s·M + diagonal·1. An undaggered M may be out itself.

    Among real or quaternionic matrices, only the real parts of the numbers count.
    """
    total = _scale(terms[0][0]) * terms[0][1] if terms else 0.0
    for scale, term in terms[1:]:
        total += term if scale == 1 else _scale(scale) * term
    out[...] = total
    if diagonal:
        out.flat[:: len(out) + 1] += _scale(diagonal)


@vector_form(matrix.scale_flagged, outlined=lambda out, *_: out.n > 2)
def scale_flagged(out: Matrix, scale: Number, a: Matrix, a_dag: int, add: bool) -> None:
    """The same as `multiply_flagged`, for a number times a matrix."""
    scaled = _scale(scale) * (dag(a) if a_dag else a)
    if add:
        out += scaled
    else:
        out[...] = scaled


@vector_form(matrix.trace, COMPLEX)
def trace(a: Matrix) -> Number:
    return sum(a.diagonal().tolist(), 0j)


@vector_form(matrix.trace_product, COMPLEX)
def trace_product(a: Matrix, b: Matrix) -> Number:
    return np.einsum("ij,ji->i", a, b).sum(dtype=complex)


@vector_form(minors.multiply_for_minors)
def multiply_for_minors(out: Matrix, a: Matrix, b: Matrix) -> None:
    """As much of a product in SU(N) as `trace` and `minor_sum` read. The rest of `out` is undefined."""
    np.matmul(a, b, out=out)


@vector_form(minors.minor_sum, COMPLEX)
def minor_sum(u: Matrix) -> Number:
    """The sum of the principal 2×2 minors of U in SU(N): e_2 = ((Tr U)² - Tr U²)/2."""
    return (trace(u) ** 2 - trace_product(u, u)) / 2


@vector_form(lambda s: s.conj(), widest)
def conj(s: Number) -> Number:
    return s.conjugate()


@vector_form(lambda s: s.re, REAL)
def real(s: Number) -> Number:
    return s.real


@vector_form(lambda s: s, COMPLEX)
def as_complex(s: Number) -> Number:
    """Gives a variable one type on every branch."""
    return complex(s)


@vector_form(lambda a, b: (a < b).select(1.0, 0.0), REAL)
def is_less(a: Number, b: Number) -> Number:
    """A flag: 1 where a < b, and else 0."""
    return float(a < b)


@vector_form(lambda s: (s > 0.0).select(1.0 / s.sqrt(), 0.0), REAL)
def inverse_root(s: Number) -> Number:
    """1/√s, or 0 where s is not positive."""
    return s**-0.5 if s > 0 else 0.0


@vector_form(matrix.copy_where)
def copy_where(out: Matrix, source: Matrix, flag: Number) -> None:
    if flag:
        out[...] = source


@vector_form(random.gaussian, outlined=True)
def gaussian(out: Matrix, noise: Noise, draw: int) -> None:
    """The variance is 1 along each direction of unit norm, or for a quaternion of SU(2) in each component.

    Calls with one noise need different draws, below 256.
    """
    if current().kind.has_real_traces:
        dense_groups.own_gaussian(out, noise, draw)
        return
    out[...] = dense.normals(2 * out.size, noise, draw).view(current().complex).reshape(out.shape)


@vector_form(random.hermitian_gaussian, outlined=True)
def hermitian_gaussian(out: Matrix, noise: Noise, draw: int) -> None:
    """R ↦ (R + Rᵀ)/2 + i(R - Rᵀ)/2 maps real matrices onto Hermitian ones, and keeps the norm."""
    if current().kind.has_real_traces:
        dense_groups.own_gaussian(out, noise, draw, 1)
        return
    half = dense.normals(out.size, noise, draw).reshape(out.shape) / 2
    out.real, out.imag = half + half.T, half - half.T


@vector_form(random.antihermitian_gaussian, outlined=True)
def antihermitian_gaussian(out: Matrix, noise: Noise, draw: int) -> None:
    """Only among real or quaternionic matrices."""
    dense_groups.own_gaussian(out, noise, draw, -1)


@vector_form(random.scalar_gaussian, COMPLEX, outlined=True)
def scalar_gaussian(noise: Noise, draw: int) -> Number:
    return complex(*dense.normals(2, noise, draw))


@vector_form(random.log_uniform, REAL, outlined=True)
def log_uniform(noise: Noise, draw: int) -> Number:
    return np.log(dense.uniform(noise, draw))


@vector_form(random.coin, REAL)
def coin(noise: Noise, draw: int) -> Number:
    """A flag that is set half of the time."""
    return float(dense.uniform(noise, draw) < 0.5)


@vector_form(group.reversible_pass)
def reversible_pass(link: Matrix, staple: Matrix, mode: int, noise: Noise, backwards: Number) -> None:
    """Updates the link in each subgroup, under the weight exp Re Tr(link·staple†).

    Where the flag is set, the subgroups go in reverse order. Only a walk leaves the staple as it was.
    """
    dense_groups.subgroup_pass(link, staple, mode, noise, bool(backwards))


@jitable
def subgroup_pass(link: Matrix, staple: Matrix, mode: int, noise: Noise) -> None:
    """The name of an earlier release for a pass in the forward order."""
    reversible_pass(link, staple, mode, noise, real(0.0))


@vector_form(group.reunitarise, outlined=True)
def reunitarise(link: Matrix) -> None:
    _assign(link, orthonormalised(dense_groups.group_of(link), link))


@vector_form(group.keep_algebra)
def keep_algebra(matrix: Matrix) -> None:
    """Drops the part of an antisymmetric matrix that is outside the algebra of G2. No other group has one."""
    if (own := dense_groups.group_of(matrix)).keeps_cross_product:
        _assign(matrix, algebra_part(matrix, own))


def _assign(out: Matrix, values: Matrix) -> None:
    out[...] = values if np.iscomplexobj(out) else values.real
