import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import number, symbol
from hsgen.generator.algebra.expression import U, trace_polynomial
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.group import as_group
from hsgen.generator.groups.representation import Representation, parse_representation
from hsgen.generator.scheme.proof import verify
from hsgen.generator.scheme.scheme import Scheme
from hsgen.generator.search import engine, graph
from hsgen.generator.search.derivation import MAX_DEGREE, covering, schemes_of
from hsgen.generator.search.engine import conditions, search
from hsgen.generator.search.identities import equal_forms
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.state import State
from hsgen.generator.theory.action import character, coupling_values
from tests.helpers.search import action, derived, nonlinearity, special_unitary, true_exponent

both_signs = pytest.mark.parametrize("sign", [1, -1])
QUADRATIC = "A (2) (1,1)"
CUBIC = "(3) (2,1) (1,1,1)"


def signed(names, sign):
    return [(parse_representation(name), sign) for name in names.split()]


def at_most(scheme, matrices, Ns=(6, 7, 50, 2048)):
    return all(scheme.gaussians.evaluate({"N": N}) <= matrices * 2 * N * N for N in Ns)


def holds_numerically(scheme, couplings, N, alpha=()):
    loop_action = action(couplings, alpha)
    values = {name: 0.3 + 0.1 * i for i, name in enumerate(scheme.positive)} | coupling_values(loop_action)
    return nonlinearity(scheme, values, loop_action, N) < 1e-10


@both_signs
@pytest.mark.parametrize(
    ("names", "matrices"),
    [
        ("F", 0),
        ("(2)", 1),
        ("(1,1)", 1),
        (QUADRATIC, 1),
        ("(3)", 3),
        ("(1,1,1)", 3),
        ("(2,1)", 3),
        ("(2;1)", 3),
    ],
)
def test_counts_of_low_degree(names, matrices, sign):
    (scheme,) = derived(signed(names, sign))
    assert at_most(scheme, matrices) and not conditions(scheme)
    assert holds_numerically(scheme, dict.fromkeys(names.split(), 1.7 * sign), 6)


@both_signs
@pytest.mark.parametrize(
    ("boxes", "matrices"),
    [(4, 5), *(pytest.param(*case, marks=pytest.mark.long) for case in ((5, 12), (6, 14)))],
)
def test_every_diagram_is_derived_and_proved(boxes, matrices, sign):
    for rows in partitions(boxes):
        (scheme,) = derived([(Representation(rows), sign)])
        assert verify(scheme).verified and at_most(scheme, matrices), rows
        assert scheme.min_N == max(2, len(rows))
        assert holds_numerically(scheme, {str(Representation(rows)): 2.5 * sign}, 6), rows


@both_signs
def test_all_of_degree_three_together_take_three_matrices_in_two_cases(sign):
    schemes = derived(signed(f"F {QUADRATIC} {CUBIC}", sign))
    cases = covering(schemes)
    assert len(cases) == 2 and all(at_most(scheme, 3) for scheme in cases)
    assert not conditions(schemes[-1])
    served = set()
    for cubic in ((9, 1, 1), (1, 30, 1), (3, 0.1, 1)):
        couplings = {
            name: sign * x
            for name, x in zip(f"F {QUADRATIC} {CUBIC}".split(), (1, 2, 3, 4, *cubic), strict=True)
        }
        sizes = coupling_values(action(couplings))
        (case,) = (
            i for i, x in enumerate(cases) if all(c.evaluate(x.resolve(7, sizes)) > 0 for c in conditions(x))
        )
        served.add(case)
        assert holds_numerically(cases[case], couplings, 7)
    assert served == {0, 1}


@both_signs
@pytest.mark.parametrize(
    ("name", "N", "gaussians"),
    [
        ("(1,1,1)", 5, 50),
        ("(2,1)", 3, 18),
        ("(1,1)", 3, 0),
        ("(1,1,1)", 3, 0),
        ("(2)", 3, 9),
        ("(2)", 2, 3),
        ("(3)", 5, 102),
        ("(2,1)", 5, 102),
        ("(5,5,5,4)", 4, 0),
    ],
)
def test_counts_with_the_identities_of_a_fixed_group(name, N, gaussians, sign):
    (scheme,) = derived(signed(name, sign), N=N)
    assert scheme.gaussians.rational() <= gaussians
    assert holds_numerically(scheme, {name: 1.3 * sign}, N)


def test_an_attractive_adjoint_takes_one_scalar_which_is_real_on_su2():
    spaces = {N: [x.space for x in derived(signed("A", 1), N=N)[0].auxiliaries] for N in (None, 3, 2)}
    assert spaces == {None: [Space.SCALAR], 3: [Space.SCALAR], 2: [Space.REAL]}


@pytest.mark.parametrize("signs", [(1,), (1,) * 2, (1,) * 8, (-1,) * 8, (1, -1, 0, 1, -1)])
def test_double_traces_take_at_most_2k_minus_1_matrices(signs):
    (scheme,) = derived((), signs)
    assert at_most(scheme, 2 * len(signs) - 1)
    assert holds_numerically(scheme, {}, 5, alpha=tuple(0.4 * sign for sign in signs))


