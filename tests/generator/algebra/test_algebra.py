from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import I, N, number, symbol
from hsgen.generator.algebra.expression import ONE, U, scalar, variable
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.parser import parse
from hsgen.generator.algebra.signs import Domain
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.relations import reduce
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.theory.action import character
from tests.helpers.schemes import random_variable, special_unitary

SPACES = {"Q": Space.MATRIX, "H": Space.HERMITIAN, "T": Space.TRACELESS, "z": Space.SCALAR, "r": Space.REAL}
NAMES = {name: variable(name, space) for name, space in SPACES.items()} | {
    x: scalar(symbol(x)) for x in "xyc"
}
_rng = np.random.default_rng(0)
VALUES = {name: random_variable(space, 3, _rng) for name, space in SPACES.items()}
VALUES |= {"U": special_unitary(3, _rng), "N": 3, "x": 0.7, "y": 1.9, "c": -0.4}
DOMAIN = Domain(frozenset("xy"))


def coefficient(text):
    return parse(text, NAMES).constant()


def _matrix(value):
    return value if np.ndim(value) else value * np.eye(3)


def _add(a, b):
    return _matrix(a) + _matrix(b) if np.ndim(a) or np.ndim(b) else a + b


def _grown(parts):
    """Pairs of a text and its value, which NumPy computes with no help from the algebra."""
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"({p[0][0]} + {p[1][0]})", _add(p[0][1], p[1][1]))),
        pairs.map(lambda p: (f"({p[0][0]} - {p[1][0]})", _add(p[0][1], -p[1][1]))),
        pairs.map(lambda p: (f"{p[0][0]}*{p[1][0]}", np.dot(p[0][1], p[1][1]))),
        parts.map(lambda p: (f"({p[0]})^2", np.dot(p[1], p[1]))),
        parts.map(lambda p: (f"tr({p[0]})", np.trace(_matrix(p[1])))),
        parts.map(lambda p: (f"dag({p[0]})", np.conj(p[1]).T)),
        parts.map(lambda p: (f"({p[0]}/(N*x - I))", p[1] / (2.1 - 1j))),
    )


LEAVES = [
    *VALUES.items(),
    ("I", 1j),
    ("0.25", 0.25),
    ("sqrt(6*x)", 4.2**0.5),
    ("U^-2", np.linalg.matrix_power(VALUES["U"], -2)),
]
TEXTS = st.recursive(st.sampled_from(LEAVES), _grown, max_leaves=6)
COEFFICIENTS = st.recursive(
    st.sampled_from([N, I, *map(symbol, "xyc"), number(2), number(-3), number(2).sqrt(), (N + 1).sqrt()]),
    lambda parts: st.tuples(parts, parts).flatmap(
        lambda p: st.sampled_from([p[0] + p[1], p[0] - p[1], p[0] * p[1], *([p[0] / p[1]] if p[1] else [])])
    ),
    max_leaves=6,
)
POINT = {"N": 7, "x": 0.713, "y": 1.931, "c": -0.417}


@given(TEXTS)
def test_expressions_agree_with_numpy(pair):
    text, value = pair
    np.testing.assert_allclose(evaluate(parse(text, NAMES), VALUES), value, rtol=1e-9, atol=1e-9)


@given(TEXTS)
def test_printed_expressions_are_read_back(pair):
    value = parse(pair[0], NAMES)
    assert not parse(str(value), NAMES) - value


@given(TEXTS, TEXTS)
def test_identities_hold_in_canonical_form(left, right):
    a, b = parse(left[0], NAMES) * ONE, parse(right[0], NAMES)
    assert not (a * b).tr() - (b * a).tr()
    assert not (a * b).dag() - b.dag() * a.dag()
    assert not a.inner(b) - (a.dag() * b).tr()
    assert not a.inner(b).folded().real() - b.inner(a).real()
    assert not a.traceless().tr()


@given(COEFFICIENTS, COEFFICIENTS, COEFFICIENTS)
def test_coefficients_are_a_field(a, b, c):
    assert not (a + b) * c - a * c - b * c
    assert not b or not a / b * b - a
    assert (a * b - c).evaluate(POINT) == pytest.approx(
        a.evaluate(POINT) * b.evaluate(POINT) - c.evaluate(POINT), abs=1e-9
    )
    assert a.conj().evaluate(POINT) == pytest.approx(np.conj(a.evaluate(POINT)))
    assert a.substitute({"N": 7}).evaluate(POINT) == pytest.approx(a.evaluate(POINT))
    assert not coefficient(str(a)) - a


