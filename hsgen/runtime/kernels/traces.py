"""Polynomials in the traces p_n = Tr U^n of a loop U = A B†."""

from typing import Any

from hsgen.runtime import ops
from hsgen.runtime.access import has_unit_determinant
from hsgen.runtime.encoding import ELEMENTARY, POWER_SUMS
from hsgen.runtime.kernels.context import Context
from hsgen.runtime.ops import Matrix, Number, as_complex, conj, dag, jitable, real

# Beyond this power Newton's identities lose digits when the eigenvalues lie close together.
NEWTON_LIMIT = 8


@jitable
def _complete(context: Context, known: int, highest: int) -> None:
    """Newton's identities give the rest without products. Where det U = 1, e_n = conj(e_(N-n))."""
    scalars, N = context.scalars, context.N
    # Entry n holds (-1)^n e_n, which turns the identities into plain sums.
    scalars[ELEMENTARY] = 1.0
    for n in range(1, highest + 1):
        total = as_complex(0.0)
        for k in range(1, min(n, N + 1)):
            total = total + scalars[ELEMENTARY + k] * scalars[POWER_SUMS + n - k]
        if n <= known:
            scalars[ELEMENTARY + n] = (total + scalars[POWER_SUMS + n]) * (-1.0 / n)
        else:
            if n <= N:
                scalars[ELEMENTARY + n] = conj(scalars[ELEMENTARY + N - n]) * (1.0 - 2.0 * (N & 1))
                total = total + scalars[ELEMENTARY + n] * float(n)
            scalars[POWER_SUMS + n] = -total


@jitable
def power_sums(context: Context, a: Matrix, b: Matrix, highest: int) -> None:
    work, scalars = context.work, context.scalars
    independent = context.N // 2 if has_unit_determinant(a) else context.N
    known = min(highest, independent) if highest <= NEWTON_LIMIT else highest
    if known <= 1:
        scalars[POWER_SUMS + 1] = ops.trace_product(a, dag(b))
    else:
        loop = power = work[0]
        ops.multiply(loop, a, dag(b))
        scalars[POWER_SUMS + 1] = ops.trace(loop)
        # Each product gives two traces.
        for n in range(2, known + 1):
            lower = power
            if n & 1:
                power = work[1 + (n >> 1 & 1)]
                ops.multiply(power, lower, loop)
            scalars[POWER_SUMS + n] = ops.trace_product(power, lower)
    if known < highest:
        _complete(context, known, highest)


@jitable
def evaluate(context: Context, code: Any, position: int) -> tuple[Number, int]:
    """The real part of the polynomial at `position` of `polynomials.encode`, and the next position."""
    total = as_complex(0.0)
    monomials = int(code[position])
    position += 1
    for _ in range(monomials):
        value = as_complex(complex(code[position], code[position + 1]))
        degree = int(code[position + 2])
        for k in range(degree):
            n = int(code[position + 3 + k])
            factor = context.scalars[POWER_SUMS + abs(n)]
            value = value * (factor if n > 0 else conj(factor))
        total = total + value
        position += 3 + degree
    return real(total), position
