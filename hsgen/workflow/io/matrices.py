"""Arrays of SU(N) matrices as they come from outside: completing, checking and rounding them."""

import numpy as np
from numpy.typing import NDArray

# Well above what single precision drifts to, and far below what misread data gives.
GROUP_TOLERANCE = 1e-3

# Shape (sites, directions, N, N).
Links = NDArray[np.complex128]


def with_last_row(rows: Links) -> Links:
    """In SU(N) each entry is the conjugate of its cofactor."""
    N = rows.shape[-1]
    cofactors = [(-1) ** (N - 1 + j) * np.linalg.det(np.delete(rows, j, axis=-1)) for j in range(N)]
    return np.concatenate([rows, np.stack(cofactors, axis=-1).conj()[..., None, :]], axis=-2)


def distance_from_group(links: Links) -> float:
    """The largest entry of U U† - 1 or of det U - 1; infinite if an entry is not finite."""
    with np.errstate(all="ignore"):
        unitarity = np.abs(links @ links.conj().swapaxes(-1, -2) - np.eye(links.shape[-1])).max()
        distance = np.maximum(unitarity, np.abs(np.linalg.det(links) - 1).max())
    return float(distance) if np.isfinite(distance) else np.inf


def in_double_precision(links: Links) -> Links:
    """The nearest SU(N) matrices to ones of single precision. Each step squares the error."""
    links = links.astype(complex)
    for _ in range(2):
        links = 1.5 * links - 0.5 * links @ links.conj().swapaxes(-1, -2) @ links
    return links / np.linalg.det(links)[..., None, None] ** (1 / links.shape[-1])
