"""Polynomials with scalar fields as exact expressions, from which schemes and kernels are derived."""

from collections.abc import Sequence
from fractions import Fraction
from math import prod

from hsgen.generator.algebra import coefficient
from hsgen.generator.algebra.expression import ONE, Expression, scalar, total, variable
from hsgen.generator.algebra.words import Space
from hsgen.generator.theory.field_polynomial import parse_field_polynomial
from hsgen.generator.theory.field_terms import UNBOUNDED, parse_written_path
from hsgen.generator.theory.field_words import FieldLetter, FieldMonomial, FieldPolynomial, FieldWord
from hsgen.generator.theory.scalars import Scalar
from hsgen.generator.theory.terms import split_term


def space_of(letter: FieldLetter) -> Space:
    """A fundamental field is a square matrix whose last columns are zero."""
    return Space.UNITARY if letter.is_link else Space.MATRIX if letter.columns else Space.TRACELESS_HERMITIAN


def word_expression(word: FieldWord) -> Expression:
    factors = [variable(str(letter.bare), space_of(letter)) for letter in word]
    return prod((x.dag() if letter.dagger else x for x, letter in zip(factors, word, strict=True)), start=ONE)


def monomial_expression(monomial: FieldMonomial) -> Expression:
    return prod((word_expression(word).tr() for word in monomial), start=scalar(1))


def polynomial_expression(polynomial: FieldPolynomial) -> Expression:
    """Its coefficients must be exact."""
    return total(monomial_expression(monomial) * value for monomial, value in polynomial)


def exact_polynomial(text: str, scalars: Sequence[Scalar], N: int | None) -> FieldPolynomial:
    """That of "[PATH:] POLYNOMIAL", on a lattice too large to wind round. Without a path, on a link."""
    path, polynomial = split_term(text)
    written = parse_written_path(path or "link")
    return parse_field_polynomial(
        polynomial,
        N or coefficient.N * Fraction(1),
        scalars,
        bool(written.word),
        written.closes_on(UNBOUNDED),
    )


def term_expression(text: str, scalars: Sequence[Scalar], N: int | None) -> Expression:
    return polynomial_expression(exact_polynomial(text, scalars, N))
