import numpy as np
import pytest

from hsgen import verify
from hsgen.errors import InputError
from hsgen.generator.algebra.coefficient import N
from hsgen.generator.codegen.kernel import kernel_source
from hsgen.generator.groups.representation import parse_representation
from hsgen.generator.paper.catalogue import paper_scheme, scheme_files
from hsgen.generator.theory.action import coupling_name, coupling_values, exponent
from hsgen.generator.theory.theory import LoopAction
from tests.helpers.schemes import assert_kernel_is_right, catalogued, is_linear

SIZES = {"F": [0], "A": [1], "2": [2, 3], "1,1": [2, 3], "3": [5, 7], "1,1,1": [5, 7], "2,1": [3, 5]}
CASES = [(text, size, sign) for text, sizes in SIZES.items() for size in sizes for sign in (1, -1)]


def action(couplings, **keywords):
    return LoopAction(tuple((parse_representation(text), x) for text, x in couplings.items()), **keywords)


@pytest.mark.parametrize(("text", "size", "sign"), CASES)
def test_each_scheme_of_the_paper_is_proved_and_runs(text, size, sign):
    representation = parse_representation(text)
    stem = coupling_name(representation).removeprefix("beta_")
    scheme = catalogued(f"{stem}-{'plus' if sign > 0 else 'minus'}-{size}aux")
    assert scheme.exponent == exponent([(representation, sign)])[0]
    assert len(scheme.auxiliaries) == size
    assert scheme.factors, "the paper's factor is checked too"
    assert_kernel_is_right(scheme, kernel_source(scheme), 4)


def test_the_catalogue_holds_nothing_else():
    assert len(scheme_files()) == len(CASES)
    assert len(scheme_files("misprints")) == 4


@pytest.mark.parametrize(
    ("number", "cause"),
    [(1, "stated factor"), (2, "stated factor"), (3, "do not cancel"), (4, "stated factor")],
)
def test_each_misprint_fails(number, cause):
    result = verify(f"paper:misprint-{number}")
    (failure,) = result.failures
    assert cause in failure
    assert result.residual != "0"
    assert is_linear(result.scheme, 4, np.random.default_rng(0)) == (cause == "stated factor")


@pytest.mark.parametrize(
    ("loop", "pieces", "matrices"),
    [
        (action({}), 1, 0),
        (action({"F": 5.0, "2": 0.0}), 1, 0),
        (action({"F": -5.0}), 2, 1),
        (action({"F": 5.0, "A": -1.0, "1,1": 1.0, "3": -2.0, "2,1": 2.0}), 1, 11),
        (action({"F": 5.0, "1,1,1": 1.0}), 2, 6),
        (action({}, double_traces=(1.0,) * 8), 1, 8 * 11 // 2 - 1),
        (action({}, double_traces=(0.0, 1.0)), 1, 3),
    ],
)
def test_the_smallest_scheme_of_an_action(loop, pieces, matrices):
    scheme = paper_scheme(loop, 5, pieces)
    assert scheme.gaussians == matrices * 2 * N**2
    assert set(scheme.parameters) == set(coupling_values(loop))
    assert_kernel_is_right(scheme, kernel_source(scheme), 5)


@pytest.mark.parametrize(
    "loop", [action({"4": 1.0}), action({}, double_traces=(-1.0,)), action({}, double_traces=(1.0,) * 32)]
)
def test_actions_beyond_the_paper_are_refused(loop):
    with pytest.raises(InputError, match="--scheme best"):
        paper_scheme(loop, 5)
