"""Reads the polynomial of a term as a sum of products of traces.

A product of matrices is a tuple of signed numbers. Each is the place of a name in `matrices`, counted
from 1, and is negative for the Hermitian conjugate. The first name is U.
"""

import ast
import operator

import sympy

OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def dagger(product):
    return tuple(-letter for letter in reversed(product))


def character(rows, powers):
    """The Jacobi-Trudi determinant of a Young diagram, where powers[n - 1] is Tr U^n."""
    h = [sympy.Integer(1)]
    for k in range(1, sum(rows) + 1):
        h.append(sum(powers[n] * h[k - 1 - n] for n in range(k)) / k)
    size = len(rows)
    return sympy.Matrix(size, size, lambda i, j: h[k] if (k := rows[i] - i + j) >= 0 else 0).det()


def monomials(text, N, matrices=("U",)):
    """Pairs of a real coefficient and the products whose traces multiply it."""
    symbols = {}

    def trace(product):
        return symbols.setdefault(product, sympy.Dummy())

    def chi(label):
        if label == "A":
            return (trace((1,)) * trace((-1,)) - 1) / (N * N - 1)
        rows = [int(row) for row in label.replace("F", "1").strip("()").split(",")]
        both = (character(rows, [trace((sign,) * (n + 1)) for n in range(sum(rows))]) for sign in (1, -1))
        return sum(both) / (2 * character(rows, [N] * sum(rows)))

    def matrix(node):
        match node:
            case ast.Name(name):
                return (1 + matrices.index(name.replace("_end", "'")),)
            case ast.Call(ast.Name("dag"), [inner]):
                return dagger(matrix(inner))
            case ast.BinOp(left, ast.Mult(), right):
                return matrix(left) + matrix(right)
            case ast.BinOp(left, ast.Pow(), ast.Constant(power)):
                return matrix(left) * power
        raise ValueError(f"not a product of matrices: {ast.unparse(node)}")

    def number(node):
        match node:
            case ast.Constant(value):
                return sympy.Rational(value)
            case ast.Name("N"):
                return sympy.Integer(N)
            case ast.UnaryOp(ast.USub(), inner):
                return -number(inner)
            case ast.BinOp(left, operation, right):
                return OPERATORS[type(operation)](number(left), number(right))
            case ast.Call(ast.Name("tr"), [inner]):
                return trace(matrix(inner))
            case ast.Subscript(ast.Name("chi"), label):
                return chi(ast.unparse(label))
        raise ValueError(f"not a polynomial: {ast.unparse(node)}")

    trace((1,))  # a constant, too, needs a variable to be a polynomial in
    total = number(ast.parse(text.strip().replace("^", "**").replace("'", "_end"), mode="eval").body)
    return [
        (float(coefficient), [product for product, n in zip(symbols, powers, strict=True) for _ in range(n)])
        for powers, coefficient in sympy.Poly(total, *symbols.values()).terms()
    ]
