"""What depends on the group, for one large NumPy matrix: the pass over its subgroups, and its noise."""

from functools import cache

import numpy as np

from hsgen.generator.groups.group import GaugeGroup, MatrixKind, special_unitary
from hsgen.generator.groups.matrices import partner_rows, with_lower_half
from hsgen.runtime import dense
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.random import Noise

# Each round of a pass has a key of its own, which differs by a multiple of this from the sweep's.
ROUND_KEY = 0x1E3779B97F4A7C15


def group_of(link: np.ndarray) -> GaugeGroup:
    """A caller outside a simulation has named no group."""
    return current().group or special_unitary(len(link))


@cache
def _rounds(group: GaugeGroup) -> list[np.ndarray]:
    """The subgroups of a real or a quaternionic group in their order, cut where a row would come again."""
    rounds: list[list[tuple[int, ...]]] = []
    used: set[int] = set()
    for subgroup in group.subgroups or group.circles:
        rows = {row % group.kind.order(group.N) for row in subgroup}
        if not rounds or rows & used:
            rounds.append([])
            used = set()
        rounds[-1].append(subgroup)
        used |= rows
    return list(map(np.array, rounds))


@cache
def _side_by_side(doublets: int, lanes: int) -> np.ndarray:
    rows = np.arange(2 * doublets, dtype=np.int64)
    return np.pad(rows, (0, -len(rows) % (2 * lanes)), constant_values=-1).reshape(-1, lanes, 2)


def _real_round(link: np.ndarray, staple: np.ndarray, subgroups: np.ndarray, mode: int, noise: Noise) -> None:
    re, im = subgroups[:, ::2].ravel(), subgroups[:, 1::2].ravel()
    rows, targets = link[re] + 1j * link[im], staple[re] + 1j * staple[im]
    if len(rows) == 1:
        dense.turn_phase(rows, targets, mode, noise)
    else:
        dense.rotate_rows(rows, targets, _side_by_side(len(subgroups), current().width), mode, noise)
    link[re], link[im] = rows.real, rows.imag


def _quaternionic_round(
    link: np.ndarray, staple: np.ndarray, subgroups: np.ndarray, mode: int, noise: Noise
) -> None:
    index, half = subgroups.ravel(), len(link) // 2
    doublets = np.repeat(np.where(subgroups[:, 1] == subgroups[:, 0] + half, 1, 2), 2)[:, None]
    rows = link[index]
    dense.rotate_rows(
        rows, staple[index] * doublets, _side_by_side(len(subgroups), current().width), mode, noise
    )
    is_upper = (index < half)[:, None]
    link[index % half] = np.where(is_upper, rows, -partner_rows(rows))
    link[index % half + half] = partner_rows(link[index % half])


def subgroup_pass(link: np.ndarray, staple: np.ndarray, mode: int, noise: Noise, backwards: bool) -> None:
    def of_round(number: int) -> Noise:
        return noise._replace(key=noise.key ^ (number + 1) * ROUND_KEY % 2**63)

    group = group_of(link)
    if group.kind.has_real_traces:
        move = _real_round if group.kind is MatrixKind.REAL else _quaternionic_round
        for number, subgroups in enumerate(_rounds(group)[:: -1 if backwards else 1]):
            move(link, staple, subgroups, mode, of_round(number))
        return
    if group.circles and backwards:
        dense.turn_phase(link, staple, mode, of_round(0))
    if group.N > 1:
        dense.rotate_rows(
            link, staple, dense.subgroup_batches(group, current().width, backwards), mode, noise
        )
    if group.circles and not backwards:
        dense.turn_phase(link, staple, mode, of_round(0))


def own_gaussian(out: np.ndarray, noise: Noise, draw: int, symmetry: int = 0) -> None:
    """Real or quaternionic noise, with out† = symmetry·out unless that is 0. A lane draws the same."""
    kind = current().kind
    n, parts = kind.order(len(out)), kind.parts
    if symmetry:
        entries, (i, j) = np.zeros((n, n, parts)), np.tril_indices(n, -1)
        free = slice(1) if symmetry > 0 else slice(1, parts)
        normals = dense.normals(parts * len(i) + entries[0, :, free].size, noise, draw)
        entries[i, j] = normals[: parts * len(i)].reshape(-1, parts) * 0.5**0.5
        entries[j, i] = entries[i, j] * symmetry * [1, -1, -1, -1][:parts]
        entries[range(n), range(n), free] = normals[parts * len(i) :].reshape(n, -1)
    else:
        entries = dense.normals(n * n * parts, noise, draw).reshape(n, n, parts).astype(float)
    if kind is MatrixKind.REAL:
        out[...] = entries[..., 0]
    else:
        out[...] = with_lower_half(entries.view(complex).swapaxes(1, 2).reshape(n, -1)) * 0.5**0.5
