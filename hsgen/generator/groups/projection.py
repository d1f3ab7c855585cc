"""The projection of NumPy matrices on a group, by singular value decomposition."""

import numpy as np

# Any angles with the right sum are exact; better ones only raise the acceptance.
NEWTON_STEPS = 7


def nearest_special_unitary(staples: np.ndarray) -> np.ndarray:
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
