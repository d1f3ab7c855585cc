"""The compiled loops behind `hsgen.runtime.dense`. Lanes run along one matrix instead of over sites."""

from typing import Any

import numpy as np

from hsgen.runtime.vector import along
from hsgen.runtime.vector.inlining import jitable
from hsgen.runtime.vector.random import Noise


def fill_words(out: Any, draw: int, key: int, item: int, update: int, purpose: int, amplitude: float) -> None:
    noise = Noise(key, item, update, purpose, amplitude)
    for batch in range(len(out)):
        along.store_words(out.ctypes.data, batch, noise, draw)


def fill_normals(
    out: Any, draw: int, key: int, item: int, update: int, purpose: int, amplitude: float
) -> None:
    noise = Noise(key, item, update, purpose, amplitude)
    for batch in range(len(out)):
        along.store_normals(out.ctypes.data, batch, noise, draw)


@jitable
def _get(exchange: np.ndarray, slot: int, lane: int) -> complex:
    return complex(np.float64(exchange[slot, 0, lane]), np.float64(exchange[slot, 1, lane]))


@jitable
def _put(exchange: np.ndarray, slot: int, lane: int, number: complex) -> None:
    exchange[slot, 0, lane], exchange[slot, 1, lane] = number.real, number.imag


def rotate_rows(
    link: Any,
    staple: Any,
    batches: np.ndarray,
    diagonal: np.ndarray,
    exchange: Any,
    mode: int,
    key: int,
    item: int,
    update: int,
    purpose: int,
    amplitude: float,
) -> None:
    """The Cabibbo-Marinari pass of `vector.group`, with one subgroup in each lane."""
    noise = Noise(key, item, update, purpose, amplitude)
    rows, staple_rows = link.ctypes.data, staple.ctypes.data
    lanes = batches.shape[1]
    chunks = link.shape[2] // lanes
    for batch in range(len(batches)):
        for lane in range(lanes):
            i, j = batches[batch, lane, 0], batches[batch, lane, 1]
            # An idle lane gets a weight at which the first trial is accepted.
            p, q = 1e9 + 0j, 0j
            if i >= 0:
                w_ij = along.row_product(rows, i, staple_rows, j, chunks)
                w_ji = along.row_product(rows, j, staple_rows, i, chunks)
                p, q = diagonal[i].conjugate() + diagonal[j], w_ji.conjugate() - w_ij
                _put(exchange, 2, lane, w_ij)
                _put(exchange, 3, lane, w_ji)
            _put(exchange, 0, lane, p)
            _put(exchange, 1, lane, q)
        along.choose_elements(exchange.ctypes.data, mode, noise, batch)
        for lane in range(lanes):
            i, j = batches[batch, lane, 0], batches[batch, lane, 1]
            if i >= 0:
                a, b = _get(exchange, 0, lane), _get(exchange, 1, lane)
                along.rotate(rows, i, j, a, b, chunks)
                diagonal[i] = a * diagonal[i] + b * _get(exchange, 3, lane)
                diagonal[j] = a.conjugate() * diagonal[j] - b.conjugate() * _get(exchange, 2, lane)
