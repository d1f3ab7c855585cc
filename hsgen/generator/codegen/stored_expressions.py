"""Polynomials in stored matrices as exact expressions. The inputs are named by their place in a list."""

from collections.abc import Sequence
from math import prod

from hsgen.generator.algebra.expression import ONE, Expression, scalar, total, variable
from hsgen.generator.algebra.words import Space
from hsgen.generator.theory.stored_fields import ADJOINT, PATH, Input, StoredPolynomial, StoredWord


def space_of_input(x: Input, N: int) -> Space:
    if x.kind == PATH:
        return Space.UNITARY
    if N == 2:
        return Space.TRACELESS if x.is_pure_quaternion else Space.MATRIX
    return (
        Space.TRACELESS_HERMITIAN if x.kind == ADJOINT else Space.HERMITIAN if x.is_square else Space.MATRIX
    )


def input_name(x: Input, inputs: Sequence[Input]) -> str:
    return "U" if x.kind == PATH else f"X{inputs.index(x)}"


def stored_expression(polynomial: StoredPolynomial, inputs: Sequence[Input], N: int) -> Expression:
    """The coefficients must be exact: rational numbers or symbols."""

    def trace(word: StoredWord) -> Expression:
        factors = ((variable(input_name(x, inputs), space_of_input(x, N)), dagger) for x, dagger in word)
        return prod((x.dag() if dagger else x for x, dagger in factors), start=ONE).tr()

    return total(prod(map(trace, monomial), start=scalar(1)) * value for monomial, value in polynomial)
