"""Ladders on a defect and on the whole action, against plain NumPy and exact values."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hsgen
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.tempering.defect import Defect
from hsgen.simulator.tempering.exponents import Exponents
from hsgen.simulator.tempering.rungs import Rungs
from hsgen.simulator.tempering.tempered import RoundTrips
from hsgen.simulator.tempering.transfer import Transfer, translate
from hsgen.support.parallel import SINGLE
from hsgen.workflow.jobs.samplers import make_sampler
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.chains import ALLOWED_PULL, links_of, weyl_values, worst_pull
from tests.helpers.loops import closed_words, loop_matrices, steps

TENSORS = st.lists(st.integers(0, 2), min_size=3, max_size=3)
QUICK = {"threads": 1, "check_start": False}
# Each with an observable and its exact value, from the character expansion.
TWO_WELLS = {
    "plaquettes": ({"N": 2, "lattice": "8x8", "beta": ["F=1", "(3)=-20"]}, "chi[F]", -0.98361),
    "three wells": ({"N": 3, "lattice": "8x8", "beta": "(3)=-150"}, "chi[F]", 0.0),
    "lines": ({"N": 2, "lattice": "8x4", "gamma": ["F=0.5", "A=20"]}, "polyakov_re", 0.43748),
}


def hot_ladder(**options):
    given = parse_settings({"temper": "defect", "threads": 1} | options)
    ladder = make_sampler(given, make_plan(given.theory, given.sampler), SINGLE)
    ladder.start("hot")
    return ladder


def replica_links(ladder, replica):
    Transfer(ladder.chain.field, replica, ladder.field, 0).run()
    return links_of(ladder.field)


def defect_links(word, lattice, side):
    """[x, y, t]: how many links of the defect the loop from each site holds."""
    counts = np.zeros(lattice, int)
    for start in np.ndindex(lattice):
        for mu, site, _ in steps(word, start):
            x, y, t = np.mod(site, lattice)
            counts[start] += mu == 2 and x < side and y < side and t == (lattice[2] - 1) // 2
    return counts


@settings(max_examples=12)
@given(st.sampled_from([(4, 6, 4), (1, 3, 5)]), closed_words(3), TENSORS, st.sampled_from([2, 3, 9]))
def test_each_replicas_exponent_is_that_of_numpy(lattice, word, tensor, rungs):
    assume("t" in word.lower())
    options = {"N": 3, "lattice": lattice, "twist_tensor": tensor, "rungs": rungs}
    ladder = hot_ladder(**options, term=f"{word}: 2*chi[F]", algorithm="metropolis")
    (path,), counts = ladder.theory.loops, defect_links(word, lattice, 2)
    sums = Exponents(ladder.chain.field, ladder.theory, ladder.defect).sums()
    for replica in (0, rungs - 1):
        values = 2 / 3 * np.linalg.trace(loop_matrices(word, replica_links(ladder, replica), tensor)).real
        # A loop's own steps back and forth do not count.
        assume(len(path) == len(word))
        assert sums[replica, 1:] == pytest.approx(np.bincount(counts.ravel(), values.ravel())[1:], abs=1e-6)


@pytest.mark.parametrize("more", [{}, {"twist_tensor": "1,0,2,0,1,1", "theta": 300}], ids=str)
@pytest.mark.parametrize("boundary", ["periodic", "open"])
def test_local_overrelaxation_keeps_the_action_of_each_rung(boundary, more):
    ladder = hot_ladder(N=3, lattice="6x4x4x5", beta=2, temper="defect=1", boundary=boundary, rungs=8, **more)
    field, strengths = ladder.chain.field, ladder.rungs.strengths
    exponents, observer = Exponents(field, ladder.theory, ladder.defect), Observer(ladder.field)

    def exponent(replica):
        replica_links(ladder, replica)
        sums = exponents.sums()[replica]
        loosened = sums @ (strengths[replica] ** np.arange(len(sums)) - 1)
        return loosened - observer.measure()["action"] * ladder.theory.volume

    before, links = [exponent(replica) for replica in range(8)], replica_links(ladder, 3)
    updates = ladder.chain.updates
    updates.sweep(modes.OVERRELAX, Counter(), updates.route(ladder.defect.surroundings(field.layout, 1)))
    assert [exponent(replica) for replica in range(8)] == pytest.approx(before, abs=1e-6)
    has_moved = (replica_links(ladder, 3) != links).any(axis=(-1, -2, -3))
    assert has_moved.sum() == 3**4 and has_moved[0, 0, 0, 2]


@settings(max_examples=10)
@given(TENSORS, st.tuples(st.integers(0, 3), st.integers(0, 2), st.integers(0, 4)))
def test_a_translation_moves_the_field_and_leaves_the_twist(tensor, shift):
    ladder = hot_ladder(N=3, lattice="4x3x5", beta=2, twist_tensor=tensor, rungs=4)
    before = loop_matrices("xxytXXTY", replica_links(ladder, 1), tensor)
    translate(ladder.field, ladder.chain.field, 2, shift)
    after = loop_matrices("xxytXXTY", replica_links(ladder, 2), tensor)
    assert np.allclose(np.linalg.trace(after), np.roll(np.linalg.trace(before), shift, (0, 1, 2)))


def test_a_reduced_direction_gives_a_loop_the_defect_twice():
    plaquette = parse_settings({"N": 2, "lattice": "1x3", "beta": 1}).theory.terms[0].paths[0]
    assert Defect((1, 3), 2)(plaquette, np.array([[0, 0, 0], [0, 1, 2]])).tolist() == [0, 2, 0]


def test_rungs_are_placed_at_equal_distances():
    """For Gaussian modes the distance is the logarithm of the strength."""
    rungs, random = Rungs.at(np.linspace(1, 0.1, 30)), np.random.default_rng(1)
    for _ in range(2000):
        energies = random.chisquare(200, 30) / (2 * rungs.strengths[rungs.places])
        rungs.exchange(np.column_stack([np.zeros(30), -energies]), random)
    assert rungs.distances[-1] == pytest.approx(10 * np.log(10), rel=0.03)
    assert rungs.evenly_spaced(5) == pytest.approx(np.geomspace(1, 0.1, 5), rel=0.03)


def test_a_round_trip_goes_there_and_back():
    trips = RoundTrips()
    for place in (1, 0, 1, 0, 2, 1, 2, 0, 2):
        trips.visit(np.array([place == 0]), np.array([place == 2]))
    assert (trips.crossings, trips.count) == (3, 1)


def spoil_exchange(monkeypatch):
    right = Rungs.exchange
    monkeypatch.setattr(Rungs, "exchange", lambda self, sums, random: right(self, 0.5 * sums, random))


@pytest.mark.slow
def test_a_defect_keeps_the_exact_plaquette_and_a_wrong_exchange_does_not(monkeypatch):
    beta = {"F": 1.5, "A": 1.0}
    options = {"N": 2, "lattice": "6x6", "beta": beta, "temper": "defect=4", "thermalise": 100, **QUICK}
    result = hsgen.run(**options, updates=10_000)
    assert worst_pull(result.history, weyl_values(2, beta)) < ALLOWED_PULL
    assert result.tempering["round_trips"] > 100 and not result.warnings
    assert max(result.tempering["acceptances"]) - min(result.tempering["acceptances"]) < 0.2
    spoil_exchange(monkeypatch)
    assert worst_pull(hsgen.run(**options, updates=10_000).history, weyl_values(2, beta)) > ALLOWED_PULL


def test_two_wells_get_their_exact_weights_and_with_a_wrong_exchange_not(monkeypatch):
    theory, name, exact = TWO_WELLS["lines"]
    options = {**theory, "temper": "action", "thermalise": 100, "updates": 1200, **QUICK}
    # The second is the mean of |Tr Ω|² - 1, by Weyl's integral over one line.
    angles = np.linspace(0, np.pi, 2000)
    adjoint = (4 * np.cos(angles) ** 2 - 1) / 3
    weights = np.sin(angles) ** 2 * np.exp(0.5 * np.cos(angles) + 20 * adjoint)
    expected = {name: (exact, 0.0), "polyakov_chi[A]": (np.average(adjoint, weights=weights), 0.0)}
    assert worst_pull(hsgen.run(**options).history, expected) < ALLOWED_PULL
    spoil_exchange(monkeypatch)
    assert worst_pull(hsgen.run(**options).history, expected) > ALLOWED_PULL


@pytest.mark.long
@pytest.mark.parametrize("start", ["cold", "hot"])
@pytest.mark.parametrize("case", TWO_WELLS)
def test_a_whole_run_finds_the_exact_value(case, start):
    theory, name, exact = TWO_WELLS[case]
    # The default length has the right mean for the plaquettes too, but asks for more round trips.
    length = {"updates": 40_000} if case == "plaquettes" else {}
    found = hsgen.run(**theory, temper="action", start=start, **length, **QUICK).observables[name]
    assert abs(found.mean - exact) < ALLOWED_PULL * found.error and not found.warning


def test_too_few_round_trips_are_said_and_drawn(tmp_path):
    theory, name, _ = TWO_WELLS["lines"]
    result = hsgen.run(**theory, temper="action", thermalise=60, updates=5, out=tmp_path / "run", **QUICK)
    assert "too few round trips" in result.observables[name].warning
    assert result.to_json()["tempering"]["rungs"] == 8
    assert "Tempering" in hsgen.report(tmp_path / "run").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"temper": "ladder"}, "temper must be defect, defect=SIDE, action"),
        ({"temper": "defect=5"}, "the defect's side"),
        ({"temper": "defect", "boundary": "open", "lattice": "4x4x2"}, "at least 3 slices"),
        ({"temper": "action", "algorithm": "cooling"}, "thermal updates"),
        ({"temper": "action", "lattice": "64^3", "beta": 20}, "would need about .* rungs"),
        ({"temper": "defect", "lattice": "400^3", "rungs": 1024}, "a ladder of 1024 replicas|memory"),
        ({"rungs": 8}, "give --temper too"),
        ({"temper": "action", "rungs": 1}, "rungs"),
    ],
)
def test_what_cannot_work_is_refused(options, cause, tmp_path):
    with pytest.raises(hsgen.InputError, match=cause):
        hsgen.run(**{"N": 2, "lattice": "4x4x4", "beta": 2, "out": tmp_path / "run"} | options)
    assert not (tmp_path / "run").exists()
