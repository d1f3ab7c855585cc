"""Schemes whose exponent holds scalar fields, against plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import N, symbol
from hsgen.generator.algebra.expression import scalar, variable
from hsgen.generator.algebra.parser import parse
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.scheme.proof import verify
from hsgen.generator.search.derivation import schemes_with_scalars, smallest
from hsgen.generator.search.selection import tuned_at
from hsgen.generator.search.signed_action import SignedAction
from hsgen.generator.search.sizes import tune_at_sizes
from hsgen.generator.theory.terms import parse_action
from hsgen.runtime.ops import Noise
from tests.helpers.schemes import (
    assert_kernel_is_right,
    is_linear,
    kernel_module,
    random_variable,
    run_uncompiled,
    special_unitary,
)

NAMES = {name: variable(name, Space.TRACELESS_HERMITIAN) for name in ("Phi", "Phi'")}
NAMES |= {name: variable(name) for name in ("H", "H'", "A")} | {"k": scalar(symbol("k"))}
HOPPING = "k*tr(Phi*U*Phi'*dag(U))"


def scheme_of(text, N=None, degree=None, pieces=1):
    (scheme,) = smallest(schemes_with_scalars(SignedAction(polynomial=parse(text, NAMES)), N, degree), pieces)
    return scheme


@pytest.mark.parametrize(
    ("text", "matrices", "remainder"),
    [
        (HOPPING, 1, None),
        ("-tr(Phi*U*Phi'*dag(U)) + tr(Phi^2)^2", 1, None),
        ("k*tr(dag(H)*U*H') + tr(Phi^2)*tr(dag(H')*dag(U)*Phi*H)", 0, None),
        (f"{HOPPING} - tr(Phi^2)*tr(H*dag(H)*U*Phi'*dag(U))", 1, None),
        (f"{HOPPING} + tr(Phi*U*Phi'^2*dag(U))", 1, None),
        (f"{HOPPING} + tr(Phi^2*U*Phi'^2*dag(U))", 2, None),
        (f"{HOPPING} + tr(Phi*U*Phi'*dag(U))^2", 1, "tr(Phi*U*Phi'*dag(U))^2"),
        ("tr(dag(H)*U*H')^2 + tr(dag(H)*U*H')", 0, "tr(dag(H)*U*H')^2"),
    ],
)
def test_what_the_rules_reach(text, matrices, remainder):
    scheme = scheme_of(text)
    assert scheme.gaussians == matrices * 2 * N**2
    assert scheme.remainder == (remainder and parse(remainder, NAMES).folded())
    assert is_linear(scheme, 3, np.random.default_rng(1))
    assert loads(dumps(scheme)).auxiliaries == scheme.auxiliaries and verify(loads(dumps(scheme))).verified
    assert_kernel_is_right(scheme, kernel_source(scheme), 3)


WORDS = st.lists(st.sampled_from(["Phi", "Phi'", "H", "dag(H')"]), min_size=1, max_size=2).map("*".join)
TRACES = st.builds(
    str.format,
    st.sampled_from(["tr({}*U*{}*dag(U))"] * 3 + ["tr({}*dag(U)*{})", "tr({}*U*{}*U)", "tr({}*{})"]),
    WORDS,
    WORDS,
)
MONOMIALS = st.tuples(st.sampled_from(["k", "-2", "I/N", "tr(H*Phi)", "tr(Phi*U)"]), TRACES).map("*".join)


@settings(max_examples=25)
@given(
    st.lists(MONOMIALS, min_size=1, max_size=3).map(" + ".join),
    st.sampled_from([None, 2, 3]),
    st.sampled_from([None, None, 0, 1]),
    st.sampled_from([1, 1, 2, 3]),
)
def test_any_polynomial_gets_a_right_kernel(text, group, degree, pieces):
    scheme = scheme_of(text, N=group, degree=degree, pieces=pieces)
    assert_kernel_is_right(scheme, kernel_source(scheme), group or 4)
    values = tune_at_sizes(scheme, group or 4, {"k": -0.7}).values
    assert tuple(values) == scheme.parameters and all(values[name] > 0 for name in scheme.positive)


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("x1*U*Phi'", "-x1*U*Phi'", "do not cancel"),
        ("x1*U*Phi'", "x1*Phi'*U", "do not cancel"),
        ("1/(2*x1)", "1/x1", "do not cancel"),
        ("1/(2*x1)", "k", "positive"),
        ('name = "Q1"', 'name = "Q1"\nkind = "hermitian"', "differs from its conjugate"),
    ],
)
def test_a_spoilt_scheme_is_refused(right, wrong, cause):
    text = dumps(scheme_of(HOPPING))
    assert right in text
    assert cause in " ".join(verify(loads(text.replace(right, wrong))).failures)


def test_a_proof_uses_only_what_is_declared_of_a_letter():
    """h = Φ·U + x·U·Φ' is right for Hermitian fields alone."""
    text = dumps(scheme_of(HOPPING)).replace("traceless hermitian matrix", "matrix")
    assert not verify(loads(text)).verified and not is_linear(loads(text), 3, np.random.default_rng(1))
    assert "function of U alone" in verify(replace(scheme_of(HOPPING), letters=())).failures[0]
    unitary = replace(scheme_of("tr(H*U)"), letters=(("H", Space.UNITARY),))
    assert "the letter H must be" in verify(unitary).failures[0]


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("format = 3", "format = 2", "letters needs format = 3"),
        ('Phi = "traceless hermitian matrix"', 'Phi = "scalar"', "must be a matrix"),
        ('Phi = "traceless hermitian matrix"', 'Phi = "unitary"', "the kind of Phi"),
        ('Phi = "', 'U = "', "reserved"),
        ('Phi = "', 'k = "', "declared 2 times"),
        ('["x1"]', '["x1", "y\'"]', "must be a letter"),
    ],
)
def test_a_bad_file_is_refused(right, wrong, cause):
    text = dumps(scheme_of(HOPPING))
    assert right in text
    with pytest.raises(InputError, match=cause):
        loads(text.replace(right, wrong))


def test_letters_are_refused_where_they_cannot_serve():
    with pytest.raises(InputError, match="name of a piece"):
        scheme_of("tr(A*U)", pieces=2)
    with pytest.raises(InputError, match="it has letters"):
        tuned_at(scheme_of(HOPPING), parse_action("chi[F]", 3), 3, 4)


def test_the_tuned_values_give_the_least_stiffness():
    scheme, rng, n = scheme_of(HOPPING), np.random.default_rng(2), 3
    module, loop = kernel_module(kernel_source(scheme)), special_unitary(n, rng)
    fields = [
        [size * random_variable(Space.TRACELESS_HERMITIAN, n, rng) for size in (3, 1)] for _ in range(200)
    ]

    def measured(values):
        factors = (
            run_uncompiled(module, [loop, *x], values, Noise.for_item(1, i)) for i, x in enumerate(fields)
        )
        return np.mean([np.vdot(f[0], loop).real for f in factors]) / n

    sizes = {"Phi": 9 * 8.0, "Phi'": 8.0}
    found = tune_at_sizes(scheme, n, {"k": -2.0}, sizes)
    tuned = found.values
    # These fields are unrelated, so the action alone has no stiffness.
    assert found.stiffness - found.bare_stiffness == pytest.approx(measured(tuned), rel=0.1)
    assert tuned == {"x1": 6.0, "k": -2.0, "a1": 0.0}
    assert all(measured(tuned | x) > 1.1 * measured(tuned) for x in ({"x1": 3}, {"x1": 12}, {"a1": 9}))
