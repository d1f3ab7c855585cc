"""Vector operations whose lanes run along one matrix. A row is stored as [re, im][column]."""

from numba.core import cgutils, types

from hsgen.runtime.vector import random, su2
from hsgen.runtime.vector.binding import compiled_only
from hsgen.runtime.vector.control import loop
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import (
    Complex,
    Integer,
    Real,
    Value,
    as_real,
    entry_type,
    lane_numbers,
    shuffle,
)
from hsgen.runtime.vector.memory import Reals, Scalars, on_stack, pointer_to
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


@compiled_only()
def choose_elements(address: Integer, mode: Integer, noise: Noise, batch: Integer) -> None:
    exchange = Scalars(address.builder, pointer_to(address))
    su2.choose(exchange, exchange[0], exchange[1], mode, noise, _blocks(batch))


def _row(address: Integer, index: Integer, chunks: Integer) -> tuple[Reals, Reals]:
    start = Reals(address.builder, pointer_to(address)).after(index * chunks * 2)
    return start, start.after(chunks)


@compiled_only(types.complex128)
def row_product(first: Integer, i: Integer, second: Integer, j: Integer, chunks: Integer) -> Value:
    builder = first.builder
    (u_re, u_im), (v_re, v_im) = _row(first, i, chunks), _row(second, j, chunks)
    factors = ((u_re, v_re), (u_im, v_im), (u_im, v_re), (u_re, v_im))
    sums = on_stack(builder, 4)
    for part in range(4):
        sums[part] = as_real(builder, 0.0)
    with loop(builder, chunks) as k:
        for part, (u, v) in enumerate(factors):
            sums[part] = sums[part] + u[k] * v[k]
    parts = [(sums[0] + sums[1]).total(), (sums[2] - sums[3]).total()]
    return Value(builder, cgutils.make_anonymous_struct(builder, [part.value for part in parts]))


@compiled_only()
def rotate(address: Integer, i: Integer, j: Integer, a: Complex, b: Complex, chunks: Integer) -> None:
    rows = _row(address, i, chunks), _row(address, j, chunks)
    a, b = a.converted(entry_type()), b.converted(entry_type())
    with loop(address.builder, chunks) as k:
        rotated = su2.apply(a, b, *(Complex(re[k], im[k]) for re, im in rows))
        for (re, im), number in zip(rows, rotated, strict=True):
            re[k], im[k] = number.re, number.im
