"""Products of whole matrices on lanes. See `rows` for the shorter forms of SU(2) and SU(3)."""

from collections.abc import Sequence
from itertools import product
from math import ceil
from typing import Any

from hsgen.runtime import encoding
from hsgen.runtime.vector.control import cases, loop
from hsgen.runtime.vector.entries import as_entry
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import Integer, as_integer, has_feature
from hsgen.runtime.vector.memory import Matrix, entries_on_stack, prefetch

# The most rows and columns of a tile, by the real numbers in an entry and the vectors that registers hold.
TILES = {
    1: {32: (4, 6), 16: (3, 3), 8: (2, 2)},
    2: {32: (2, 6), 16: (2, 2), 8: (1, 2)},
    4: {32: (2, 2), 16: (1, 2), 8: (1, 1)},
}


def _tile_shape(n: int) -> tuple[int, int]:
    """As many sums as the registers hold beside their factors, in tiles of nearly equal size."""
    vectors = 32 if has_feature("avx512f") else 16 if current().vector_bytes == 32 else 8
    height, width = (ceil(n / ceil(n / most)) for most in TILES[current().kind.parts][vectors])
    return height, width


def _tile(
    out: Matrix, a: Matrix, b: Matrix, rows: list[Any], columns: list[Any], add: Integer, ahead: list[Integer]
) -> None:
    builder, places = out.builder, list(product(rows, columns))
    sums = entries_on_stack(builder, len(places))
    for adding in cases(add, False, True):
        for place, position in enumerate(places):
            sums[place] = out[position] if adding else as_entry(builder, 0.0)
    for address in ahead:
        prefetch(address, len(rows) * out.n, rows[0] * out.n)
    with loop(builder, out.n) as k:
        lefts = [a[i, k] for i in rows]
        for column, j in enumerate(columns):
            right = b[k, j]
            for row, left in enumerate(lefts):
                place = row * len(columns) + column
                sums[place] = sums[place].plus_product(left, right)
    for place, position in enumerate(places):
        out[position] = sums[place]


def _strip(out: Matrix, a: Matrix, b: Matrix, rows: list[Any], add: Integer, ahead: list[Integer]) -> None:
    n, width = out.n, _tile_shape(out.n)[1]
    whole, rest = divmod(n, width)
    with loop(out.builder, whole - (not rest)) as tile:
        _tile(out, a, b, rows, [tile * width + j for j in range(width)], add, [])
    _tile(out, a, b, rows, list(range(n - (rest or width), n)), add, ahead)


def multiply_block(out: Matrix, a: Matrix, b: Matrix, columns: Sequence[Sequence[int]]) -> None:
    """The leading square block of a·b. `columns` has those of each tile."""
    with loop(out.builder, sum(map(len, columns))) as row:
        for tile in columns:
            _tile(out, a, b, [row], list(tile), as_integer(out.builder, 0), [])


def _multiply_small(out: Matrix, a: Matrix, b: Matrix, add: Integer, ahead: list[Integer]) -> None:
    """A 2×2 product is too short to load anything twice. Of quaternions, it is the first row."""
    assert not out.quaternion or (a.quaternion and b.quaternion)
    for address in ahead:
        prefetch(address, out.size)
    places = list(product(range(2), range(2)))[: out.size]
    sums = [(a[i, 0] * b[0, j]).plus_product(a[i, 1], b[1, j]) for i, j in places]
    for adding in cases(add, False, True):
        for place, total in zip(places, sums, strict=True):
            out[place] = out[place] + total if adding else total


def multiply(
    out: Matrix,
    a: Matrix,
    b: Matrix,
    add: Integer | int = 0,
    ahead: tuple[Integer, ...] = (),
) -> None:
    builder, n = out.builder, out.n
    add = as_integer(builder, add)
    addresses = [reference & encoding.ADDRESS for reference in ahead]
    if n == 2:
        _multiply_small(out, a, b, add, addresses)
        return
    height = _tile_shape(n)[0]
    with loop(builder, n // height) as strip:
        _strip(out, a, b, [strip * height + i for i in range(height)], add, addresses)
    if n % height:
        _strip(out, a, b, list(range(n - n % height, n)), add, addresses)


def multiply_flagged(
    out: Matrix,
    a: Matrix,
    a_dag: Integer,
    b: Matrix,
    b_dag: Integer,
    add: Integer,
    ahead: tuple[Integer, ...],
) -> None:
    for left in cases(a_dag, a, a.dag()):
        for right in cases(b_dag, b, b.dag()):
            multiply(out, left, right, add, ahead)
