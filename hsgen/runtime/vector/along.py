"""Vector operations whose lanes run along one matrix. A row is stored as [re, im][column]."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from llvmlite import ir

from hsgen.runtime.vector import random, su2, subgroups
from hsgen.runtime.vector.binding import compiled_only
from hsgen.runtime.vector.control import loop, when
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import (
    DOUBLE,
    Complex,
    Integer,
    Real,
    as_complex,
    as_real,
    lane_numbers,
    shuffle,
    spread,
)
from hsgen.runtime.vector.memory import Reals, Scalars, on_stack, pointer_to, scalars_on_stack
from hsgen.runtime.vector.random import Noise


def _blocks(batch: Integer) -> Integer:
    return lane_numbers(batch.builder) + batch * current().width


def _interleave(address: Integer, batch: Integer, columns: list[Real]) -> None:
    builder, vectors = address.builder, [column.value for column in columns]
    while len(vectors) > 1:
        half, count = len(vectors) // 2, vectors[0].type.count
        order = [lane + side for lane in range(count) for side in (0, count)]
        vectors = [shuffle(builder, x, y, order) for x, y in zip(vectors[:half], vectors[half:], strict=True)]
    out = builder.inttoptr(address.value, vectors[0].type.as_pointer())
    builder.store(vectors[0], builder.gep(out, [batch.value]), align=4)


@compiled_only()
def store_words(address: Integer, batch: Integer, noise: Noise, draw: Integer) -> None:
    _interleave(address, batch, [word.as_float_bits() for word in random.words(noise, draw, _blocks(batch))])


@compiled_only()
def store_normals(address: Integer, batch: Integer, noise: Noise, draw: Integer) -> None:
    g, h = (random.box_muller(word, noise.amplitude) for word in random.words(noise, draw, _blocks(batch)))
    _interleave(address, batch, [g.re, g.im, h.re, h.im])


def _busy_lanes(*rows: Integer) -> Iterator[tuple[Integer, list[Integer]]]:
    """The body of a `for` is emitted once, in a loop over the lanes that have a subgroup, with their rows."""
    builder = rows[0].builder
    with loop(builder, current().width) as lane:
        own = [Integer(builder, builder.extract_element(row.value, lane.value)) for row in rows]
        with when(~(own[0] < 0)):
            yield lane, own


def _of_lane(number: Complex, lane: Integer) -> Complex:
    """In every lane."""
    builder = lane.builder
    return number.mapped(lambda x: spread(builder, builder.extract_element(x.value, lane.value)))


def _gathered(entry: Callable[..., Complex], *rows: Integer, idle: float = 0.0) -> Complex:
    """In each lane, the entry of that lane's rows."""
    builder = rows[0].builder
    out = scalars_on_stack(builder, 1, DOUBLE)
    out[0] = as_complex(builder, idle)
    for lane, own in _busy_lanes(*rows):
        out[0] = lane_numbers(builder).equals(lane).select(entry(*own), out[0])
    return out[0]


class _Diagonal(Scalars):
    """A NumPy array of complex numbers, in which each lane reads and writes an entry of its own."""

    def _parts(self, row: Integer) -> list[ir.Value]:
        start = self.builder.bitcast(self.value, DOUBLE.as_pointer())
        return [self.builder.gep(start, [(row * 2 + part).value]) for part in (0, 1)]

    def _entry(self, row: Integer) -> Complex:
        return Complex(*(spread(self.builder, self.builder.load(part)) for part in self._parts(row)))

    def __getitem__(self, index: Any) -> Complex:
        # An idle lane gets a weight at which the first trial is accepted.
        return _gathered(self._entry, index, idle=1e9)

    def __setitem__(self, index: Any, number: Complex) -> None:
        for lane, (row,) in _busy_lanes(index):
            for x, part in zip((number.re, number.im), self._parts(row), strict=True):
                self.builder.store(self.builder.extract_element(x.value, lane.value), part)


def _rounded_product(x: Complex, y: Complex) -> Complex:
    def times(u: Real, v: Real) -> Real:
        return replace(u * v, factors=None)

    return Complex(times(x.re, y.re) - times(x.im, y.im), times(x.re, y.im) + times(x.im, y.re))


class _LongRows:
    """The `LinkRows` of one large matrix, whose rows are so many `chunks` of lanes long.

    Each step is a batch of `dense.subgroup_batches`, with a subgroup in each lane.
    """

    def __init__(self, addresses: tuple[Integer, ...], chunks: Integer) -> None:
        self.builder, self.chunks = chunks.builder, chunks
        self.u, self.staple, diagonal, self.batches = map(pointer_to, addresses)
        self.diagonal: Scalars = _Diagonal(self.builder, diagonal)

    def _row(self, matrix: ir.Value, index: Integer) -> tuple[Reals, Reals]:
        start = Reals(self.builder, matrix).after(index * self.chunks * 2)
        return start, start.after(self.chunks)

    def subgroup(self, step: Integer) -> tuple[Integer, Integer, Integer]:
        rows = Scalars(self.builder, self.batches, DOUBLE).parts(step)
        return rows[0].bits(), rows[1].bits(), _blocks(step)

    def _row_product(self, i: Integer, j: Integer) -> Complex:
        builder, (u_re, u_im), (v_re, v_im) = self.builder, self._row(self.u, i), self._row(self.staple, j)
        factors = ((u_re, v_re), (u_im, v_im), (u_im, v_re), (u_re, v_im))
        sums = on_stack(builder, 4)
        for part in range(4):
            sums[part] = as_real(builder, 0.0)
        with loop(builder, self.chunks) as k:
            for part, (u, v) in enumerate(factors):
                sums[part] = sums[part] + u[k] * v[k]
        by_lane = Complex(sums[0] + sums[1], sums[2] - sums[3])
        return by_lane.mapped(lambda x: spread(builder, x.total().value))

    def overlap(self, i: Integer, j: Integer) -> Complex:
        return _gathered(self._row_product, i, j)

    def rotate(self, i: Integer, j: Integer, a: Complex, b: Complex) -> None:
        for lane, own in _busy_lanes(i, j):
            rows, element = [self._row(self.u, row) for row in own], [_of_lane(x, lane) for x in (a, b)]
            with loop(self.builder, self.chunks) as k:
                rotated = su2.apply(*element, *(Complex(re[k], im[k]) for re, im in rows))
                for (re, im), number in zip(rows, rotated, strict=True):
                    re[k], im[k] = number.re, number.im

    def sum_of_products(self, a: Complex, x: Complex, b: Complex, y: Complex) -> Complex:
        return _rounded_product(a, x) + _rounded_product(b, y)


@compiled_only()
def subgroup_pass(
    addresses: tuple[Integer, ...], chunks: Integer, batches: Integer, mode: Integer, noise: Noise
) -> None:
    """The addresses are those of the link, its staple, the diagonal of U V† and the batches."""
    subgroups.subgroup_pass(_LongRows(addresses, chunks), batches, mode, noise)
