"""The elementary symmetric function e_2 of a product U in SU(4) or SU(5), from a part of that product.

e_k is the sum of the principal minors of size k, and in SU(N) each of those is the conjugate of its
complement (Jacobi). So with M the leading block of N - 1 rows and columns, e_2(U) = e_2(M) + e_{N-2}(M)*.
With Tr U that takes 45 complex products in place of the 80 for U and Tr U² in SU(4), and 113 in place of 150
in SU(5). For larger N the minors cost more than they save.
"""

from itertools import combinations, product

from hsgen.runtime.vector import products
from hsgen.runtime.vector.format import current
from hsgen.runtime.vector.lanes import Complex, Real, has_feature
from hsgen.runtime.vector.matrix import dot, trace, trace_product
from hsgen.runtime.vector.memory import Matrix


def _applies(u: Matrix) -> bool:
    """Jacobi's identity needs a unitary matrix, and in single precision a product is less nearly so."""
    return u.n in (4, 5) and not current().single


def multiply_for_minors(out: Matrix, a: Matrix, b: Matrix) -> None:
    if not _applies(out):
        products.multiply(out, a, b)
        return
    last = out.n - 1
    columns = [(0, 1, 2)] if last == 3 else [(0, 1), (2, 3)]
    if has_feature("avx512f"):
        for tile in product([(0,), (1,), (2,)] if last == 3 else columns, columns):
            _tile_by_gauss(out, a, b, *tile)
    else:
        products.multiply_block(out, a, b, columns)
    out[last, last] = dot(out.n, lambda k: (a[last, k], b[k, last]))


def _tile_by_gauss(
    out: Matrix, a: Matrix, b: Matrix, rows: tuple[int, ...], columns: tuple[int, ...]
) -> None:
    """Three real products for each complex one, in place of four. The third sums need 32 registers."""

    def parts(number: Complex) -> tuple[Real, Real, Real]:
        return number.re, number.im, number.re + number.im

    sums: dict[tuple[int, int], list[Real]] = {}
    for k in range(out.n):
        lefts, rights = {i: parts(a[i, k]) for i in rows}, {j: parts(b[k, j]) for j in columns}
        for i, j in product(rows, columns):
            terms = [x * y for x, y in zip(lefts[i], rights[j], strict=True)]
            sums[i, j] = [x + y for x, y in zip(sums[i, j], terms, strict=True)] if k else terms
    for place, (reals, imaginaries, both) in sums.items():
        out[place] = Complex(reals - imaginaries, both - reals - imaginaries)


def minor_sum(u: Matrix) -> Complex:
    if not _applies(u):
        first = trace(u)
        return (first * first - trace_product(u, u)) * 0.5
    pairs = {(i, j): u[i, j] * u[j, i] for i, j in combinations(range(u.n - 1), 2)}
    if u.n == 5:
        second, third = _second_and_third_of_four(u, pairs)
        return second + third.conj()
    diagonal = (u[0, 0] * u[1, 1]).plus_product(u[0, 0] + u[1, 1], u[2, 2])
    second = diagonal - (pairs[0, 1] + pairs[0, 2] + pairs[1, 2])
    return second + second.conj()


def _second_and_third_of_four(m: Matrix, pairs: dict[tuple[int, int], Complex]) -> tuple[Complex, Complex]:
    """e_2 and e_3 of the leading 4×4 block, in short chains of sums. `pairs` has the products M_ij M_ji."""
    upper, lower = m[0, 0] + m[1, 1], m[2, 2] + m[3, 3]
    upper_minor, lower_minor = m[0, 0] * m[1, 1] - pairs[0, 1], m[2, 2] * m[3, 3] - pairs[2, 3]
    across = (pairs[0, 2] + pairs[0, 3]) + (pairs[1, 2] + pairs[1, 3])
    second = (upper_minor + lower_minor).plus_product(upper, lower) - across
    swaps = [
        (pairs[i, 2] * (m[1 - i, 1 - i] + m[3, 3])).plus_product(pairs[i, 3], m[1 - i, 1 - i] + m[2, 2])
        for i in (0, 1)
    ]
    # The cycles i → j → k → i, where k is in the other half.
    cycles = [
        m[i, j] * (m[j, k] * m[k, i]).plus_product(m[j, k + 1], m[k + 1, i])
        for i, j, k in ((0, 1, 2), (1, 0, 2), (2, 3, 0), (3, 2, 0))
    ]
    third = (upper_minor * lower).plus_product(lower_minor, upper) - (swaps[0] + swaps[1])
    return second, third + ((cycles[0] + cycles[1]) + (cycles[2] + cycles[3]))
