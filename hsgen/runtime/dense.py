"""Noise and subgroup passes for one large matrix. Here N is a run-time value, so they compile once."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.runtime.compiler import compiled
from hsgen.runtime.storage import aligned_zeros
from hsgen.runtime.vector.format import LANES, Format, current, using
from hsgen.runtime.vector.random import Noise

NOISE = "int64, int64, int64, int64, float64"
SIGNATURES = {
    "fill_words": f"void(int64[:, ::1], int64, {NOISE})",
    "fill_normals": f"void(REAL[:, ::1], int64, {NOISE})",
    "rotate_rows": "void(REAL[:, :, ::1], REAL[:, :, ::1], int64[:, :, ::1], complex128[::1], "
    f"REAL[:, :, ::1], int64, {NOISE})",
}


@cache
def _routine(name: str, form: Format) -> Callable[..., Any]:
    source = Path(__file__).with_name("dense_routines.py").read_text(encoding="utf-8")
    with using(form):
        return compiled(f"{source}# {form!r}\n", name, SIGNATURES[name].replace("REAL", form.real.__name__))


def compile_routines(form: Format) -> None:
    for name in SIGNATURES:
        _routine(name, form)


def words(blocks: int, noise: Noise, draw: int) -> np.ndarray:
    """The generator's raw output: two words for each block."""
    form = current()
    out = np.empty((-(-blocks // form.width), 2 * form.width), np.int64)
    _routine("fill_words", form)(out, draw, *noise)
    return out.ravel()[: 2 * blocks].view(np.uint64)


def uniform(noise: Noise, draw: int) -> float:
    return ((int(words(1, noise, draw)[0]) >> 13) + 0.5) / 2**51


def normals(count: int, noise: Noise, draw: int) -> np.ndarray:
    """The same numbers that one lane of the vector form draws."""
    form = current()
    out: np.ndarray = np.empty((-(-count // (4 * form.width)), 4 * form.width), form.real)
    _routine("fill_normals", form)(out, draw, *noise)
    return out.ravel()[:count]


@cache
def pair_batches(n: int, backwards: bool = False, lanes: int = LANES) -> np.ndarray:
    """Every pair of rows once, in batches of disjoint pairs (padded with -1), one pair for each lane.

    Rows are taken in blocks, so that those in use stay in the cache.
    """
    blocks = [range(start, start + lanes) for start in range(0, n, lanes)]
    rounds = [
        [(i, second[(i + shift) % lanes]) for i in first]
        for first, second in combinations(blocks, 2)
        for shift in range(lanes)
    ]
    # Within a block, the rows i and i XOR shift meet; two blocks fill the lanes.
    rounds += [
        [(i, i ^ shift) for i in range(start, start + 2 * lanes) if i < i ^ shift]
        for start in range(0, n, 2 * lanes)
        for shift in range(1, lanes)
    ]
    batches = np.array(rounds, np.int64)
    batches[(batches >= n).any(axis=2)] = -1
    batches = batches[(batches >= 0).any(axis=(1, 2))]
    return np.ascontiguousarray(batches[::-1] if backwards else batches)


def _split(matrix: np.ndarray) -> np.ndarray:
    n, form = len(matrix), current()
    parts = aligned_zeros((n, 2, -(-n // form.width) * form.width), form.real)
    parts[:, 0, :n], parts[:, 1, :n] = matrix.real, matrix.imag
    return parts


def subgroup_pass(
    link: np.ndarray, staple: np.ndarray, mode: int, noise: Noise, backwards: bool = False
) -> None:
    n, rows, form = len(link), _split(link), current()
    diagonal, exchange = np.vecdot(staple, link).astype(complex), aligned_zeros((4, 2, form.width), form.real)
    batches = pair_batches(n, backwards, form.width)
    _routine("rotate_rows", form)(rows, _split(staple), batches, diagonal, exchange, mode, *noise)
    link.real, link.imag = rows[:, 0, :n], rows[:, 1, :n]
