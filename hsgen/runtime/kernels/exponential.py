"""The exponential of an element Z of the group's algebra, from the coefficients of its series."""

from math import factorial

from hsgen.runtime.access import is_quaternion, last_row_follows
from hsgen.runtime.kernels.context import Context
from hsgen.runtime.ops import Matrix, as_complex, combine, jitable, multiply, real, trace, trace_product

# The remainder is below 1e-15 up to a norm of 0.4, which is more than a random field's longest step.
DEGREE = 12


def series(weight: float) -> list[float]:
    """The coefficients of exp(weight·Z)."""
    return [weight**k / factorial(k) for k in range(DEGREE + 1)]


@jitable
def _su2(out: Matrix, context: Context, z: Matrix, first: int) -> None:
    """cos θ + Z sin θ/θ, since Z² = -θ²."""
    square = real(trace_product(z, z)) * 0.5
    a, b = real(context.parameters[first + DEGREE]), real(0.0)
    for k in range(DEGREE - 1, -1, -1):
        a, b = b * square + context.parameters[first + k], a
    combine(out, ((b, z),), a)


@jitable
def _su3(out: Matrix, context: Context, z: Matrix, first: int) -> None:
    """a + bZ + cZ², since Z³ = ½ Tr Z²·Z + det Z by Cayley and Hamilton. No case divides by zero."""
    square = context.work[0]
    multiply(square, z, z)
    half_trace, determinant = real(trace(square)) * 0.5, trace_product(square, z) * (1 / 3)
    a, b, c = as_complex(context.parameters[first + DEGREE]), as_complex(0.0), as_complex(0.0)
    for k in range(DEGREE - 1, -1, -1):
        a, b, c = c * determinant + context.parameters[first + k], c * half_trace + a, b
    combine(out, ((b, z), (c, square)), a)


@jitable
def _paterson_stockmeyer(out: Matrix, context: Context, z: Matrix, first: int) -> None:
    """Horner's rule in Z³, whose coefficients are quadratic in Z: five products."""
    square, cube, product, c = context.work[0], context.work[1], context.work[2], context.parameters
    multiply(square, z, z)
    multiply(cube, square, z)
    for k in range(first + DEGREE - 3, first - 1, -3):
        is_highest = k == first + DEGREE - 3
        if not is_highest:
            multiply(product, cube, out)
        weight, higher = (c[k + 3], cube) if is_highest else (1.0, product)
        combine(out, ((weight, higher), (c[k + 2], square), (c[k + 1], z)), c[k])


@jitable
def exponential(out: Matrix, context: Context, z: Matrix, first: int) -> None:
    """The `series` is in the parameters from `first` on. The first three scratch matrices are used."""
    if is_quaternion(z):
        _su2(out, context, z, first)
    elif last_row_follows(z):
        _su3(out, context, z, first)
    else:
        _paterson_stockmeyer(out, context, z, first)
