"""The groups in plain NumPy, from their definitions: algebras, random elements and Weyl's formulas."""

from functools import cache
from itertools import permutations, product

import numpy as np
from scipy.linalg import expm, null_space

from hsgen.generator.groups.group import GaugeGroup
from hsgen.generator.groups.names import parse_family

TRIPLES = (0, 1, 3), (1, 2, 4), (2, 3, 5), (3, 4, 6), (4, 5, 0), (5, 6, 1), (6, 0, 2)


def group_named(name):
    return GaugeGroup(*parse_family(name))


def _split(name):
    return ("G", 7) if name == "G2" else (name.partition("(")[0], int(name.partition("(")[2][:-1]))


def omega(N):
    return np.kron([[0, 1], [-1, 0]], np.eye(N // 2))


def _sign(order):
    return round(np.linalg.det(np.eye(len(order))[list(order)]))


def three_form():
    form = np.zeros((7, 7, 7))
    for triple, order in product(TRIPLES, permutations(range(3))):
        form[tuple(triple[k] for k in order)] = _sign(order)
    return form


def _equations(family, x):
    """They vanish in the algebra."""
    yield x + x.conj().T
    if family == "SU":
        yield x.trace()
    if family in ("SO", "G"):
        yield x.imag
    if family == "Sp":
        yield x.T @ omega(len(x)) + omega(len(x)) @ x
    if family == "G":
        yield sum(np.moveaxis(np.tensordot(x, three_form(), (1, k)), 0, k) for k in range(3))


@cache
def algebra(name):
    """An orthonormal basis."""
    family, N = _split(name)
    units = np.eye(2 * N * N).view(complex).reshape(-1, N, N)
    misses = np.array([np.concatenate([np.ravel(y) + 0j for y in _equations(family, x)]) for x in units])
    return np.tensordot(null_space(misses.view(float).T).T, units, 1)


def in_algebra(name, matrices):
    return np.tensordot(np.einsum("aij,...ij->...a", algebra(name).conj(), matrices).real, algebra(name), 1)


def random_elements(name, shape, seed=0, size=3.0):
    basis = algebra(name)
    return expm(size * np.tensordot(np.random.default_rng(seed).normal(size=(*shape, len(basis))), basis, 1))


def distance(name, matrices):
    """The largest entry by which an equation of the group fails."""
    (family, N), u = _split(name), np.asarray(matrices, complex)
    misses = [u @ u.conj().mT - np.eye(N), (np.linalg.det(u) - 1) * (family != "U")]
    misses += (
        [u.imag] if family in ("SO", "G") else [u.mT @ omega(N) @ u - omega(N)] if family == "Sp" else []
    )
    if family == "G":
        misses.append(np.einsum("ijk,...ai,...bj,...ck->...abc", three_form(), u, u, u) - three_form())
    return max(np.abs(miss).max() for miss in misses)


def rank(name):
    family, N = _split(name)
    return {"U": N, "G": 2}.get(family, N // 2)


def _coordinates(name, angles):
    return np.concatenate([angles, -angles.sum(-1, keepdims=True)], -1) if name == "G2" else angles


def eigenvalues(name, angles):
    (family, N), phases = _split(name), np.exp(1j * _coordinates(name, angles))
    one = np.ones((*angles.shape[:-1], N % 2))
    return phases if family == "U" else np.concatenate([phases, phases.conj(), one], -1)


def _alternant(name, weight, angles):
    """The sum over the Weyl group, for this highest weight plus ρ."""
    (family, N), r = _split(name), rank(name)
    rho = (
        np.array([2, 0, -1])
        if family == "G"
        else np.arange(r)[::-1] + {"Sp": 1, "SO": N % 2 / 2}.get(family, 0)
    )
    flips = {"U": [(1,) * r], "G": [(1, 1, 1), (-1, -1, -1)]}.get(family) or product((1, -1), repeat=r)
    total, angles = 0, _coordinates(name, angles)
    for flip, order in product(flips, permutations(range(len(rho)))):
        # In G2 the inversion is a rotation of the plane, and in SO(2r) only rotations change signs.
        sign = 1 if family == "G" else np.prod(flip)
        if sign == 1 or family != "SO" or N % 2:
            total = total + sign * _sign(order) * np.exp(1j * angles @ ((weight + rho)[list(order)] * flip))
    return total


def weyl_character(name, rows, angles, anti_rows=()):
    """A diagram of SO(2r) with r rows is two representations. G2's labels a, b are (a + b, b)."""
    (family, N), r = _split(name), rank(name)
    weight = np.array([*rows, *[0] * (r - len(rows) - len(anti_rows)), *(-x for x in anti_rows[::-1])])
    weights = [np.array([weight[0], 0, -weight[1]]) if family == "G" else weight]
    if family == "SO" and 2 * len(rows) == N:
        weights.append(weight * [*[1] * (r - 1), -1])
    return sum(_alternant(name, x, angles) for x in weights) / _alternant(name, 0, angles)


def plane_means(name, couplings):
    """Of each χ/d in two dimensions. The couplings are by diagram, with its dimension: {(rows, d): β}."""
    points = {1: 400, 2: 80, 3: 36}[rank(name)]
    # The offsets keep the denominator from vanishing.
    axes = [2 * np.pi * (np.arange(points) + 0.37 * np.sqrt(k + 1)) / points for k in range(rank(name))]
    angles = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, rank(name))
    values = {key: weyl_character(name, key[0], angles).real / key[1] for key in couplings}
    weights = np.abs(_alternant(name, 0, angles)) ** 2 * np.exp(
        sum(x * values[k] for k, x in couplings.items())
    )
    return {key: np.average(x, weights=weights) for key, x in values.items()}


def random_of_kind(kind, N, rng):
    """A real, complex or quaternionic matrix."""
    matrix = rng.normal(size=(N, N)) + 1j * rng.normal(size=(N, N))
    if kind == "quaternionic":
        return matrix + omega(N) @ matrix.conj() @ omega(N).T
    return matrix.real + 0j if kind == "real" else matrix
