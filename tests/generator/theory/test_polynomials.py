import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.representation import ADJOINT, FUNDAMENTAL, Representation
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.terms import parse_action
from tests.helpers.search import action, special_unitary, true_exponent

N = 4
LOOPS = special_unitary(np.random.default_rng(1), N, 3)
EIGENVALUES = np.linalg.eigvals(LOOPS)


def trace(n):
    return (EIGENVALUES**n).sum(axis=1)


# Each is a text, its value by plain NumPy, and a bound on its degree.
ATOMS = st.sampled_from(
    [
        *((text, value, 0) for text, value in (("2", 2), ("0.25", 0.25), ("N", N), ("1/(N^2 - 1)", 1 / 15))),
        ("tr(U)", trace(1), 1),
        ("tr(dag(U))", trace(-1), 1),
        ("Tr(U**2)", trace(2), 2),
        ("tr(dag(U)^3)", trace(-3), 3),
        ("dag(tr(U*U - 2*U^-1 + 1))", trace(-2) - 2 * trace(1) + N, 2),
        ("re(tr(U))", trace(1).real, 1),
        *(
            (f"chi[{name}]", true_exponent(action({name: 1}), EIGENVALUES), degree)
            for name, degree in (("F", 1), ("adj", 2), ("[2, 1]", 3), ("(2;1)", 3), ("dynkin:0,1", 2))
        ),
    ]
)


def combined(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: (f"{p[0][0]} - ({p[1][0]})", p[0][1] - p[1][1], max(p[0][2], p[1][2]))),
        pairs.map(lambda p: (f"({p[0][0]})*({p[1][0]})", p[0][1] * p[1][1], p[0][2] + p[1][2])),
        parts.map(lambda p: (f"-({p[0]})^2/3", -(p[1] ** 2) / 3, 2 * p[2])),
    )


POLYNOMIALS = st.recursive(ATOMS, combined, max_leaves=5).filter(lambda p: p[2] <= 8)


@settings(max_examples=60)
@given(POLYNOMIALS)
def test_a_polynomial_has_the_value_that_numpy_gives_it(polynomial):
    text, value, degree = polynomial
    parsed = parse_action(text, N)
    from_terms = sum(x * np.prod([*map(trace, powers)], axis=0) for powers, x in parsed.terms(N).items())
    symbolic = evaluate(SignedAction.parse(text).polynomial, {"N": N, "U": LOOPS})
    for found in (true_exponent(parsed, EIGENVALUES), from_terms, symbolic):
        np.testing.assert_allclose(np.real(found), np.real(value), rtol=1e-9, atol=1e-9)
    assert parsed.degree(N) <= degree
    doubled = true_exponent(parsed.scaled(3) + parsed.scaled(-1), EIGENVALUES)
    np.testing.assert_allclose(doubled, 2 * np.real(value), rtol=1e-9, atol=1e-9)


PIECES = [*"()U[]FA;^*/+-N019.|χé", "tr", "dag", "chi", "re", "2,1", "**", "1e400", "tr(U)", "chi[F]"]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        parsed = parse_action(text, 3)
    except InputError as refusal:
        assert str(refusal)
    else:
        assert all(np.isfinite(value) for value in parsed.terms(3).values())


def test_a_term_equals_its_short_form():
    assert parse_action("5.7*chi[F] - chi[adj]*0.3", 3) == LoopAction(((FUNDAMENTAL, 5.7), (ADJOINT, -0.3)))
    assert parse_action("-0.4/2^4*tr(U^2)*tr(dag(U)^2)", 3) == LoopAction((), (0.0, 0.4 / 16))
    assert parse_action("0*chi[A]", 3) == LoopAction(((ADJOINT, 0.0),))
    assert parse_action("tr(dag(U)^2) + 3", 3) == LoopAction(monomials=(((2,), 1.0),), constant=3.0)
    every = " ".join(f"- tr(U^{n})*tr(dag(U)^{n})" for n in range(1, 33))
    assert parse_action(every, 8) == LoopAction((), (1.0,) * 32)
    assert parse_action(every, 8).degree(8) == 64


@pytest.mark.parametrize(
    ("text", "group", "degree", "slope"),
    [
        ("6*chi[(1,1)]", 3, 1, 2.0),
        ("6*chi[(1,1)]", 4, 2, None),
        ("tr(U)^2 - tr(U^2) + 1", 3, 1, 2.0),
        ("tr(U)^2 - tr(U)*tr(dag(U)) + 4*chi[F]", 2, 1, 2.0),
        ("8*chi[(2,1)] - tr(U)*tr(dag(U))", 3, 0, 0.0),
        ("chi[(2)] - chi[(0;2)]", 5, 0, 0.0),
        ("chi[(5,5,5,4)]", 4, 1, 0.25),
        ("chi[(12)]", 2, 12, None),
    ],
)
def test_the_degree_knows_the_identities_of_the_group(text, group, degree, slope):
    parsed = parse_action(text, group)
    assert (parsed.degree(group), parsed.linear_coefficient(group)) == (degree, slope)


@pytest.mark.parametrize("group", [2, 3, 4, 5])
def test_a_character_written_in_traces_has_the_degree_of_its_fewest_boxes(group):
    for rows in (rows for rows in partitions(6) if len(rows) <= group):
        spelt = SignedAction.parse(f"chi[{rows}]").polynomial.substitute({"N": group})
        assert (
            parse_action(f"720*{Representation(rows).dimension(group)}*({spelt})", group).degree(group)
            == Representation(rows).fewest_boxes(group).degree
        )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends too early"),
        ("2*chi[F] + tr(V)", "unknown name 'V'.* character 15"),
        ("2*chy[F]", "did you mean chi"),
        ("0,5*chi[F]", "decimal comma.* character 2"),
        ("2 chi[F]", r"\* is missing"),
        ("chi(F)", r"like chi\[F\]"),
        ("1 + chi[F", "closing ].* character 8"),
        ("chi[(1,2)]", "Young diagram.* character 4"),
        ("chi[(1^4)]", "4 rows"),
        ("|tr(U)|^2", r"tr\(U\)\*tr\(dag\(U\)\)"),
        ("U^2", "is a matrix"),
        ("1/tr(U)", "only numbers and N"),
        ("chi[F]/(N - 3)", "division by zero"),
        ("tr(U)^0.5", "integer"),
        ("tr(U)^9", "degree 9; the limit is 8"),
        ("tr(U^9)", "degree 9; the limit is 8"),
        ("tr(U^33)*tr(dag(U)^33)", "degree 33"),
        ("chi[(24)]*chi[F]", "degree 24"),
        ("1e60*chi[F]", "too large"),
        ("1e-60*tr(U)", "too small"),
        ("9^9^9", "128 at most"),
        ("((9^99)^99)^99", "bits"),
        ("((1 + tr(U))^8)^128", "degree"),
        ("(" * 99 + "1" + ")" * 99, "nested"),
        ("1+" * 20_000 + "1", "characters long"),
        ("+".join(["(1^128)"] * 400), "too large"),
    ],
    ids=lambda text: text[:24],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_action(text, 3)


def test_reading_a_term_imports_nothing_heavy():
    code = (
        "import sys; from hsgen.generator.theory.terms import parse_action;"
        "parse_action('(1 - chi[F])^3', 3).degree(3); assert not {'sympy', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