def test_characters_of_a_line_share_the_auxiliaries_of_its_double_traces():
    (scheme,) = derived(signed("F A (2)", -1), (1, 1, -1))
    assert at_most(scheme, 5)
    assert holds_numerically(scheme, {"F": -1, "A": -2, "(2)": -3}, 4, alpha=(0.1, 0.2, -0.3))


@pytest.mark.parametrize(("name", "matrices"), [("F", 1), ("A", 2), ("(2,1)", 4), ("(4)", 6)])
def test_a_reduced_plaquette_takes_one_more_matrix(name, matrices):
    (scheme,) = derived(signed(name, -1), pieces=2)
    assert scheme.pieces == 2 and at_most(scheme, matrices)
    assert holds_numerically(scheme, {name: -2.0}, 4)


def test_the_numerical_check_notices_a_wrong_sign():
    (scheme,) = derived(signed("(2,1)", 1))
    assert not holds_numerically(scheme, {"(2,1)": -1.7}, 6)


monomials = st.lists(st.sampled_from([1, 1, -1, 2, -2, 3, -3]), min_size=1, max_size=4).filter(
    lambda powers: sum(map(abs, powers)) <= 6
)


@settings(max_examples=25)
@given(st.lists(st.tuples(monomials, st.integers(-3, 3)), min_size=1, max_size=4), st.sampled_from([0, 40]))
def test_the_search_ends_with_a_proof_for_any_polynomial_and_budget(terms, budget):
    polynomial = trace_polynomial({tuple(powers): symbol("b") * value for powers, value in terms})
    schemes = search([State.start(Scheme(polynomial, positive=("b",)), polynomial)], budget=budget)
    assert verify(schemes[0]).verified and verify(schemes[-1]).verified


def test_a_rule_that_makes_no_progress_is_ignored():
    def idle(state):
        yield state.with_auxiliaries((number(1), U**3, Space.MATRIX))

    polynomial = (U**3).tr()
    start = State.start(Scheme(polynomial), polynomial)
    assert search([start], (idle, *engine.RULES)) == search([start])


def test_a_term_that_a_rule_wrongly_calls_cancelled_stays_open():
    def careless(state):
        yield state.with_auxiliaries((number(1), U.tr(), Space.SCALAR), cancels=[state.leading])

    polynomial = trace_polynomial({(-1, 1): 3})
    schemes = search([State.start(Scheme(polynomial), polynomial)], (careless, *engine.RULES))
    assert schemes and all(verify(scheme).verified for scheme in schemes)


def test_the_search_does_not_depend_on_hash_seeds(capsys):
    code = (
        "from hsgen.generator.groups.representation import Representation as R;"
        "from hsgen.generator.scheme.file import dumps;"
        "from hsgen.generator.search.derivation import SignedAction as A, schemes_of as f;"
        "print(*map(dumps, f(A(((R((3, 1)), 1), (R((2,), (1,)), -1)), (1,)), None)));"
        "print(*map(dumps, f(A(((R((3,)), 1),)), 4)))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": "1"})
    exec(code)
    assert capsys.readouterr().out == output.decode() and b"auxiliary" in output


def test_a_degree_past_the_limit_is_refused():
    with pytest.raises(InputError, match=f"up to degree {MAX_DEGREE}"):
        schemes_of(SignedAction(((Representation((MAX_DEGREE + 1,)), 1),)), None)


@pytest.mark.long
def test_the_highest_degree_is_derived():
    (scheme,) = derived([(Representation((MAX_DEGREE,)), -1)])
    assert at_most(scheme, 27, (50,))


@pytest.mark.parametrize(("name", "N"), [("(3)", 2), ("(4)", 2), ("(3,1)", 3), ("(3)", 4), ("(2,1)", 5)])
def test_every_form_equals_the_character(name, N):
    loops = special_unitary(np.random.default_rng(0), N, 5)
    representation = parse_representation(name)
    expected = true_exponent(action({name: representation.dimension(N)}), np.linalg.eigvals(loops))
    forms = equal_forms(character(representation.fewest_boxes(N)), as_group(N))
    assert len(forms) > 1
    for form in forms:
        assert np.ptp(evaluate(form, {"N": N, "U": loops}).real - expected) < 1e-9
    assert representation.fewest_boxes(N).dimension(N) == representation.dimension(N)


def test_the_graph_leads_from_the_action_through_every_auxiliary():
    (scheme,) = derived(signed("(3)", 1))
    drawn = graph.scheme_graph(scheme)
    assert not graph.open_terms(drawn) and graph.depth(drawn) == 3
    assert [(x.term.degree, x.term.charge) for x in drawn.predecessors("Q1")] == [(3, 3)] * 3
    assert {x.step for x in drawn.successors("Q1")} == {"Q2", "Q3"}


def test_the_rule_in_the_manual_works():
    page = (Path(__file__).parents[3] / "docs" / "method.md").read_text(encoding="utf-8")
    names = {}
    exec(page.split("```python")[1].split("```")[0], names)
    for sign, found in ((1, 1), (-1, 0)):
        polynomial = trace_polynomial({(-1, 1): sign})
        schemes = search([State.start(Scheme(polynomial), polynomial)], [names["attract"]])
        assert len(schemes) == found and all(verify(scheme).verified for scheme in schemes)
