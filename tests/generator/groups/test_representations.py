import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.groups.characters import partitions
from hsgen.generator.groups.representation import ADJOINT, FUNDAMENTAL, Representation, parse_representation
from hsgen.generator.theory.action import character, coupling_name, dimension
from tests.helpers.schemes import special_unitary

DIAGRAMS = [rows for boxes in range(7) for rows in partitions(boxes)]
PAIRS = [Representation(a, b) for a in DIAGRAMS for b in DIAGRAMS if 0 < sum(a) + sum(b) <= 6]


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ("F", ["f", " Fundamental ", "(1)", "dynkin:1,0"]),
        ("A", ["a", "ADJ", "(1;1)"]),
        ("(2)", ["sym", "2", "(2,)", "dynkin:2,0,0"]),
        ("(1,1)", ["AntiSym", "1 1", "dynkin:0,1"]),
        ("(2,1)", ["2,1", "[2, 1]", "(2,1,0)", "Dynkin: (1,1)"]),
        ("(1,1,1)", ["(1^3)", "(1³)", "1^2,1"]),
        ("(2;1)", ["2;1", "( 2 ; 1 )"]),
    ],
)
def test_spellings(expected, spellings):
    assert {str(parse_representation(text)) for text in spellings} == {expected}


@pytest.mark.parametrize(
    "text",
    ["", "()", "(1,2)", "(2,-1)", "2.5", "(2,,1)", "(2,1", "1;1;1", "0", "(1^9999)", "dynkin:", "x", "99"],
)
def test_malformed_diagrams_are_refused(text):
    with pytest.raises(InputError):
        parse_representation(text)


@given(st.text("0123,;^() -dynkin:", max_size=12))
def test_any_text_is_read_back_or_refused(text):
    try:
        representation = parse_representation(text)
    except InputError:
        return
    assert parse_representation(str(representation)) == representation


def test_more_rows_than_n():
    with pytest.raises(InputError, match="3 rows"):
        Representation((1, 1), (1,)).check(2)


def test_known_dimensions():
    su3 = [FUNDAMENTAL, ADJOINT, Representation((3,)), Representation((2,), (1,)), Representation((4, 2))]
    assert [representation.dimension(3) for representation in su3] == [3, 8, 10, 15, 27]


@pytest.mark.parametrize("extra", [0, 2])
def test_characters_and_dimensions_follow_weyl(extra):
    rng = np.random.default_rng(1)
    for representation in PAIRS:
        n = max(representation.rows, 2) + extra
        u = special_unitary(n, rng)
        z, steps = np.linalg.eigvals(u)[:, None], np.arange(n)[::-1]
        weyl = np.linalg.det(z ** (representation.highest_weight(n) + steps)) / np.linalg.det(z**steps)
        assert evaluate(character(representation), {"N": n, "U": u}) == pytest.approx(weyl, abs=1e-9)
        assert dimension(representation).substitute({"N": n}) == representation.dimension(n)


def test_coupling_names_differ():
    long_rows = [Representation((11,)), Representation((11, 1)), Representation((12, 11))]
    assert len({coupling_name(item) for item in PAIRS + long_rows}) == len(PAIRS) + 3
