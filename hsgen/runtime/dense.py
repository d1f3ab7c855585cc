"""Noise and moves of rows for one large matrix. Here N is a run-time value, so they compile once."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from hsgen.generator.groups.group import GaugeGroup, Subgroup
from hsgen.runtime.compiler import compiled
from hsgen.runtime.storage import aligned_zeros
from hsgen.runtime.vector.format import Format, current, using
from hsgen.runtime.vector.random import Noise

NOISE = "Tuple((int64, int64, int64, int64, float64))"
ROWS = "REAL[:, :, ::1]"
SIGNATURES = {
    "fill_words": f"void(int64[:, ::1], int64, {NOISE})",
    "fill_normals": f"void(REAL[:, ::1], int64, {NOISE})",
    "rotate_rows": f"void({ROWS}, {ROWS}, complex128[::1], int64[:, :, ::1], int64, {NOISE})",
    "choose_phase": f"void(complex128[::1], int64, {NOISE})",
}


@cache
def _routine(name: str, form: Format) -> Callable[..., Any]:
    source = Path(__file__).with_name("dense_routines.py").read_text(encoding="utf-8")
    form = form._replace(group=None)
    with using(form):
        return compiled(f"{source}# {form!r}\n", name, SIGNATURES[name].replace("REAL", form.real.__name__))


def compile_routines(form: Format) -> None:
    for name in SIGNATURES:
        if name != "choose_phase" or (form.group and form.group.circles):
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


def _round_and_lane(i: int, j: int, lanes: int) -> tuple[tuple[int, ...], int]:
    """When and where the rows i < j meet. Rows go in blocks, so that those in use stay in the cache."""
    if i // lanes != j // lanes:
        return (0, i // lanes, j // lanes, (j - i) % lanes), i % lanes
    # Within a block, the rows i and i XOR shift meet; two blocks fill the lanes.
    start, shift = i - i % (2 * lanes), i ^ j
    return (1, start, shift), sum(k < k ^ shift for k in range(start, i))


@cache
def subgroup_batches(group: GaugeGroup, lanes: int, backwards: bool = False) -> np.ndarray:
    """Every subgroup once, in batches that share no row: one for each lane, or else (-1, -1)."""
    rounds: dict[tuple[int, ...], list[Subgroup]] = defaultdict(lambda: [(-1, -1)] * lanes)
    for i, j in group.subgroups:
        when, lane = _round_and_lane(i, j, lanes)
        rounds[when][lane] = i, j
    return np.array([rounds[when] for when in sorted(rounds, reverse=backwards)], np.int64)


def rotate_rows(link: np.ndarray, staple: np.ndarray, batches: np.ndarray, mode: int, noise: Noise) -> None:
    """Updates these complex rows in the SU(2) of each pair in the batches."""
    (count, n), form = link.shape, current()
    rows, staple_rows = aligned_zeros((2, count, 2, -(-n // form.width) * form.width), form.real)
    for parts, matrix in ((rows, link), (staple_rows, staple)):
        parts[:, 0, :n], parts[:, 1, :n] = matrix.real, matrix.imag
    diagonal = np.vecdot(staple, link).astype(complex)
    _routine("rotate_rows", form)(rows, staple_rows, diagonal, batches, mode, *noise)
    link.real, link.imag = rows[:, 0, :n], rows[:, 1, :n]


def turn_phase(link: np.ndarray, staple: np.ndarray, mode: int, noise: Noise) -> None:
    """Updates the phase of all these complex entries together."""
    number = np.array([np.vdot(link, staple)], complex)
    _routine("choose_phase", current())(number, mode, *noise)
    link *= complex(number[0])
