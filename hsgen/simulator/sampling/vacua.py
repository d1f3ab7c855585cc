"""Ordered starts: a matrix for each direction, such that the action is least."""

from functools import reduce
from itertools import combinations
from math import gcd, prod

import numpy as np

from hsgen.errors import InputError
from hsgen.generator.groups.group import GaugeGroup, MatrixKind
from hsgen.generator.groups.matrices import distance_from, with_eigenvalues
from hsgen.generator.theory.theory import Theory


def _normal_form(tensor: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Integers e_k and a matrix T such that tensor = T·diag([[0, e_k], [-e_k, 0]], ...)·Tᵀ."""
    n, size = tensor.copy(), len(tensor)
    basis = np.eye(size, dtype=object)

    def add(target: int, source: int, times: int) -> None:
        n[target] += times * n[source]
        n[:, target] += times * n[:, source]
        basis[:, source] -= times * basis[:, target]

    def swap(i: int, j: int) -> None:
        n[[i, j]] = n[[j, i]]
        n[:, [i, j]] = n[:, [j, i]]
        basis[:, [i, j]] = basis[:, [j, i]]

    blocks: list[int] = []
    while entries := [pair for pair in combinations(range(2 * len(blocks), size), 2) if n[pair]]:
        a, b = 2 * len(blocks), 2 * len(blocks) + 1
        i, j = min(entries, key=lambda pair: abs(n[pair]))
        swap(a, i)
        swap(b, j)
        for k in range(b + 1, size):
            add(k, b, -(n[a, k] // n[a, b]))
            add(k, a, -(n[b, k] // n[b, a]))
        if n[a : b + 1, b + 1 :].any():
            continue
        # Each block must divide the next, or the eaters would be larger than they need be.
        stray = next((k for k, m in combinations(range(b + 1, size), 2) if n[k, m] % n[a, b]), None)
        if stray is None:
            blocks.append(n[a, b])
        else:
            add(a, stray, 1)
    return blocks, basis


def _special(matrix: np.ndarray) -> np.ndarray:
    return matrix * np.exp(-1j * np.angle(np.linalg.slogdet(matrix).sign) / len(matrix))


def _evenly_spaced(group: GaugeGroup) -> np.ndarray:
    N = group.N
    if not group.kind.has_real_traces:
        return _special(np.diag(np.exp(2j * np.pi * np.arange(N) / N)))
    torus = np.array(group.family.torus(N))
    turns = np.arange(len(torus)) + (1 if N % 2 else 0.5)
    return with_eigenvalues(group, np.exp(2j * np.pi * turns @ torus / N))


def centre_symmetric_lines(theory: Theory) -> list[np.ndarray]:
    """Evenly spaced eigenvalues in each deformed direction, or else in the last one."""
    directions = theory.deformed_directions or [theory.dimension - 1]
    clock = _evenly_spaced(theory.group)
    return [clock if mu in directions else np.eye(theory.N) for mu in range(theory.dimension)]


def twist_eaters(theory: Theory) -> list[np.ndarray]:
    """Γ_μ in the group with exp(2πi n_μν/N) Γ_μ Γ_ν Γ_μ† Γ_ν† = 1, built from clock and shift matrices.

    For the twist -1 those are real. In Sp(N), the first two span a quaternion.
    """
    group, tensor = theory.group, np.zeros((theory.dimension,) * 2, dtype=object)
    N = group.N
    for (mu, nu), n in zip(theory.planes, theory.twist, strict=False):
        tensor[mu, nu], tensor[nu, mu] = n % N, -(n % N)
    blocks, basis = _normal_form(tensor)
    sizes = [N // gcd(block, N) for block in blocks]
    if N % prod(sizes):
        raise InputError(
            f"this twist has no twist eater in {group.name}: its eaters have size {prod(sizes)}, which does "
            "not divide N. Start cold or hot instead."
        )
    eaters = []
    for powers in basis:
        parts = [np.eye(N // prod(sizes), dtype=complex)]
        for k, (block, size) in enumerate(zip(blocks, sizes, strict=True)):
            clock = np.diag(np.exp(2j * np.pi * (block * powers[2 * k + 1] % N) * np.arange(size) / N))
            parts.append(np.roll(clock, powers[2 * k] % size, axis=0))
        if group.kind is MatrixKind.QUATERNIONIC and 2 in sizes:
            parts.insert(0, _special(parts.pop(1 + sizes.index(2))))
        matrix = reduce(np.kron, parts)
        eaters.append(matrix if group.kind.has_real_traces else _special(matrix))
    if distance_from(group, np.array(eaters)) > 1e-9:
        raise InputError(
            f"this twist has no twist eater in {group.name}: matrices of that size that anticommute "
            "cannot all have the determinant 1. Start cold or hot instead."
        )
    return eaters