@given(COEFFICIENTS)
def test_sympy_reads_the_same_coefficient(a):
    assert complex(sympy.parse_expr(str(a).replace("^", "**"), dict(POINT))) == pytest.approx(
        a.evaluate(POINT)
    )


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("sqrt(6)*sqrt(2)", "2*sqrt(3)"),
        ("1/(1 + sqrt(2))", "sqrt(2) - 1"),
        ("sqrt(N^2 - 1)", "sqrt(N - 1)*sqrt(N + 1)"),
        ("sqrt((4*N - 6)/(3*N))^2", "4/3 - 2/N"),
        ("(x^2 - y^2)/(x - y)", "x + y"),
        ("1/(N - 1) - 1/(N + 1)", "2/(N^2 - 1)"),
        ("-2^2 + 2^3^2/2/4 + 1e-2", "60.01"),
        ("Tr(u*DAG(U)) − 2×n", "-N"),
    ],
)
def test_equal_coefficients(left, right):
    assert coefficient(left) == coefficient(right)


@pytest.mark.parametrize(
    "text",
    [
        *("2*N - 3", "N^2 - 5*N + 7", "x*(N - 2) + y", "x^2 - x + 1", "c^2 + x", "(N - 1)/(x + y)"),
        *("3 - 2*sqrt(2)", "sqrt(x^2 + y) - x", "(c - x)^2 + 0*y + x*c*2", "1/(2*N - 5)^2", "N - sqrt(N)"),
    ],
)
def test_positive_coefficients(text):
    assert DOMAIN.is_positive(coefficient(text))


@pytest.mark.parametrize(
    "text",
    [
        *("N - 2", "(N - 3)^2", "N^2 - 9*N + 19", "x - y", "(x - y)^2", "c^2", "c", "0", "1 + I", "1000 - N"),
        *(
            "1/(N - 3)^2",
            "2*sqrt(2) - 3",
            "sqrt(N - 3) + 1",
            "x^2 - 2*x + 1 - 1e-30",
            "(N - 100)^2",
            "1 - 1e-30*x",
        ),
    ],
)
def test_coefficients_that_are_not_always_positive(text):
    assert not DOMAIN.is_positive(coefficient(text))


@given(COEFFICIENTS, st.integers(2, 9), *[st.integers(1, 12).map(lambda k: Fraction(k, 3))] * 3)
def test_no_sign_that_occurs_is_ruled_out(a, n, x, y, c):
    try:
        value = a.substitute({"N": n, "x": x, "y": y, "c": c - 2})
    except ZeroDivisionError:
        assert DOMAIN.signs(a) == {-1, 0, 1}
        return
    if not value.imag():
        assert np.sign(value.evaluate({})) in DOMAIN.signs(a)


@pytest.mark.parametrize("n", range(2, 7))
def test_reduction_keeps_values_on_the_group(n):
    rng = np.random.default_rng(n)
    values = {"N": n, "U": special_unitary(n, rng), "Q": random_variable(Space.MATRIX, n, rng)}
    value = parse("U^7 + tr(Q*U^-5)*tr(U^4)*Q*U^3 + N*tr(U^-6)", NAMES)
    reduced = reduce(value, n)
    np.testing.assert_allclose(evaluate(reduced, values), evaluate(value, values), atol=1e-9)
    assert max(abs(letter.power) for term in reduced.terms for letter in term.letters) <= n // 2


@pytest.mark.parametrize(
    ("n", "left", "right"), [(3, "1,1", ";1"), (3, "2,1", "A"), (5, "1,1,1", ";1,1"), (2, "2", "A")]
)
def test_equal_characters_reduce_alike_for_their_n_only(n, left, right):
    difference = character(parse_representation(left)) - character(parse_representation(right))
    assert not reduce(difference, n)
    assert reduce(difference, n + 1)


def test_su2():
    assert not reduce(U + U.dag() - U.tr(), 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tr(V)", "unknown name 'V'"),
        ("trr(U)", "did you mean tr"),
        ("0,5*U", "decimal comma"),
        ("2 U", "operator"),
        ("(U", "closing bracket"),
        ("U +", "ends too early"),
        ("1/U", "can divide"),
        ("1/(N - N)", "zero"),
        ("Q^-1", "inverse"),
        ("U^0.5", "integer"),
        ("sqrt(U)", "under sqrt"),
        ("__import__('os')", "unexpected"),
        ("9^9^9", "power"),
        ("(9^99)^99", "bits"),
        ("(U^99)^99", "degree"),
        ("1e999999999", "digits"),
        ("(" * 500 + "1" + ")" * 500, "nested"),
    ],
    ids=lambda text: text[:20],
)
def test_bad_expressions_name_their_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text, NAMES)


@given(st.lists(st.sampled_from([*"UQNIx20.e+-*/^(), ", "tr(", "dag(", "sqrt("]), max_size=10).map("".join))
def test_any_text_is_read_back_or_refused(text):
    try:
        value = parse(text, NAMES)
    except InputError:
        return
    assert not parse(str(value), NAMES) - value
