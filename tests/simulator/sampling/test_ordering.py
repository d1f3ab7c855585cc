"""Links that are updated together, in one group or in the lanes of one cell, share no loop."""

from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen.runtime import encoding
from hsgen.runtime.program import Product, Slot
from hsgen.simulator.planning import memory
from hsgen.simulator.sampling import ordering
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.ordering import sweep_order
from hsgen.simulator.sampling.sharing import added_at_once, shared
from tests.helpers.chains import chain, theory
from tests.helpers.loops import closed_words, links_held


def clashes(lattice, words, precision="double"):
    """The loops with two links in one group. A loop's factors and its stored remainder are its own."""
    model = theory(2, "x".join(map(str, lattice)), None, term=[f"{word}: chi[A]" for word in words])
    field, turn = GaugeField(model, precision=precision), {}
    for number, (group, _) in enumerate(sweep_order(field)):
        for site in field.layout.sites(group.cells).reshape(3, -1).T:
            assert turn.setdefault((group.tag, tuple(site.tolist())), number) == number
    assert len(turn) == 3 * model.volume
    loops = [set(links_held(word, start, lattice)) for word in words for start in np.ndindex(lattice)]
    return sum(len({turn[link] for link in links}) < len(links) for links in loops)


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from([1, 2, 3, 4, 5, 6, 8]), min_size=3, max_size=3),
    st.lists(closed_words(), max_size=2),
    st.sets(st.sampled_from(["x", "t", "xt", "yT"])),
    st.sampled_from(["double", "single"]),
)
def test_no_two_links_of_a_loop_are_updated_together(extents, words, windings, precision):
    winding = ["".join(x * extents["xyt".index(x.lower())] for x in letters) for letters in sorted(windings)]
    assert clashes(tuple(extents), ["xyXY", "xtXT", "ytYT", *words, *winding], precision) == 0


@pytest.mark.parametrize("lattice", [(4, 4, 4), (8, 8, 2), (5, 3, 1)])
def test_that_check_sees_the_plaquettes_colours_fail_for_rectangles(monkeypatch, lattice):
    assert clashes(lattice, ["xxyXXY"]) == 0
    of_plaquettes = memory.conflicts(theory(2, "x".join(map(str, lattice)), 1.0))
    monkeypatch.setattr(memory, "conflicts", lambda _: of_plaquettes)
    assert clashes(lattice, ["xxyXXY"]) > 0


def test_rectangles_take_four_colours_and_share_their_products():
    running = chain(theory(3, "8x8x8x8", 2.6, action="iwasaki"), "cold")
    assert running.plan.describe() == "overheat; plaquette, rectangle: linear"
    groups = running.updates.links.groups
    assert len(groups) == 4 * 4
    assert {sum(len(term.factors) - 1 for term in group.terms) for group in groups} == {62}


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([1, 2, 3, 4, 5, 6]), min_size=2, max_size=4),
    st.sets(st.integers(0, 1)),
    st.sampled_from(["heatbath", "metropolis"]),
)
def test_no_row_of_the_tables_reads_a_link_that_its_group_writes(extents, deformed, algorithm):
    alpha = {len(extents) - 1 - k: [0.5] for k in deformed}
    model = theory(3, "x".join(map(str, extents)), {"F": 2.0, "A": -1.0}, alpha)
    # Interleaved colours are compared with these in test_passes.py.
    with patch.object(ordering, "CORE_CACHE_BYTES", 2**60):
        running = chain(model, "cold", algorithm=algorithm)
    for table in running.updates.links.tables:
        assert not np.isin(table[:, 2:] & encoding.ADDRESS, table[:, 1]).any()
    written = np.concatenate([table[:, 1] for table in running.updates.links.tables])
    assert len(set(written)) == len(written) == len(extents) * np.prod(extents) // running.field.layout.lanes


@given(
    st.lists(
        st.tuples(st.text("abc", min_size=1, max_size=5), st.sampled_from([None, 0, 1])),
        min_size=1,
        max_size=9,
    )
)
def test_sharing_keeps_the_sum_and_adds_no_product(summands):
    values, weights = (
        dict(zip("abc", np.random.default_rng(0).normal(size=(3, 2, 2)), strict=True)),
        [0.7, -1.3],
    )

    def evaluated(terms):
        sums = {}
        for term in terms:
            value = np.eye(2)
            for x in term.factors:
                value = value @ (sums.pop(x.number) if isinstance(x, Slot) else values[x])
            weight, before = 1.0 if term.weight is None else weights[term.weight], sums.get(term.slot, 0)
            sums[term.slot] = weight * (before + value) if term.rescale else before + weight * value
        return sums[None], sum(len(term.factors) - 1 for term in terms)

    terms = [Product(tuple(word), weight=weight) for word, weight in summands]
    (total, products), (same, fewer) = evaluated(terms), evaluated(shared(terms))
    np.testing.assert_allclose(same, total, atol=1e-11)
    assert fewer <= products


@given(st.lists(st.tuples(st.integers(0, 4), st.sampled_from([None, 0, 1]), st.booleans()), min_size=1))
def test_adding_slots_at_once_keeps_the_sum(summands):
    values, weights = np.random.default_rng(0).normal(size=5), [0.7, -1.3]

    def evaluated(terms):
        total = 0.0
        for term in terms:
            numbers = [x.number for x in term.factors]
            assert term.is_sum == (len(numbers) > 1) and (np.diff(numbers) == 1).all()
            value, weight = values[numbers].sum(), 1.0 if term.weight is None else weights[term.weight]
            assert not term.is_sum or term.rescale or term.weight is None
            total = weight * (total + value) if term.rescale else total + weight * value
        return total

    terms = [
        Product((Slot(number),), weight=weight, rescale=rescale and weight is not None)
        for number, weight, rescale in summands
    ]
    assert evaluated(added_at_once(terms)) == pytest.approx(evaluated(terms))


def test_the_kept_staples_of_a_split_are_added_in_one_term():
    running = chain(theory(2, "4x4x4x4", {"F": 2.0, "A": 0.5}), "cold", algorithm="metropolis")
    assert {len(group.terms) for group in running.updates.links.groups} == {6 + 1}
