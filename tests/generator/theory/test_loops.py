"""Loops as they are written, counted, cut and merged into a theory."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hsgen.errors import InputError
from hsgen.generator.theory import paths
from hsgen.generator.theory.loops import parse_loop, word_of
from hsgen.generator.theory.terms import parse_improvement, parse_term, split_term
from tests.helpers.chains import theory
from tests.helpers.loops import closed_words, links_held

EXTENTS = st.lists(st.integers(1, 4), min_size=3, max_size=3).map(tuple)


@pytest.mark.parametrize(
    ("name", "counts"),
    [("plaquette", (3, 6)), ("Rectangle", (6, 12)), ("chair", (12, 48)), ("parallelogram", (4, 16))],
)
def test_named_loops_count_once_in_three_and_four_dimensions(name, counts):
    assert tuple(len(parse_loop(name).paths((8,) * d)) for d in (3, 4)) == counts


def test_running_letters_avoid_the_fixed_ones_and_may_wind():
    def words(text, lattice):
        return [word_of(path, len(lattice)) for path in parse_loop(text).paths(lattice)]

    assert words("atAT", (4, 4, 4)) == ["xtXT", "ytYT"]
    assert words("ab", (1, 1)) == ["xt", "xT"]


@given(closed_words(), st.integers(0, 20), st.booleans())
def test_a_loop_is_the_same_from_any_start_and_in_either_sense(word, start, reverse):
    start %= len(word)
    other = word[start:] + word[:start]
    other = other[::-1].swapcase() if reverse else other
    (path,) = parse_loop(word).paths((5, 5, 5))
    assert parse_loop(other).paths((5, 5, 5)) == (path,) == parse_loop(word_of(path, 3)).paths((5, 5, 5))


@given(closed_words(), EXTENTS)
def test_cuts_are_the_fewest_that_leave_no_link_twice_in_a_piece(word, lattice):
    (path,) = parse_loop(word).paths(lattice)
    held = links_held(word_of(path, 3), (0, 0, 0), lattice)

    def suffice(starts):
        starts = sorted(starts)
        pieces = [(held * 2)[a:b] for a, b in zip(starts, [*starts[1:], starts[0] + len(held)], strict=True)]
        return all(len(set(piece)) == len(piece) for piece in pieces)

    found = paths.cuts(path, lattice)
    assert suffice(found)
    assert len(found) == 1 or not any(map(suffice, combinations(range(len(held)), len(found) - 1)))


@pytest.mark.parametrize(("lattice", "pieces"), [((3, 2), 1), ((2, 2), 2), ((4, 1), 2), ((1, 1), 4)])
def test_whether_a_rectangle_holds_a_link_twice_depends_on_the_lattice(lattice, pieces):
    assert parse_loop("xxyXXY").pieces_on(lattice) == {pieces}


@given(st.text("xyztXYZTabAB :[]()*^1é\n", max_size=14))
def test_any_text_is_a_term_or_an_input_error(text):
    try:
        found = parse_term(f"{text}: chi[F]", 3).loop.paths((2, 1, 4))
    except InputError:
        return
    for path in found:
        assert [x % n for x, n in zip(paths.displacement(path, 3), (2, 1, 4), strict=True)] == [0, 0, 0]


@pytest.mark.parametrize(
    ("term", "message", "column"),
    [
        ("xxyXY: chi[F]", "does not close on 4x4", 3),
        ("xzXZ: chi[F]", "along z, which the lattice 4x4 lacks", 1),
        ("chair: chi[F]", "needs 3 directions", 3),
        ("xyXq: chi[F]", "'q' is none of the steps", 3),
        ("rectangel: chi[F]", "did you mean rectangle", 0),
        ("xyYX: chi[F]", "takes all its steps back", 0),
    ],
)
def test_a_bad_loop_is_pointed_at(term, message, column):
    with pytest.raises(InputError, match=message) as refusal:
        theory(3, "4x4", None, term=[term])
    assert str(refusal.value).splitlines()[-1] == " " * (4 + column) + "^"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"term": ["chi[F]"]}, "names no loop"),
        ({"term": ["xX" * 40 + ": chi[F]"]}, "the limit is 64"),
        ({"term": [f"plaquette: {k}*chi[F]" for k in range(1001)]}, "the limit is 1000"),
        ({"beta": 1, "action": "iwasaki", "anisotropy": 2}, "do not go together"),
        ({"beta": "A=1", "action": "iwasaki"}, "give it with --beta"),
        ({"beta": 1, "action": "iwasakki"}, "symanzik, iwasaki"),
        ({"beta": 1, "anisotropy": -1}, "anisotropy"),
    ],
)
def test_what_makes_no_sense_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        theory(3, "4x4x4x4", **{"beta": None} | options)


def test_a_colon_in_a_representation_is_not_the_loops():
    assert split_term("chi[dynkin:1,1]") == (None, "chi[dynkin:1,1]")
    assert split_term(" xyXY : chi[dynkin:1,1]") == ("xyXY", "chi[dynkin:1,1]")
    assert parse_improvement("-1/12") == parse_improvement("Symanzik")


@pytest.mark.parametrize(
    ("short", "terms"),
    [
        ({"beta": {"F": 5, "(2,1)": -1}}, ["plaquette: 5*chi[F] - chi[(2,1)]"]),
        ({"beta": None, "alpha": [3.0]}, ["tt: -3/2^3*tr(U)*tr(dag(U))"]),
        ({"beta": None, "gamma": "A=3"}, ["TT: 1.5*chi[A]"]),
        ({"beta": 4, "action": -0.25}, ["rectangle: -chi[F]", "plaquette: 12*chi[F]"]),
        ({"beta": 4, "anisotropy": 2}, ["xyXY: 2*chi[F]", "atAT: 8*chi[F]"]),
    ],
)
def test_short_forms_are_terms(short, terms):
    assert theory(4, "4x4x2", **short).loops == theory(4, "4x4x2", None, term=terms).loops
