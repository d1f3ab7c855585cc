"""The autocorrelation time of the plaquette at weak coupling, where it can be summed exactly.

There the links are a Gaussian field. A sweep then maps the mean of each Fourier mode of the flux linearly,
and the correlation of the plaquette, which is the flux squared, goes as the square of that map.
"""

from functools import cache
from itertools import combinations

import numpy as np

# The mean over the Brillouin zone is taken over so many random momenta.
MOMENTA = 24
# A finite lattice and interactions cut the correlation off, so it is summed over 2^DOUBLINGS updates only.
DOUBLINGS = 12


@cache
def _curl(dimension: int) -> np.ndarray:
    """The matrix that takes links to fluxes, as [momentum][plane and parity][direction and parity].

    Even and odd sites are kept apart, because a sweep updates them in turn.
    """
    momenta = np.random.default_rng(0).uniform(-np.pi, np.pi, (MOMENTA, dimension))
    other_parity = np.array([[0, 1], [1, 0]])
    difference = np.exp(1j * momenta)[..., None, None] * other_parity - np.eye(2)
    planes = list(combinations(range(dimension), 2))
    curl = np.zeros((MOMENTA, len(planes), 2, dimension, 2), complex)
    for plane, (mu, nu) in enumerate(planes):
        curl[:, plane, :, nu], curl[:, plane, :, mu] = difference[:, mu], -difference[:, nu]
    return curl.reshape(MOMENTA, 2 * len(planes), 2 * dimension)


@cache
def _sweep(dimension: int, relaxation: float) -> np.ndarray:
    """The map of one sweep, in an orthonormal basis of the fluxes that links can make."""
    curl = _curl(dimension)
    basis = np.linalg.svd(curl, full_matrices=False).U[..., : 2 * (dimension - 1)]
    sweep = np.eye(basis.shape[-1])
    # Each column is the flux that the links of one direction and parity can change.
    for column in np.moveaxis(basis.conj().mT @ curl, -1, 0):
        unit = (column / np.linalg.norm(column, axis=-1, keepdims=True))[..., None]
        sweep = sweep - relaxation * unit @ (unit.conj().mT @ sweep)
    return sweep


@cache
def free_field_tau(dimension: int, share: float, relaxation: float, overrelax: int, redraw: bool) -> float:
    """τ_int in updates, each of which is a thermal sweep and `overrelax` overrelaxations.

    `relaxation` is the mean step of a link in the thermal sweep, in units of the distance to its best
    place: 1 for a heatbath, and 2 for a reflection. `share` is the part of the restoring force that comes
    from the action. The rest comes from the auxiliaries, which pull the flux back to its value at their draw.
    """
    identity = np.eye(2 * (dimension - 1))
    update = centre = identity
    for sweep in range(1 + overrelax):
        if sweep == 0 or redraw:
            centre = (1 - share) * update
        update = centre + _sweep(dimension, 2.0 if sweep else relaxation) @ (update - centre)
    # Σ_t M^t (M^t)†, where each step doubles the number of terms.
    total = identity
    with np.errstate(under="ignore"):
        for _ in range(DOUBLINGS):
            total, update = total + update @ total @ update.conj().mT, update @ update
    return float(np.trace(total, axis1=-2, axis2=-1).real.mean() / len(identity) - 0.5)
