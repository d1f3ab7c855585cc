"""Schemes for U(N), SO(N), Sp(N) and G2: NumPy checks them on the group, and the verifier checks its use."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

import hsgen
from hsgen import derive
from hsgen.generator.algebra.words import Space
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.family import SO, SP, U
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.groups.representation import Representation
from hsgen.generator.scheme.file import dumps, loads
from hsgen.generator.scheme.proof import verify
from hsgen.generator.scheme.scheme import gaussian_count
from tests.helpers import groups
from tests.helpers.schemes import joint_exponent, projected, random_parameters

FAMILIES = {"U": "U(8)", "SO": "SO(16)", "Sp": "Sp(16)"}
FIXED = ["U(1)", "U(2)", "U(3)", "SO(2)", "SO(3)", "SO(4)", "SO(5)", "SO(8)", "Sp(2)", "Sp(4)", "Sp(6)", "G2"]
DIAGRAMS = [rows for boxes in range(1, 9) for rows in partitions(boxes)]
WITH_ANTI_BOXES = [(x, y) for x in DIAGRAMS for y in DIAGRAMS if sum(x + y) <= 8 and x >= y]
CASES = [
    (name, str(Representation(rows, anti_rows)))
    for name in [*FAMILIES, *FIXED]
    for rows, anti_rows in [(x, ()) for x in DIAGRAMS] + WITH_ANTI_BOXES * (name[0] == "U")
    if len(rows + anti_rows) <= groups.rank(FAMILIES.get(name, name))
]


def random_auxiliary(space, kind, N, rng):
    matrix = groups.random_of_kind(kind, N, rng)
    if space is Space.ANTI_HERMITIAN:
        return matrix - matrix.conj().T
    return projected(matrix if space.is_matrix else matrix.trace(), space)


def nonlinearity(scheme, name):
    """Of the joint exponent on the group: the share of it that no affine function of U explains."""
    N, rng = groups.group_named(name).N, np.random.default_rng(1)
    values = scheme.resolve(N, random_parameters(scheme, N, rng))
    values |= {x.name: random_auxiliary(x.space, scheme.matrices, N, rng) for x in scheme.auxiliaries}
    loops = groups.random_elements(name, (2 * N * N + 8,))
    rows = np.column_stack([np.ones(len(loops)), loops.reshape(len(loops), -1).view(float)])
    results = np.array([joint_exponent(scheme, values | {"U": loop}) for loop in loops])
    # The auxiliaries' own terms are a large constant, which would make any residual look small.
    size = max(np.ptp(results), 0.01 * np.abs(results).max())
    return np.abs(rows @ np.linalg.lstsq(rows, results, 1e-10)[0] - results).max() / size


def assert_derived(name, representation, sample=None):
    for item in derive(representation, gauge_group=name).schemes:
        scheme = loads(dumps(item.scheme))
        assert not verify(scheme).failures and scheme.matrices is scheme.family.kind
        assert scheme.group_name == (f"{name}(N)" if name in FAMILIES else name)
        if not any(x.assumed for x in scheme.definitions) and (sample or name in FIXED):
            assert nonlinearity(scheme, sample or name) < 1e-10


@pytest.mark.parametrize(
    ("name", "representation", "sample"),
    [("U", "(2;1)", "U(3)"), ("SO", "(2,1)", "SO(5)"), ("Sp", "(2,1)", "Sp(6)"), ("G2", "dynkin:1,1", None)],
)
def test_one_character_of_each_family(name, representation, sample):
    assert_derived(name, representation, sample)


@pytest.mark.slow
@pytest.mark.parametrize("case", Random(1).sample(CASES, 20), ids=" ".join)
def test_a_sample_of_characters(case):
    assert_derived(*case)


@pytest.mark.long
@pytest.mark.parametrize("case", CASES, ids=" ".join)
def test_every_character(case):
    assert_derived(*case)


def first_scheme(representation, name):
    return derive(representation, gauge_group=name, sign="+").schemes[0].scheme


def test_a_scheme_that_needs_the_unit_determinant_is_refused_for_u_n(tmp_path):
    scheme = first_scheme("(2,1)", "SU(3)")
    assert nonlinearity(scheme, "SU(3)") < 1e-10
    scheme = replace(scheme, exponent=first_scheme("(2,1)", "U(3)").exponent, factors=())
    claim = replace(scheme, family=U)
    assert not verify(scheme).failures and verify(claim).failures
    assert nonlinearity(claim, "U(3)") > 1e-4
    (path := tmp_path / "scheme.toml").write_text(dumps(scheme))
    assert hsgen.verify(path).verified and not hsgen.verify(path, gauge_group="U").verified


@pytest.mark.parametrize(("name", "sample"), [("SO", "SO(5)"), ("Sp", "Sp(4)")])
def test_real_traces_and_own_auxiliaries_are_claims_that_are_checked(name, sample):
    scheme = first_scheme("(2,1)", name)
    assert gaussian_count(scheme, 6) <= gaussian_count(first_scheme("(2,1)", "U"), 6) / 2
    claim = replace(scheme, family=U, matrices=MatrixKind.COMPLEX)
    assert nonlinearity(scheme, sample) < 1e-10 < 1e-4 < nonlinearity(claim, "U(4)")
    assert verify(claim).failures
    assert verify(replace(scheme, family=SP if name == "SO" else SO)).failures


def test_an_imaginary_shift_is_refused_among_real_matrices():
    text = """format = 4
    gauge_group = "SO"
    matrices = "{}"
    exponent = "tr(U)"
    auxiliary = [{{ name = "Q", weight = "1", shift = "I*U" }}]"""
    assert not verify(loads(text.format("complex"))).failures
    assert "holds I" in str(verify(loads(text.format("real"))).failures)


@pytest.mark.parametrize(("name", "representation"), [("U(2)", "(2)"), ("SO(5)", "(2)"), ("Sp(4)", "(1,1)")])
def test_explore_ranks_schemes_of_the_group(name, representation):
    found = hsgen.explore(gauge_group=name, beta={"F": 5, representation: 1})
    assert len(found.candidates) > 1
    family = groups.group_named(name).family
    assert {(x.scheme.family, x.scheme.matrices) for x in found.candidates} == {(family, family.kind)}
