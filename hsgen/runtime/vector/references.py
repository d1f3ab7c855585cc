"""Follows a table's references, and moves lanes where one crosses into the next sub-lattice."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from llvmlite import ir

from hsgen.runtime import encoding
from hsgen.runtime.vector import lanes
from hsgen.runtime.vector.control import call_outlined, cases, loop, when
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import FLOAT, HALF_WORD, WORD, Complex, Integer, Real, Value
from hsgen.runtime.vector.memory import Matrices, Matrix, Reals, Scalars, entries_on_stack, pointer_to

# LLVM has no portable form of these, and does not recognise the loop in `_permuted`. By width and precision.
PERMUTATIONS = {
    (8, False): ("avx512f", "llvm.x86.avx512.permvar.df.512"),
    (16, True): ("avx512f", "llvm.x86.avx512.permvar.sf.512"),
    (8, True): ("avx2", "llvm.x86.avx2.permps"),
}


def has_permutation() -> bool:
    return lanes.has_feature(PERMUTATIONS[current().width, current().single][0])


def _permuted_halves(number: Real, sources: Integer) -> Real:
    """AVX2 permutes the 32-bit parts of one register, so each half of the result picks from two such."""
    builder, half = number.builder, current().width // 2
    parts = sources if current().single else sources * 2 | (sources * 2 + 1) << 32

    def registers(vector: ir.Value, element: ir.Type) -> list[ir.Value]:
        halves = (lanes.shuffle(builder, vector, vector, [*range(k, k + half)]) for k in (0, half))
        return [builder.bitcast(x, ir.VectorType(element, 8)) for x in halves]

    def picked_from(register: ir.Value) -> Real:
        first, second = (
            lanes.call(builder, PERMUTATIONS[8, True][1], register.type, register, indices)
            for indices in registers(parts.value, HALF_WORD)
        )
        joined = lanes.shuffle(builder, first, second, [*range(16)])
        return Real(builder, builder.bitcast(joined, number.value.type))

    return (sources < half).select(*map(picked_from, registers(number.value, FLOAT)))


def _permuted(number: Real, sources: Integer) -> Real:
    """Lane l of the result is lane sources[l]."""
    builder, kind = number.builder, number.value.type
    if has_permutation():
        instruction = PERMUTATIONS[current().width, current().single][1]
        return Real(builder, lanes.call(builder, instruction, kind, number.value, sources.value))
    if lanes.has_feature("avx2"):
        return _permuted_halves(number, sources)
    result = ir.Constant(kind, ir.Undefined)
    for lane in map(WORD, range(kind.count)):
        element = builder.extract_element(number.value, builder.extract_element(sources.value, lane))
        result = builder.insert_element(result, element, lane)
    return Real(builder, result)


def _exchanged(number: Real, pattern: int) -> Real:
    """Lane l of the result is lane l ^ pattern."""
    order = [lane ^ pattern for lane in range(current().width)]
    return Real(number.builder, lanes.shuffle(number.builder, number.value, number.value, order))


def _lane_row(lane_table: Integer, row: Integer | int) -> Real:
    return Reals(lane_table.builder, pointer_to(lane_table))[row]


def mover(lane_table: Integer, step: Integer) -> Callable[[Real], Real]:
    return partial(_permuted, sources=_lane_row(lane_table, step).bits())


def matrix_at(like: Matrices, reference: Integer) -> Matrix:
    return like[0].at(pointer_to(reference & encoding.ADDRESS))


def _move(out: Matrix, source: Matrix, move: Callable[[Real], Real]) -> None:
    with loop(out.builder, out.size) as k:
        out.entries[k] = source.entries[k].mapped(move)


def _move_narrow(like: Matrix, builder: ir.IRBuilder, *values: ir.Value) -> ir.Value:
    """Across registers only a fixed shuffle is fast. Directions that are cut in two need no other."""
    out, source = (replace(like, builder=builder, value=pointer) for pointer in values[:2])
    step, lane_table = (Integer(builder, word) for word in values[2:])
    width, sources = current().width, _lane_row(lane_table, step).bits()
    numbers = Integer(builder, ir.Constant(sources.value.type, list(range(width))))
    pattern_of_step = step.spread().low_half() if current().single else step
    irregular = (~(numbers ^ pattern_of_step).equals(sources)).any()
    with when(irregular):
        _move(out, source, mover(lane_table, step))
    for pattern in range(1, width):
        with when(~irregular & step.equals(pattern)):
            _move(out, source, partial(_exchanged, pattern=pattern))
    return out.value


def fetch(spare: Matrix, reference: Integer, lane_table: Integer) -> Matrix:
    builder, step = spare.builder, reference >> encoding.STEP_SHIFT
    stored = spare.at(pointer_to(reference & encoding.ADDRESS))
    crosses = ~step.equals(0)
    with when(crosses):
        if has_permutation():
            _move(spare, stored, mover(lane_table, step))
        else:
            values = (each.value for each in (spare, stored, step, lane_table))
            move = partial(_move_narrow, spare)
            call_outlined(builder, f"hsgen.move{spare.size}", spare.value.type, move, *values)
    return spare.at(builder.select(crosses.value, spare.value, stored.value))


def add_up(out: Matrix, first: Integer, count: Integer, add: Integer, weight: Real) -> None:
    builder, n = out.builder, out.n
    terms, sums = Matrices(builder, pointer_to(first), n, out.quaternion), entries_on_stack(builder, n)
    with loop(builder, out.size // n) as i:
        places = [i * n + j for j in range(n)]
        for adding in cases(add, False, True):
            for j, place in enumerate(places):
                sums[j] = out.entries[place] + terms[0].entries[place] if adding else terms[0].entries[place]
        with loop(builder, count, 1) as k:
            for j, place in enumerate(places):
                sums[j] = sums[j] + terms[k].entries[place]
        for j, place in enumerate(places):
            out.entries[place] = sums[j] * weight.converted(lanes.entry_type())


def _scalar(reference: Integer) -> Scalars:
    return Scalars(reference.builder, pointer_to(reference & encoding.ADDRESS))


def read_scalar(reference: Integer, lane_table: Integer) -> Complex:
    number = _scalar(reference)[0].mapped(mover(lane_table, reference >> encoding.STEP_SHIFT))
    return (reference & encoding.DAGGER).equals(0).select(number, number.conj())


def write_scalar(reference: Integer, lane_table: Integer, number: Complex) -> None:
    back = mover(lane_table, (reference >> encoding.STEP_SHIFT) + current().width)
    _scalar(reference)[0] = number.converted(lanes.entry_type()).mapped(back)


def lane_sum(number: Real, lane_table: Integer) -> Value:
    return (_lane_row(lane_table, 2 * current().width) > 0.5).select(number, 0.0).total()
