"""The projection of NumPy matrices on a group."""

import numpy as np

from hsgen.generator.groups.family import SU
from hsgen.generator.groups.g2 import TRIPLES
from hsgen.generator.groups.group import GaugeGroup, Subgroup
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.matrices import cross_product, own_part

# Any angles with the right sum are exact; better ones only raise the acceptance.
NEWTON_STEPS = 7
G2_SWEEPS = 4


def nearest(group: GaugeGroup, staples: np.ndarray) -> np.ndarray:
    """For each V, the element W that maximises Re Tr(W V†). In G2 it is only close to that."""
    if group.family is SU:
        return _nearest_special_unitary(staples)
    if group.keeps_cross_product:
        links = orthonormalised(
            group, staples + (abs(staples).max(axis=(-1, -2), keepdims=True) == 0) * np.eye(7)
        )
        for subgroup in group.subgroups * G2_SWEEPS:
            _align(links, staples, subgroup)
        return links
    x, _, y_dag = np.linalg.svd(staples.real if group.kind is MatrixKind.REAL else staples)
    if group.kind is MatrixKind.REAL:
        x[..., -1] *= np.linalg.slogdet(x @ y_dag).sign[..., None]
    return own_part(x @ y_dag, group.kind)


def orthonormalised(group: GaugeGroup, matrices: np.ndarray) -> np.ndarray:
    """Elements of the group, by Gram-Schmidt on the rows. Gaussian matrices give the Haar measure."""
    N, rows = group.N, own_part(matrices, group.kind)
    order = np.arange(N)
    if group.kind is MatrixKind.QUATERNIONIC:
        # Each row is followed by its partner, which is orthogonal to it.
        order = order.reshape(2, -1).T.ravel()
    elif group.keeps_cross_product:
        rows[..., 3, :] = cross_product(rows[..., 0, :], rows[..., 1, :])
        order[2:4] = 3, 2
    q, r = np.linalg.qr(rows[..., order, :].mT)
    lengths = np.where(np.linalg.diagonal(r) == 0, 1, np.linalg.diagonal(r))
    rows = (q * (lengths / abs(lengths))[..., None, :]).mT[..., np.argsort(order), :]
    if group.keeps_cross_product:
        for i, j, k in TRIPLES[1:4]:
            rows[..., k, :] = cross_product(rows[..., i, :], rows[..., j, :])
    elif group.has_unit_determinant:
        rows[..., -1, :] /= np.linalg.slogdet(rows).sign[..., None]
    return own_part(rows, group.kind)


def _align(links: np.ndarray, staples: np.ndarray, subgroup: Subgroup) -> None:
    """Maximises Re Tr(U V†) within one SU(2) subgroup of a real group."""
    re, im = list(subgroup[::2]), list(subgroup[1::2])
    doublets, targets = (x[..., re, :] + 1j * x[..., im, :] for x in (links, staples))
    best = own_part(targets @ doublets.conj().mT, MatrixKind.QUATERNIONIC)
    size = np.linalg.norm(best[..., :1, :], axis=-1, keepdims=True)
    doublets = np.where(size > 0, best / np.where(size > 0, size, 1), np.eye(2)) @ doublets
    links[..., re, :], links[..., im, :] = doublets.real, doublets.imag


def _nearest_special_unitary(staples: np.ndarray) -> np.ndarray:
    """The W in SU(N) that maximises Re Tr(W V†), for V = X Σ Y†.

    X Y† has a determinant exp(iφ). Angles θ_k with Σθ = -φ remove it, at least cost when
    σ_k sin θ_k is the same for all k.
    """
    x, sigma, y_dag = np.linalg.svd(staples)
    phi = np.angle(np.linalg.slogdet(x @ y_dag).sign)[..., None]
    ratios = sigma[..., -1:] / np.maximum(sigma[..., :-1], np.finfo(float).tiny)
    # The sum of the angles is concave in the last one, so Newton's method climbs to the first solution.
    last = np.zeros_like(phi)
    for _ in range(NEWTON_STEPS):
        others = np.arcsin(ratios * np.sin(last))
        slope = 1 + (ratios * np.cos(last) / np.cos(others)).sum(-1, keepdims=True)
        last = last + (abs(phi) - last - others.sum(-1, keepdims=True)) / np.maximum(slope, 1e-3)
    angles = np.concatenate([others, abs(phi) - others.sum(-1, keepdims=True)], axis=-1)
    return (x * np.exp(-1j * np.sign(phi) * angles)[..., None, :]) @ y_dag
