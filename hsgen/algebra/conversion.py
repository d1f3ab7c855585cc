"""Coefficients to and from SymPy expressions."""

from fractions import Fraction
from math import prod

import sympy

from hsgen.algebra.coefficient import Coefficient, I, number, symbol
from hsgen.algebra.polynomial import Monomial, Root


def to_sympy(value: Coefficient) -> sympy.Expr:
    result = sympy.Add(*(sympy.QQ.to_sympy(x) * _monomial(key) for key, x in value.numerator.items()))
    for factor, power in value.denominator:
        result /= to_sympy(Coefficient(dict(factor))) ** power
    return result


def from_sympy(value: sympy.Expr) -> Coefficient:
    if value.is_Rational:
        return number(Fraction(value.p, value.q))
    if value.is_Symbol:
        return symbol(value.name)
    if value is sympy.I:
        return I
    if value.is_Add:
        return sum(map(from_sympy, value.args), number(0))
    if value.is_Mul:
        return prod(map(from_sympy, value.args), start=number(1))
    if value.is_Pow and value.exp.is_Rational and value.exp.q <= 2:
        base = from_sympy(value.base)
        return (base.sqrt() if value.exp.q == 2 else base) ** value.exp.p
    raise ValueError(f"{value} is not made of rational functions and square roots")


def _monomial(monomial: Monomial) -> sympy.Expr:
    return sympy.Mul(*(_generator(name) ** power for name, power in monomial))


def _generator(name: str) -> sympy.Expr:
    return sympy.sqrt(to_sympy(name.radicand)) if isinstance(name, Root) else sympy.Symbol(name, real=True)
