"""The entry points behind `hsgen.runtime.dense`. Lanes run along one matrix instead of over sites."""

from typing import Any

from hsgen.runtime.vector import along
from hsgen.runtime.vector.random import Noise


def fill_words(out: Any, draw: int, *noise: Any) -> None:
    for batch in range(len(out)):
        along.store_words(out.ctypes.data, batch, Noise(*noise), draw)


def fill_normals(out: Any, draw: int, *noise: Any) -> None:
    for batch in range(len(out)):
        along.store_normals(out.ctypes.data, batch, Noise(*noise), draw)


def rotate_rows(link: Any, staple: Any, diagonal: Any, batches: Any, mode: int, *noise: Any) -> None:
    addresses = link.ctypes.data, staple.ctypes.data, diagonal.ctypes.data, batches.ctypes.data
    chunks = link.shape[2] // batches.shape[1]
    along.subgroup_pass(addresses, chunks, len(batches), mode, Noise(*noise))


def choose_phase(number: Any, mode: int, *noise: Any) -> None:
    along.choose_phase(number.ctypes.data, mode, Noise(*noise))
