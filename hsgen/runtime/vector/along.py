"""Vector operations whose lanes run along one matrix. A row is stored as [re, im][column]."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from llvmlite import ir

from hsgen.runtime.vector import circle, lanes, random, su2, subgroups
from hsgen.runtime.vector.binding import compiled_only
from hsgen.runtime.vector.control import loop, when
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import DOUBLE, WORD, Complex, Integer, Real, Value
from hsgen.runtime.vector.memory import Reals, on_stack, pointer_to, scalars_on_stack
from hsgen.runtime.vector.random import Noise


def _blocks(batch: Integer) -> Integer:
    return lanes.lane_numbers(batch.builder) + batch * current().width


def _interleave(address: Integer, batch: Integer, columns: list[Real]) -> None:
    builder, vectors = address.builder, [column.value for column in columns]
    while len(vectors) > 1:
        half, count = len(vectors) // 2, vectors[0].type.count
        order = [lane + side for lane in range(count) for side in (0, count)]
        pairs = zip(vectors[:half], vectors[half:], strict=True)
        vectors = [lanes.shuffle(builder, x, y, order) for x, y in pairs]
    out = builder.inttoptr(address.value, vectors[0].type.as_pointer())
    builder.store(vectors[0], builder.gep(out, [batch.value]), align=4)


@compiled_only()
def store_words(address: Integer, batch: Integer, noise: Noise, draw: Integer) -> None:
    _interleave(address, batch, [word.as_float_bits() for word in random.words(noise, draw, _blocks(batch))])


@compiled_only()
def store_normals(address: Integer, batch: Integer, noise: Noise, draw: Integer) -> None:
    g, h = (random.box_muller(word, noise.amplitude) for word in random.words(noise, draw, _blocks(batch)))
    _interleave(address, batch, [g.re, g.im, h.re, h.im])


@dataclass(frozen=True)
class _OneLane(Value):
    """One lane of complex doubles that are `width` lanes wide. A number that is read fills all lanes."""

    lane: Integer | int = 0
    width: int = 1

    def _parts(self, index: Integer | int) -> list[ir.Value]:
        builder, start = self.builder, self.builder.bitcast(self.value, DOUBLE.as_pointer())
        places = ((lanes.as_integer(builder, index) * 2 + part) * self.width + self.lane for part in (0, 1))
        return [builder.gep(start, [place.value]) for place in places]

    def __getitem__(self, index: Integer | int) -> Complex:
        return Complex(*(lanes.spread(self.builder, self.builder.load(part)) for part in self._parts(index)))

    def __setitem__(self, index: Integer | int, number: Complex) -> None:
        for x, part in zip((number.re, number.im), self._parts(index), strict=True):
            self.builder.store(self.builder.extract_element(x.value, WORD(0)), part)


def _rounded_product(x: Complex, y: Complex) -> Complex:
    """x·y with no multiplication fused into a sum."""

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
        self.diagonal = _OneLane(self.builder, diagonal)
        # Numbers pass through here between the rows of each subgroup and the lanes.
        self.exchange = scalars_on_stack(self.builder, 4, DOUBLE)

    def _subgroups(self, step: Integer) -> Iterator[tuple[Integer, Integer, _OneLane]]:
        """The body of a `for` is emitted once, in a loop over the rows and the lane of each subgroup."""
        width = current().width
        with loop(self.builder, width) as lane:
            i, j = subgroups.rows_of(self.batches, step * width + lane)
            with when(~(i < 0)):
                yield i, j, _OneLane(self.builder, self.exchange.value, lane, width)

    def _row(self, matrix: ir.Value, index: Integer) -> tuple[Reals, Reals]:
        start = Reals(self.builder, matrix).after(index * self.chunks * 2)
        return start, start.after(self.chunks)

    def _row_product(self, i: Integer, j: Integer) -> Complex:
        builder, (u_re, u_im), (v_re, v_im) = self.builder, self._row(self.u, i), self._row(self.staple, j)
        factors = ((u_re, v_re), (u_im, v_im), (u_im, v_re), (u_re, v_im))
        sums = on_stack(builder, 4)
        for part in range(4):
            sums[part] = lanes.as_real(builder, 0.0)
        with loop(builder, self.chunks) as k:
            for part, (u, v) in enumerate(factors):
                sums[part] = sums[part] + u[k] * v[k]
        by_lane = Complex(sums[0] + sums[1], sums[2] - sums[3])
        return by_lane.mapped(lambda x: lanes.spread(builder, x.total().value))

    def overlaps(self, step: Integer) -> list[Complex]:
        # An idle lane gets a weight at which the first trial is accepted.
        for k, idle in enumerate((1e9, 0.0, 0.0, 0.0)):
            self.exchange[k] = lanes.as_complex(self.builder, idle)
        for i, j, lane in self._subgroups(step):
            lane[0], lane[1] = self.diagonal[i], self.diagonal[j]
            lane[2], lane[3] = self._row_product(i, j), self._row_product(j, i)
        return [self.exchange[k] for k in range(4)]

    def noise_block(self, step: Integer) -> Integer:
        return _blocks(step)

    def rotate(self, step: Integer, a: Complex, b: Complex, w_ii: Complex, w_jj: Complex) -> None:
        for k, number in enumerate((w_ii, w_jj, a, b)):
            self.exchange[k] = number
        for i, j, lane in self._subgroups(step):
            self.diagonal[i], self.diagonal[j] = lane[0], lane[1]
            a, b = lane[2].converted(lanes.entry_type()), lane[3].converted(lanes.entry_type())
            rows = self._row(self.u, i), self._row(self.u, j)
            with loop(self.builder, self.chunks) as chunk:
                rotated = su2.apply(a, b, *(Complex(re[chunk], im[chunk]) for re, im in rows))
                for (re, im), number in zip(rows, rotated, strict=True):
                    re[chunk], im[chunk] = number.re, number.im

    def sum_of_products(self, a: Complex, x: Complex, b: Complex, y: Complex) -> Complex:
        return _rounded_product(a, x) + _rounded_product(b, y)


@compiled_only()
def subgroup_pass(
    addresses: tuple[Integer, ...], chunks: Integer, batches: Integer, mode: Integer, noise: Noise
) -> None:
    """The addresses are those of the link, its staple, the diagonal of U V† and the batches."""
    subgroups.subgroup_pass(_LongRows(addresses, chunks), batches, mode, noise)


@compiled_only()
def choose_phase(address: Integer, mode: Integer, noise: Noise) -> None:
    """Replaces the p of `circle`, a complex double, by the chosen phase."""
    number, chosen = _OneLane(address.builder, pointer_to(address)), scalars_on_stack(address.builder, 1)
    circle.choose(
        chosen, number[0].converted(lanes.entry_type()), mode, noise, lanes.as_integer(mode.builder, 0)
    )
    number[0] = chosen[0].converted(DOUBLE)
