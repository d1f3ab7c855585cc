"""NumPy matrices and a group: which lie in it, its algebra, and its diagonal elements.

Arrays are complex, with the shape (..., N, N), for every group.
"""

from functools import cache

import numpy as np

from hsgen.generator.groups.family import FAMILIES, SU
from hsgen.generator.groups.g2 import TRIPLES
from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.kinds import MatrixKind


def dagger(matrices: np.ndarray) -> np.ndarray:
    return matrices.conj().swapaxes(-1, -2)


def partner_rows(rows: np.ndarray) -> np.ndarray:
    """In a quaternionic matrix, those N/2 further down: (a, b) ↦ (-b*, a*). Twice, that changes the sign."""
    left, right = np.split(rows.conj(), 2, axis=-1)
    return np.concatenate([-right, left], axis=-1)


def with_lower_half(upper: np.ndarray) -> np.ndarray:
    return np.concatenate([upper, partner_rows(upper)], axis=-2)


def upper_half(matrices: np.ndarray) -> np.ndarray:
    """That of the nearest quaternionic matrices."""
    upper, lower = np.split(matrices, 2, axis=-2)
    return (upper - partner_rows(lower)) / 2


def own_part(matrices: np.ndarray, kind: MatrixKind) -> np.ndarray:
    """The nearest matrices of this kind."""
    if kind is MatrixKind.QUATERNIONIC:
        return with_lower_half(upper_half(matrices))
    return matrices.real + 0j if kind is MatrixKind.REAL else matrices


@cache
def three_form() -> np.ndarray:
    form = np.zeros((7, 7, 7))
    for i, j, k in TRIPLES:
        form[[i, j, k], [j, k, i], [k, i, j]] = 1
    return form - form.swapaxes(0, 1)


def cross_product(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Of vectors with seven components."""
    return (x[..., :, None] * y[..., None, :]).reshape(*x.shape[:-1], 49) @ three_form().reshape(49, 7)


def algebra_part(matrices: np.ndarray, group: GaugeGroup) -> np.ndarray:
    """The nearest elements of the group's algebra, which are anti-Hermitian."""
    part = own_part(matrices - dagger(matrices), group.kind) / 2
    if group.family is SU:
        return part - np.linalg.trace(part)[..., None, None] * np.eye(group.N) / group.N
    if group.keeps_cross_product:
        outside = np.einsum("ijk,...jk->...i", three_form(), part)
        return part - np.einsum("ijk,...i->...jk", three_form(), outside) / 6
    return part


def distance_from(group: GaugeGroup, matrices: np.ndarray) -> float:
    """The largest entry by which any equation that defines the group fails; infinite if one is not finite."""
    with np.errstate(all="ignore"):
        misses = [matrices @ dagger(matrices) - np.eye(group.N)]
        if group.kind.has_real_traces:
            misses.append(matrices - own_part(matrices, group.kind))
        if group.has_unit_determinant:
            misses.append(np.linalg.det(matrices) - 1)
        if group.keeps_cross_product:
            i, j, k = np.transpose(TRIPLES)
            misses.append(cross_product(matrices[..., i, :], matrices[..., j, :]) - matrices[..., k, :])
        distance = np.max([np.abs(miss).max(initial=0.0) for miss in misses])
    return float(distance) if np.isfinite(distance) else np.inf


def smallest_group(matrices: np.ndarray, tolerance: float) -> GaugeGroup | None:
    """That of fewest dimensions which holds them all."""
    N = matrices.shape[-1]
    groups = sorted((GaugeGroup(x, N) for x in FAMILIES if x.has_size(N)), key=lambda x: x.dimension)
    return next((group for group in groups if distance_from(group, matrices) <= tolerance), None)


def along_torus(group: GaugeGroup, angles: np.ndarray) -> np.ndarray:
    """The nearest angles (..., N) that the eigenvalues of the group can have."""
    if group.kind.has_real_traces:
        basis = torus_basis(group)
        return angles @ basis.T @ basis
    return angles - angles.mean(axis=-1, keepdims=True) if group.has_unit_determinant else angles


@cache
def torus_basis(group: GaugeGroup) -> np.ndarray:
    """Orthonormal rows that span those angles."""
    return np.linalg.qr(np.array(group.family.torus(group.N), float).T).Q.T


def with_eigenvalues(group: GaugeGroup, eigenvalues: np.ndarray) -> np.ndarray:
    """Commuting matrices with these eigenvalues (..., N), which are in the order of `GroupFamily.torus`.

    Those of an element of the group give such an element, and those of its algebra one of the algebra.
    """
    N, half = group.N, group.N // 2
    if group.kind is not MatrixKind.REAL:
        return eigenvalues[..., None] * np.eye(N, dtype=complex)
    # A real matrix turns pairs of rows. In G2 they are those that the cross product with the last row pairs.
    pairs = (
        np.argwhere(three_form()[-1] > 0).T
        if group.keeps_cross_product
        else np.arange(2 * half).reshape(2, -1)
    )
    vectors = np.zeros((N, N), complex)
    vectors[-1, -1] = N % 2
    for columns, phase in ((np.arange(half), 1j), (half + np.arange(half), -1j)):
        vectors[pairs[0], columns], vectors[pairs[1], columns] = 0.5**0.5, phase * 0.5**0.5
    return (vectors * eigenvalues[..., None, :]) @ dagger(vectors)


def winding_angles(group: GaugeGroup, matrices: np.ndarray) -> np.ndarray:
    """The angle of each element's part in U(1): that of the determinant, or in SO(2) of the rotation."""
    if group.kind is MatrixKind.REAL:
        return np.arctan2(matrices[..., 0, 1].real, matrices[..., 0, 0].real)
    return np.angle(matrices[..., 0, 0] if group.N == 1 else np.linalg.det(matrices))
