"""Products of small matrices, of which only the leading rows are formed. Those stay in registers.

U(1) and Sp(2) have one entry. In SU(2) a quaternion is its first row, and the third row of SU(3) is the
conjugate cross product of the others. Each operation also prefetches the matrix at `ahead`, unless that is 0.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

from hsgen.runtime import encoding
from hsgen.runtime.vector.binding import RowsType, compiled_only
from hsgen.runtime.vector.control import cases
from hsgen.runtime.vector.entries import Entry, from_parts, parts_of
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import Integer, Real
from hsgen.runtime.vector.memory import Matrix, entries_on_stack, pointer_to, prefetch
from hsgen.runtime.vector.references import fetch, has_permutation, mover

Entries = Callable[[int, int], Entry]
CYCLIC = (0, 1, 2), (1, 2, 0), (2, 0, 1)


def _places(like: Matrix) -> list[tuple[int, int]]:
    return list(product(range(like.leading), range(like.n)))


def _in_registers(like: Matrix) -> Matrix:
    return like.at(entries_on_stack(like.builder, like.size).value)


def _entries(matrix: Matrix, move: Callable[[Real], Real], dagger: bool) -> Entries:
    if dagger:
        return lambda i, j: matrix[j, i].mapped(move).conj()
    return lambda i, j: matrix[i, j].mapped(move)


def _one_number(stored: Matrix, move: Callable[[Real], Real], dagger: Integer) -> Entries:
    """A few permutations and changes of sign cost less than asking whether they are needed."""
    copy, sign = _in_registers(stored), dagger.spread() << 62
    # The dagger is bit 1, which has now become the sign bit.
    sign = (sign >> 32).low_half() if current().single else sign

    def flipped(number: Real) -> Real:
        return (number.bits() ^ sign).as_float_bits()

    first, *others = (stored[0, j].mapped(move) for j in range(stored.n))
    real, *imaginary = parts_of(first)
    for j, entry in enumerate(
        [from_parts([real, *map(flipped, imaginary)]), *(x.mapped(flipped) for x in others)]
    ):
        copy[0, j] = entry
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
    if spare.leading == 1:
        yield _one_number(stored, move, dagger)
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
        sums: dict[tuple[int, int], Entry] = {}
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
