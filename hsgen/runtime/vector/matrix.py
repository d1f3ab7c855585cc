"""Sums, traces and copies of matrices on lanes."""

from collections.abc import Callable
from typing import Any

from hsgen.runtime.vector.control import cases, loop, when
from hsgen.runtime.vector.entries import Entry, as_entry, selected, sum_of_products
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import DOUBLE, Complex, Integer, Real, as_complex, as_real, entry_type
from hsgen.runtime.vector.memory import Matrix, on_stack, scalars_on_stack

Scaled = list[tuple[Real | Complex, Matrix]]


def _entry(out: Matrix, terms: Scaled, i: Any, j: Any) -> Entry:
    total = terms[0][1][i, j] * terms[0][0] if terms else as_entry(out.builder, 0.0)
    for scale, matrix in terms[1:]:
        total = total.plus_product(scale, matrix[i, j])
    return total


def _combine_small(out: Matrix, terms: Scaled, diagonal: Real | Complex | None) -> None:
    """A quaternion receives the projection of the sum, which is all that Re Tr with SU(2) sees of it."""
    if not out.quaternion:
        entries = [_entry(out, terms, i, j) for i in range(2) for j in range(2)]
    elif all(matrix.quaternion for _, matrix in terms):
        entries = [_entry(out, [(s.re, matrix) for s, matrix in terms], 0, j) for j in range(2)]
    else:
        a, b, c, d = (_entry(out, terms, i, j) for i in range(2) for j in range(2))
        entries = [(a + d.conj()) * 0.5, (b - c.conj()) * 0.5]
    for k, entry in enumerate(entries):
        if diagonal is not None and k in (0, 3):
            entry = entry + (diagonal.re if out.quaternion else diagonal)
        out.entries[k] = entry


def combine(out: Matrix, terms: tuple[tuple[Any, Matrix], ...], diagonal: Any) -> None:
    builder = out.builder

    def narrowed(number: Any) -> Real | Complex:
        number = number if isinstance(number, Complex) else as_real(builder, number)
        return (number.re if current().kind.has_real_traces else number).converted(entry_type())

    scaled = [(narrowed(scale), matrix) for scale, matrix in terms]
    diagonal = None if diagonal is None else narrowed(diagonal)
    if out.n == 2:
        _combine_small(out, scaled, diagonal)
        return
    with loop(builder, out.n) as i:
        with loop(builder, out.n) as j:
            out[i, j] = _entry(out, scaled, i, j)
        if diagonal is not None:
            out[i, i] = out[i, i] + diagonal


def scale_flagged(out: Matrix, scale: Any, a: Matrix, a_dag: Integer, add: Integer) -> None:
    for matrix in cases(a_dag, a, a.dag()):
        for rest in cases(add, (), ((1.0, out),)):
            combine(out, (*rest, (scale, matrix)), None)


def _real_trace(a: Matrix, real_part: Callable[[Any], Real]) -> Complex:
    """From that of each diagonal entry, of which a quaternion stands for two."""
    total = on_stack(a.builder, 1, DOUBLE)
    total[0] = as_real(a.builder, 0.0)
    with loop(a.builder, a.n) as i:
        total[0] = total[0] + real_part(i)
    return as_complex(a.builder, total[0] * (2.0 if current().kind.parts == 4 else 1.0))


def trace(a: Matrix) -> Complex:
    if current().kind.has_real_traces:
        return _real_trace(a, lambda i: a[i, i].re)
    if a.quaternion:
        return as_complex(a.builder, a[0, 0].re * 2.0)
    return sum((a[i, i] for i in range(1, a.n)), a[0, 0].converted(DOUBLE))


def dot(n: int, factors: Callable[[int], tuple[Entry, Entry]]) -> Entry:
    """Σ_k x_k y_k. A complex one is four independent sums, so that none waits for another."""
    pairs = [factors(k) for k in range(n)]
    if not isinstance(pairs[0][0], Complex):
        return sum_of_products(pairs)

    def part(left: str, right: str) -> Real:
        products = [getattr(x, left) * getattr(y, right) for x, y in pairs]
        return sum(products[1:], products[0])

    return Complex(part("re", "re") - part("im", "im"), part("re", "im") + part("im", "re"))


def trace_product(a: Matrix, b: Matrix) -> Complex:
    """The diagonal's entries are summed in double precision."""

    def diagonal(i: Any) -> Entry:
        return dot(a.n, lambda k: (a[i, k], b[k, i]))

    if current().kind.has_real_traces:
        return _real_trace(a, lambda i: diagonal(i).re)
    if a.quaternion and b.quaternion:
        return as_complex(a.builder, diagonal(0).re * 2.0)
    if a.n == 2:
        return diagonal(0).converted(DOUBLE) + diagonal(1)
    total = scalars_on_stack(a.builder, 1, DOUBLE)
    total[0] = as_complex(a.builder, 0.0)
    with loop(a.builder, a.n) as i:
        total[0] = total[0] + diagonal(i)
    return total[0]


def copy_where(out: Matrix, source: Matrix, flag: Real) -> None:
    chosen = flag > 0.5
    with when(chosen.any()), loop(out.builder, out.size) as k:
        out.entries[k] = selected(chosen, source.entries[k], out.entries[k])


def flip_rows(matrix: Matrix, flag: Real) -> None:
    chosen, n = flag > 0.5, matrix.n
    if matrix.quaternion:
        # Its columns are flipped too, so that it stays a quaternion. U V† does not see the difference.
        matrix[0, 0], matrix[0, 1] = (chosen.select(matrix[1, 1 - j], matrix[0, j]) for j in range(2))
        return
    with loop(matrix.builder, n) as k:
        for i in range(n // 2):
            upper, lower = matrix[i, k], matrix[n - 1 - i, k]
            matrix[i, k], matrix[n - 1 - i, k] = chosen.select(lower, upper), chosen.select(upper, lower)
