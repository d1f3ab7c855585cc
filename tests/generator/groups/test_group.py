"""The record of SU(N), against matrices."""

import pickle
import sys
from itertools import combinations

import numpy as np
import pytest

from hsgen.generator.groups.group import special_unitary
from hsgen.generator.groups.invariants import in_elementary
from hsgen.generator.groups.projection import nearest
from hsgen.generator.groups.representation import parse_representation
from tests.helpers.production import ROOT, finished, random_special_unitary

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@pytest.mark.parametrize("N", [2, 3, 4, 5, 8, 9, 17, 33])
def test_every_pair_of_rows_is_a_subgroup_once(N):
    assert sorted(special_unitary(N).subgroups) == list(combinations(range(N), 2))


@pytest.mark.parametrize("N", range(2, 10))
def test_flipping_the_rows_reverses_the_order_of_subgroups_that_share_a_row(N):
    order = special_unitary(N).subgroups
    flipped = [(N - 1 - j, N - 1 - i) for i, j in order]
    for row in range(N):
        assert [pair for pair in flipped if row in pair] == [pair for pair in order[::-1] if row in pair]


@pytest.mark.parametrize("N", range(2, 6))
def test_the_subgroups_span_the_algebra(N):
    group = special_unitary(N)
    generators = np.zeros((len(group.subgroups), 3, N, N), complex)
    for three, rows in zip(generators, group.subgroups, strict=True):
        three[np.ix_(range(3), rows, rows)] = PAULI
    assert np.linalg.matrix_rank(generators.reshape(-1, N * N)) == group.dimension


@pytest.mark.parametrize("N", range(2, 6))
def test_what_the_record_says_is_true_of_a_random_element(N):
    group, (u,) = special_unitary(N), random_special_unitary((1,), N, seed=N)
    assert group.has_real_traces == (abs(np.trace(u).imag) < 1e-12)
    assert group.is_quaternion == (N == 2 and np.allclose(u[1], u[0, ::-1].conj() * [-1, 1]))
    assert group.last_row_follows == (N == 3 and np.allclose(u[2], np.cross(u[0], u[1]).conj()))
    phases = np.exp(2j * np.pi * np.arange(60) / 60)
    assert group.centre_order == sum(np.isclose(np.linalg.det(z * u), 1) for z in phases)


def test_characters_and_identities_are_those_of_the_group():
    su3, antisymmetric = special_unitary(3), parse_representation("(1,1)")
    assert su3.character(antisymmetric) == {(-1,): 1}
    # Tr U² = (Tr U)² - 2 Tr U†.
    assert in_elementary({(2,): 1}, 3) == {(1, 1): 1, (-1,): -2}


def test_the_nearest_special_unitary_matrix_is_a_maximum():
    rng = np.random.default_rng(0)
    staples = rng.normal(size=(200, 4, 4)) + 1j * rng.normal(size=(200, 4, 4))
    staples[0], staples[1, 0] = 0, 0
    best = nearest(special_unitary(4), staples)
    np.testing.assert_allclose(np.linalg.det(best), 1, atol=1e-12)
    w = best @ staples.conj().mT
    gradient = w - w.conj().mT
    assert np.abs(gradient - np.linalg.trace(gradient)[:, None, None] * np.eye(4) / 4).max() < 1e-5
    others = random_special_unitary((300, 1), 4, 1)
    assert (np.linalg.trace(others @ staples.conj().mT).real <= np.linalg.trace(w).real).all()


def test_a_record_reaches_another_process_unchanged():
    group = special_unitary(3)
    assert {group: "found"}[pickle.loads(pickle.dumps(group))] == "found"


def test_the_record_is_light_to_import():
    script = (
        "import sys, hsgen.generator.groups.group; print(*{'numba', 'numpy', 'sympy'} & set(sys.modules))"
    )
    assert finished(sys.executable, "-c", script, cwd=ROOT)[:2] == (0, "\n")
