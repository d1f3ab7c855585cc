"""The generated remainder of a split, against Weyl's formula and the eigenvalues."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.codegen.power_sums import power_chain
from hsgen.generator.scheme.file import loads
from hsgen.generator.search.derivation import split_schemes
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.splits import for_either_sign
from hsgen.generator.theory.action import signed_couplings
from hsgen.generator.theory.loop_action import LoopAction
from hsgen.generator.theory.terms import parse_action
from tests.helpers.schemes import assert_kernel_is_right, kernel_module, run_remainder, special_unitary
from tests.helpers.search import true_exponent

DOUBLE_TRACES = " ".join(f"- tr(U^{n})*tr(dag(U)^{n})" for n in range(1, 33))


@cache
def generated(loop_action, N, symbolic=False):
    (scheme,) = split_schemes(SignedAction.of(loop_action), None if symbolic else N, 1)
    scheme, values = for_either_sign(scheme, signed_couplings(loop_action))
    return kernel_module(kernel_source(scheme)), values | {"slope": -0.7}


def error(module, values, loop_action, eigenvalues, rng, precision=complex):
    N = len(eigenvalues)
    V, B = special_unitary(N, rng), special_unitary(N, rng)
    A = V * eigenvalues @ V.conj().T @ B
    rest, trace = run_remainder(module, A.astype(precision), B.astype(precision), values)
    assert np.isrealobj(rest) and trace == pytest.approx(eigenvalues.sum().real, abs=1e-5)
    return abs(rest + values["slope"] * eigenvalues.sum().real - true_exponent(loop_action, eigenvalues))


POWERS = st.lists(st.sampled_from([1, 1, -1, -1, 2, -2, 3, -3, 4, -5, 7, 8]), min_size=1, max_size=6).filter(
    lambda powers: sum(map(abs, powers)) <= 8
)
MONOMIALS = st.dictionaries(POWERS.map(sorted).map(tuple), st.sampled_from([-1.5, 0.3, 2.0]), max_size=5)


@settings(max_examples=60)
@given(
    MONOMIALS,
    st.sampled_from(["0", "chi[(2;1)]", "-chi[(4,1)] + chi[A]", "chi[(8)]"]),
    st.integers(2, 9),
    st.booleans(),
)
def test_the_remainder_is_the_action_less_the_slope(monomials, characters, N, symbolic):
    loop_action = replace(parse_action(characters, N), monomials=tuple(monomials.items()))
    rng = np.random.default_rng(N)
    eigenvalues = np.linalg.eigvals(special_unitary(N, rng))
    size = 1 + sum(N ** len(powers) for powers in monomials)
    assert error(*generated(loop_action, N, symbolic), loop_action, eigenvalues, rng) < 1e-11 * size


@pytest.mark.parametrize(
    ("text", "N", "products"),
    [
        *(
            ("chi[(8)]", N, products)
            for N, products in ((2, 0), (3, 0), (4, 1), (5, 1), (6, 2), (9, 2), (16, 4))
        ),
        ("tr(U^8)", 3, 0),
        ("tr(U^8)", 30, 3),
        ("chi[(6)]", 30, 3),
        ("(1 - chi[F])^8 + chi[A]", 30, 0),
        ("chi[(2)]", 30, 1),
        ("chi[(14)]", 2, 0),
        (DOUBLE_TRACES, 64, 8),
        (DOUBLE_TRACES, 8, 8),
    ],
    ids=lambda value: str(value)[:20],
)
def test_products_are_few_and_single_precision_keeps_its_digits(text, N, products):
    loop_action, rng = parse_action(text, N), np.random.default_rng(4)
    module, values = generated(loop_action, N)
    assert module["REMAINDER_PRODUCTS"] == products
    size = N + sum(abs(value) * N ** len(powers) for powers, value in loop_action.terms(N).items())
    # Weyl's formula fails where eigenvalues are close, so the traces stand in for it.
    in_traces = LoopAction(monomials=tuple(x for x in loop_action.terms(N).items() if x[0]))
    in_traces = replace(in_traces, constant=loop_action.terms(N).get((), 0.0) - loop_action.constant)
    for spread in (1e-3, 0.3, 3):
        angles = rng.normal(0, spread, N)
        eigenvalues = np.exp(1j * (angles - angles.mean()))
        assert error(module, values, in_traces, eigenvalues, rng) < 1e-13 * size
        assert error(module, values, in_traces, eigenvalues, rng, np.complex64) < 3e-5 * size


def test_an_identity_is_not_used_where_it_would_lose_too_many_digits():
    """Near U = 1, Newton's identities magnify rounding in Tr U^8 by 1000 on SU(5), and by 8000 on SU(7)."""
    products = [generated(parse_action("tr(U^8)", N), N)[0]["REMAINDER_PRODUCTS"] for N in (5, 7)]
    assert products == [1, 3]


def test_no_shorter_chain_of_powers_gives_the_traces():
    def gives(powers, wanted):
        return all(n in powers or any(abs(n - a) in powers for a in powers) for n in wanted)

    for wanted in ({1, 5}, {1, 7}, {1, 2, 8}, *(set(range(1, top)) for top in range(3, 13))):
        chain = power_chain(frozenset(wanted))
        assert gives(chain, wanted) and all(gives(chain[:i], [n]) for i, n in enumerate(chain) if i)
        shorter = ((1, *rest) for rest in combinations(range(2, 17), len(chain) - 2)) if chain[1:] else ()
        assert not any(
            gives(powers, wanted) and all(gives(powers[:i], [n]) for i, n in enumerate(powers) if i)
            for powers in shorter
        )


@pytest.mark.parametrize("group", ["", "N = 2", "N = 3", "N = 4"])
def test_a_hand_written_remainder_may_have_any_coefficients(group):
    scheme = loads(
        f'format = 2\n{group}\npositive = ["a"]\nreal = ["R", "p1"]\nlinearised = "R*tr(U)"\n'
        'exponent = "(1 + I*p1)*tr(dag(U)^3)/(a + 1) + I*sqrt(a)*tr(U)^2*tr(dag(U)^2) '
        '+ I*tr(U)*tr(dag(U)) + 2"'
    )
    assert_kernel_is_right(scheme, kernel_source(scheme), scheme.N or 5)


def test_the_comparison_sees_a_wrong_remainder():
    (scheme,) = split_schemes(SignedAction.parse("chi[(3,1)]", 4), 4, 1)
    source = kernel_source(scheme)
    assert "(U, A, dag(B))" in source
    with pytest.raises(AssertionError):
        assert_kernel_is_right(scheme, source.replace("(U, A, dag(B))", "(U, A, B)"), 4)
