"""Overrelaxation and cooling in the whole of SU(N), by singular value decomposition."""

import numpy as np

from hsgen.runtime.fields import Field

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


def _accept(
    links: np.ndarray, trials: np.ndarray, staples: np.ndarray, threshold: np.ndarray | float
) -> np.ndarray:
    gain = np.einsum("...ij,...ij", trials - links, staples.conj()).real
    return np.where((gain > threshold)[..., None, None], trials, links)


def overrelax(links: np.ndarray, staples: np.ndarray, log_uniform: np.ndarray) -> np.ndarray:
    """U → W U† W keeps the Haar measure and is its own inverse, but the angles θ change the action a little.

    A Metropolis step makes it exact (de Forcrand and Jahn, hep-lat/0503041).
    """
    centre = nearest_special_unitary(staples)
    return _accept(links, centre @ links.conj().mT @ centre, staples, log_uniform)


def cool(links: np.ndarray, staples: np.ndarray) -> np.ndarray:
    return _accept(links, nearest_special_unitary(staples), staples, 0.0)


def move(link: Field, staple: Field, threshold: Field, cells: np.ndarray, cooling: bool) -> None:
    """Cools or overrelaxes the links of these cells, given their staples and the logarithms of uniforms."""
    index = link.index(cells)
    if cooling:
        link.put(index, cool(link.get(index), staple.get(index)))
    else:
        link.put(index, overrelax(link.get(index), staple.get(index), threshold.get(index).real))
