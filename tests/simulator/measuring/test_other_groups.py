"""The flow and the charge of U(N), SO(N), Sp(N) and G2, against plain NumPy and against SU(2)."""

from itertools import permutations

import numpy as np
import pytest
from scipy.linalg import block_diag

import hsgen
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers import groups
from tests.helpers.chains import links_of, set_links, theory
from tests.helpers.production import dagger
from tests.simulator.measuring.test_flow import expm, flowed
from tests.simulator.measuring.test_observables import rectangle

pytestmark = pytest.mark.slow
PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def force(name, links):
    out = np.zeros_like(links)
    for mu, nu in permutations(range(links.shape[-3]), 2):
        loop, side = rectangle(links, mu, nu), links[..., nu, :, :]
        out[..., mu, :, :] += loop + np.roll(dagger(side) @ dagger(loop) @ side, 1, nu)
    return -groups.in_algebra(name, out)


@pytest.mark.parametrize("name", ["U(1)", "U(3)", "SO(3)", "Sp(4)", "G2"])
def test_a_step_of_the_flow_is_lueschers_in_the_groups_algebra(name):
    field = GaugeField(theory(None, "4x2x3x4", {"F": 1.0}, gauge_group=name), 1)
    set_links(field, links := groups.random_elements(name, (4, 2, 3, 4, 4)))
    z0 = 0.1 * force(name, links)
    z1 = 0.1 * force(name, links := expm(z0 / 4) @ links)
    z2 = 0.1 * force(name, links := expm(8 / 9 * z1 - 17 / 36 * z0) @ links)
    flowed(field, 0.1, flow_step=0.1)
    np.testing.assert_allclose(
        links_of(field), expm(3 / 4 * z2 - 8 / 9 * z1 + 17 / 36 * z0) @ links, atol=1e-12
    )


def real_form(u):
    return np.kron(u.real, np.eye(2)) + np.kron(u.imag, [[0, -1], [1, 0]])


def placed(block, rows, N):
    matrix = np.eye(N, dtype=complex)
    matrix[np.ix_(rows, rows)] = block
    return matrix


EMBEDDINGS = {
    "U(3)": lambda u: block_diag(u, 1),
    "SO(3)": lambda u: np.einsum("aij,jk,bkl,li->ab", PAULI, u, PAULI, dagger(u)) / 2,
    "SO(5)": lambda u: block_diag(real_form(u), 1),
    "Sp(4)": lambda u: placed(u, (0, 2), 4),
    "G2": lambda u: placed(real_form(u), (4, 5, 2, 6), 7),
}


@pytest.mark.parametrize("name", EMBEDDINGS)
def test_a_field_of_the_smallest_su2_keeps_its_charge(name):
    """Such a charge is of third order in the field, and the clover of SO(3) differs at the fourth."""
    links = groups.random_elements("SU(2)", (4, 4, 4, 4, 4), size=1e-4)
    embedded = np.vectorize(EMBEDDINGS[name], signature="(2,2)->(n,n)")(links) + 0j
    ours, theirs = (
        hsgen.measure(embedded, gauge_group=name, topology=True),
        hsgen.measure(links, topology=True),
    )
    assert ours.observables["charge"] == pytest.approx(theirs.observables["charge"], rel=0.01, abs=0)


@pytest.mark.parametrize(("name", "charge"), [("U(1)", 3), ("U(3)", -2)])
def test_the_winding_number_in_two_dimensions(name, charge):
    N, (t, x) = groups.group_named(name).N, np.indices((8, 8))
    links = np.tile(np.eye(N, dtype=complex), (8, 8, 2, 1, 1))
    links[..., 1, 0, 0] = np.exp(2j * np.pi * charge * x / 64)
    links[..., 0, 0, 0] = np.exp(-2j * np.pi * charge * t * (x == 7) / 8)
    assert hsgen.measure(links, gauge_group=name, topology=True).observables["charge"] == charge
