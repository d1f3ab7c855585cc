"""Noise and subgroup passes for one large matrix. Here N is a run-time value, so they compile once."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.runtime.compiler import compiled
from hsgen.runtime.storage import aligned_zeros
from hsgen.runtime.vector.lanes import LANES
from hsgen.runtime.vector.random import Noise

NOISE = "int64, int64, int64, int64, float64"
SIGNATURES = {
    "fill_words": f"void(int64[::1], int64, {NOISE})",
    "fill_normals": f"void(float64[::1], int64, {NOISE})",
    "rotate_rows": f"void(float64[:, :, ::1], float64[:, :, ::1], int64[:, :, ::1], complex128[::1], "
    f"float64[:, :, ::1], int64, {NOISE})",
}


@cache
def _routine(name: str) -> Callable[..., Any]:
    source = Path(__file__).with_name("dense_routines.py").read_text(encoding="utf-8")
    return compiled(source, name, SIGNATURES[name])


def compile_routines() -> None:
    for name in SIGNATURES:
        _routine(name)


def words(blocks: int, noise: Noise, draw: int) -> np.ndarray:
    """The generator's raw output: two words for each block."""
    out = np.empty(-(-blocks // LANES) * 2 * LANES, np.int64)
    _routine("fill_words")(out, draw, *noise)
    return out[: 2 * blocks].view(np.uint64)


def uniform(noise: Noise, draw: int) -> float:
    return ((int(words(1, noise, draw)[0]) >> 13) + 0.5) / 2**51


def normals(count: int, noise: Noise, draw: int) -> np.ndarray:
    """The same numbers that one lane of the vector form draws."""
    out = np.empty(-(-count // (4 * LANES)) * 4 * LANES)
    _routine("fill_normals")(out, draw, *noise)
    return out[:count]


@cache
def pair_batches(n: int, backwards: bool = False) -> np.ndarray:
    """Every pair of rows once, in batches of disjoint pairs (padded with -1), one pair for each lane.

    Rows are taken in blocks, so that those in use stay in the cache.
    """
    blocks = [range(start, start + LANES) for start in range(0, n, LANES)]
    rounds = [
        [(i, second[(i + shift) % LANES]) for i in first]
        for first, second in combinations(blocks, 2)
        for shift in range(LANES)
    ]
    # Within a block, the rows i and i XOR shift meet; two blocks fill the lanes.
    rounds += [
        [(i, i ^ shift) for i in range(start, start + 2 * LANES) if i < i ^ shift]
        for start in range(0, n, 2 * LANES)
        for shift in range(1, LANES)
    ]
    batches = np.array(rounds, np.int64)
    batches[(batches >= n).any(axis=2)] = -1
    batches = batches[(batches >= 0).any(axis=(1, 2))]
    return np.ascontiguousarray(batches[::-1] if backwards else batches)


def _split(matrix: np.ndarray) -> np.ndarray:
    n = len(matrix)
    parts = aligned_zeros((n, 2, -(-n // LANES) * LANES))
    parts[:, 0, :n], parts[:, 1, :n] = matrix.real, matrix.imag
    return parts


def subgroup_pass(
    link: np.ndarray, staple: np.ndarray, mode: int, noise: Noise, backwards: bool = False
) -> None:
    n, rows = len(link), _split(link)
    diagonal, exchange = np.vecdot(staple, link), aligned_zeros((4, 2, LANES))
    _routine("rotate_rows")(
        rows, _split(staple), pair_batches(n, backwards), diagonal, exchange, mode, *noise
    )
    link.real, link.imag = rows[:, 0, :n], rows[:, 1, :n]
