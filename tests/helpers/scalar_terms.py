"""Terms with scalars in plain NumPy, on fields that are indexed [x, y, t, ...]."""

import numpy as np

from tests.helpers.loops import loop_matrices, steps


def dag(matrices):
    return matrices.conj().mT


def tr(*factors):
    total = factors[0]
    for factor in factors[1:]:
        total = total @ factor
    return np.linalg.trace(total)


def along(word, links, scalars, tensor=(0, 0, 0)):
    """U, and the fields at the path's end, for each site where it starts."""
    shift = np.zeros(3, int)
    for mu, _, sense in steps(word, (0, 0, 0)):
        shift[mu] += sense
    ends = {name: np.roll(values, -shift, (0, 1, 2)) for name, values in scalars.items()}
    return loop_matrices(word, links, tensor if not shift.any() else (0, 0, 0)), ends


def transformed(links, scalars, adjoint, generator):
    """After a random gauge transformation."""
    N = links.shape[-1]
    g = np.linalg.qr(generator.normal(size=(*links.shape[:3], N, N, 2)).view(complex)[..., 0]).Q
    g /= np.linalg.det(g)[..., None, None] ** (1 / N)
    moved = np.stack([g @ links[..., mu, :, :] @ dag(np.roll(g, -1, mu)) for mu in range(3)], axis=3)
    return moved, {name: g @ x @ dag(g) if name in adjoint else g @ x for name, x in scalars.items()}


def free_propagator(lattice, mass_term, hopping):
    """⟨h*(0) h(x)⟩ of one complex component under exp(hopping·Σ Re h*h' - mass_term·Σ|h|²)."""
    momenta = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in lattice), indexing="ij")
    return np.fft.ifftn(1 / (mass_term - hopping * np.cos(momenta).sum(axis=0))).real
