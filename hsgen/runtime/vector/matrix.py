"""Matrix arithmetic on lanes."""

from collections.abc import Callable, Iterator
from itertools import product
from math import ceil
from typing import Any

from hsgen.runtime.vector.lanes import (
    Complex,
    Integer,
    Real,
    as_complex,
    as_real,
    has_wide_registers,
    loop,
    when,
)
from hsgen.runtime.vector.memory import Matrix, prefetch, scalars_on_stack

# Above this size the innermost loop of a product is left rolled.
UNROLLED = 8


def _first_product(out: Matrix, a: Matrix, b: Matrix, i: Any, j: Any, add: bool) -> Complex:
    return out[i, j].plus_product(a[i, 0], b[0, j]) if add else a[i, 0] * b[0, j]


def _product_block(out: Matrix, a: Matrix, b: Matrix, i: Integer, columns: list[Any], add: bool) -> None:
    builder, n = out.builder, out.n
    sums = scalars_on_stack(builder, len(columns))

    def step(k: Integer | int) -> None:
        left = a[i, k]
        for place, j in enumerate(columns):
            sums[place] = sums[place].plus_product(left, b[k, j])

    for place, j in enumerate(columns):
        sums[place] = _first_product(out, a, b, i, j, add)
    if n <= UNROLLED:
        for k in range(1, n):
            step(k)
    else:
        with loop(builder, n, 1) as rolled:
            step(rolled)
    for place, j in enumerate(columns):
        out[i, j] = sums[place]


def _multiply_in_registers(out: Matrix, a: Matrix, b: Matrix, add: bool, ahead: tuple[Integer, ...]) -> None:
    """A 2×2 product is too short to load anything twice, or to branch in each row."""
    for address in ahead:
        prefetch(address, 8)
    places = list(product(range(2), range(2)))
    sums = [_first_product(out, a, b, i, j, add).plus_product(a[i, 1], b[1, j]) for i, j in places]
    for place, total in zip(places, sums, strict=True):
        out[place] = total


def multiply(out: Matrix, a: Matrix, b: Matrix, add: bool = False, ahead: tuple[Integer, ...] = ()) -> None:
    n = out.n
    if n == 2:
        _multiply_in_registers(out, a, b, add, ahead)
        return
    # As many complex sums as fit in the registers, in blocks of equal width.
    width = ceil(n / ceil(n / (8 if has_wide_registers() else 2)))
    with loop(out.builder, n) as i:
        # Spread over the rows, the requests overlap with the arithmetic and never queue.
        for address in ahead:
            prefetch(address, 2 * n, i * (2 * n))
        with loop(out.builder, n // width) as block:
            _product_block(out, a, b, i, [block * width + j for j in range(width)], add)
        if n % width:
            _product_block(out, a, b, i, list(range(n - n % width, n)), add)


def multiply_flagged(
    out: Matrix,
    a: Matrix,
    a_dag: Integer,
    b: Matrix,
    b_dag: Integer,
    add: Integer,
    ahead: tuple[Integer, ...],
) -> None:
    def cases(flag: Integer, plain: Any, flagged: Any) -> Iterator[Any]:
        with out.builder.if_else(flag.equals(0).value) as branches:
            for branch, value in zip(branches, (plain, flagged), strict=True):
                with branch:
                    yield value

    for left in cases(a_dag, a, a.dag()):
        for right in cases(b_dag, b, b.dag()):
            for adding in cases(add, False, True):
                multiply(out, left, right, adding, ahead)


def combine(out: Matrix, terms: tuple[tuple[Any, Matrix], ...], diagonal: Any) -> None:
    builder, n = out.builder, out.n
    scaled = [(as_real(builder, s) if isinstance(s, Integer) else s, matrix) for s, matrix in terms]
    with loop(builder, n) as i:
        with loop(builder, n) as j:
            total = scaled[0][1][i, j] * scaled[0][0] if scaled else as_complex(builder, 0.0)
            for scale, matrix in scaled[1:]:
                total = total.plus_product(scale, matrix[i, j])
            out[i, j] = total
        out[i, i] = out[i, i] + diagonal


def trace(a: Matrix) -> Complex:
    return sum((a[i, i] for i in range(1, a.n)), a[0, 0])


def dot(n: int, factors: Callable[[int], tuple[Complex, Complex]]) -> Complex:
    """Σ_k x_k y_k, as four independent sums so that none waits for another."""
    pairs = [factors(k) for k in range(n)]

    def part(left: str, right: str) -> Real:
        products = [getattr(x, left) * getattr(y, right) for x, y in pairs]
        return sum(products[1:], products[0])

    return Complex(part("re", "re") - part("im", "im"), part("re", "im") + part("im", "re"))


def trace_product(a: Matrix, b: Matrix) -> Complex:
    total = scalars_on_stack(a.builder, 1)
    total[0] = as_complex(a.builder, 0.0)
    with loop(a.builder, a.n) as i:
        total[0] = total[0] + dot(a.n, lambda k: (a[i, k], b[k, i]))
    return total[0]


def copy_where(out: Matrix, source: Matrix, flag: Real) -> None:
    chosen = flag > 0.5
    with when(chosen.any()), loop(out.builder, out.n**2) as k:
        out.entries[k] = chosen.select(source.entries[k], out.entries[k])


def flip_rows(matrix: Matrix, flag: Real) -> None:
    chosen, n = flag > 0.5, matrix.n
    with loop(matrix.builder, n) as k:
        for i in range(n // 2):
            upper, lower = matrix[i, k], matrix[n - 1 - i, k]
            matrix[i, k], matrix[n - 1 - i, k] = chosen.select(lower, upper), chosen.select(upper, lower)
