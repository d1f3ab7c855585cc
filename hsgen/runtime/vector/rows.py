"""Products in SU(2) and SU(3), of which only the leading rows are formed. Those stay in registers.

A quaternion is its first row, and the third row of SU(3) is the conjugate cross product of the others.
Each operation also prefetches the matrix at `ahead`, unless that is 0.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

from hsgen.runtime import encoding
from hsgen.runtime.vector.binding import RowsType, compiled_only
from hsgen.runtime.vector.control import cases
from hsgen.runtime.vector.lanes import Complex, Integer, Real, entry_type, spread
from hsgen.runtime.vector.memory import Matrix, on_stack, pointer_to, prefetch
from hsgen.runtime.vector.references import fetch, has_permutation, mover

Entries = Callable[[int, int], Complex]
CYCLIC = (0, 1, 2), (1, 2, 0), (2, 0, 1)


def _places(like: Matrix) -> list[tuple[int, int]]:
    return list(product(range(like.leading), range(like.n)))


def _in_registers(like: Matrix) -> Matrix:
    return like.at(on_stack(like.builder, 2 * like.size).value)


def _entries(matrix: Matrix, move: Callable[[Real], Real], dagger: bool) -> Entries:
    if dagger:
        return lambda i, j: matrix[j, i].mapped(move).conj()
    return lambda i, j: matrix[i, j].mapped(move)


def _quaternion(stored: Matrix, move: Callable[[Real], Real], dagger: Integer) -> Entries:
    """Four permutations and three changes of sign cost less than asking whether they are needed."""
    builder, copy = stored.builder, _in_registers(stored)
    zero = builder.select(dagger.equals(0).value, entry_type()(0.0), entry_type()(-0.0))
    sign = spread(builder, zero).bits()

    def flipped(number: Real) -> Real:
        return (number.bits() ^ sign).as_float_bits()

    a, b = (stored[0, j].mapped(move) for j in range(2))
    copy[0, 0], copy[0, 1] = Complex(a.re, flipped(a.im)), b.mapped(flipped)
    return lambda i, j: copy[i, j]


def _readings(spare: Matrix, reference: Integer, lane_table: Integer) -> Iterator[Entries]:
    """The body of a `for` is emitted for each way in which a factor may have to be read."""
    dagger, step = reference & encoding.DAGGER, reference >> encoding.STEP_SHIFT

    def stay(number: Real) -> Real:
        return number

    if has_permutation():
        stored, move = spare.at(pointer_to(reference & encoding.ADDRESS)), mover(lane_table, step)
    else:
        stored, move = fetch(spare, reference, lane_table), stay
    if spare.quaternion:
        yield _quaternion(stored, move, dagger)
        return
    for moving in cases(step, stay, move) if has_permutation() else [stay]:
        yield from map(partial(_entries, stored, moving), cases(dagger, False, True))


@compiled_only(lambda spare, *_: RowsType(spare))
def leading(spare: Matrix, reference: Integer, lane_table: Integer, ahead: Integer) -> Matrix:
    out = _in_registers(spare)
    if _places(spare):
        prefetch(ahead & encoding.ADDRESS, spare.size)
        for factor in _readings(spare, reference, lane_table):
            for place in _places(spare):
                out[place] = factor(*place)
    return out


@compiled_only(lambda rows, *_: rows)
def times(rows: Matrix, spare: Matrix, reference: Integer, lane_table: Integer, ahead: Integer) -> Matrix:
    out, n, places = _in_registers(spare), spare.n, _places(spare)
    for factor in _readings(spare, reference, lane_table) if places else []:
        sums: dict[tuple[int, int], Complex] = {}
        for k in range(n):
            # Spread over the steps, the requests overlap with the arithmetic and do not queue.
            if k == 0 or not spare.quaternion:
                prefetch(ahead & encoding.ADDRESS, n, k * n)
            for j in range(n):
                right = factor(k, j)
                for i in range(len(places) // n):
                    sums[i, j] = sums[i, j].plus_product(rows[i, k], right) if k else rows[i, k] * right
        for place in places:
            out[place] = sums[place]
    return out


@compiled_only()
def complete(out: Matrix, rows: Matrix, add: Integer, ahead: Integer) -> None:
    for adding in cases(add, False, True) if _places(out) else []:
        for place in _places(out):
            out[place] = out[place] + rows[place] if adding else rows[place]
        for j, k, m in CYCLIC if out.leading == 2 else ():
            x, y = rows[0, k].conj(), rows[1, m].conj()
            third = out[2, j].plus_product(x, y) if adding else x * y
            out[2, j] = third.plus_product(-rows[0, m].conj(), rows[1, k].conj())
        prefetch(ahead & encoding.ADDRESS, out.size)
