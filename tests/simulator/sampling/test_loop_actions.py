"""Actions of any loops, against plain NumPy and independent simulations."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hsgen
from hsgen.runtime import layout, modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers.chains import ALLOWED_PULL, chain, links_of, sample, spoil, theory, worst_pull
from tests.helpers.loops import closed_words, loop_matrices
from tests.helpers.production import HSGEN, MPIEXEC, ROOT, finished

# Values from an independent Metropolis simulation that is handed every loop as a list of links.
CASES = {
    x["name"]: x for x in json.loads((Path(__file__).parents[2] / "helpers/loop_actions.json").read_text())
}
MILC_SAMPLE = ROOT.parent / "shared/configs/lat.sample.l4448"
LATTICES = st.lists(st.sampled_from("12346"), min_size=3, max_size=3).map("x".join)
TENSORS = st.lists(st.integers(0, 2), min_size=3, max_size=3)


def check(name, algorithm, updates):
    case = CASES[name]
    model = theory(case["N"], case["lattice"], None, twist=case["twist"], term=case["term"])
    running = chain(model, algorithm=algorithm)
    updates *= 6 if model.volume == 1 else 1
    assert worst_pull(sample(running, updates), case["expect"]) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), updates // 3, 30), case["expect"]) > ALLOWED_PULL


@pytest.mark.parametrize("algorithm", ["auto", "overheat"])
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, algorithm):
    check(name, algorithm, 600)


@pytest.mark.long
@pytest.mark.parametrize("algorithm", ["auto", "heatbath", "metropolis", "overheat-metropolis"])
@pytest.mark.parametrize("name", CASES)
def test_reference_values_at_their_own_precision(name, algorithm):
    check(name, algorithm, 8000)


@settings(max_examples=25)
@given(LATTICES, closed_words(), TENSORS)
def test_a_terms_mean_is_that_of_numpy(lattice, word, tensor):
    text = f"{word}: 2 + tr(U) - 3*tr(U^2)*tr(dag(U)) + tr(U)^2"
    model = theory(3, lattice, None, tensor=tensor, term=[text])
    field = GaugeField(model)
    field.randomise(Counter(1))
    loops = loop_matrices(word, links_of(field), tensor)
    t = np.linalg.trace(loops)
    expected = (2 + t - 3 * np.linalg.trace(loops @ loops) * t.conj() + t**2).real.mean()
    measured = Observer(field).measure()
    assert (measured["term[1]"], measured["action"]) == pytest.approx((expected, -expected), abs=1e-10)


@settings(max_examples=25)
@given(st.lists(st.sampled_from("5689"), min_size=3, max_size=3).map("x".join), closed_words(3), TENSORS)
def test_overrelaxation_keeps_any_linear_action(lattice, word, tensor):
    terms = ["plaquette: 3*chi[F]", "rectangle: -chi[F]", f"{word}: 2*chi[F]"]
    running = chain(theory(3, lattice, None, tensor=tensor, term=terms))
    observer = Observer(running.field)
    before = observer.measure()
    running.updates.sweep(modes.OVERRELAX, Counter())
    after = observer.measure()
    assert after["action"] == pytest.approx(before["action"], abs=1e-12)
    assert abs(after["term[2]"] - before["term[2]"]) > 1e-7


@pytest.mark.parametrize("lattice", ["1x1x1", "2x1x3", "4x2x1"])
def test_cooling_through_the_cuts_never_raises_the_action(lattice):
    terms = ["plaquette: 3*chi[F]", "rectangle: 2*chi[F]"]
    running = chain(theory(4, lattice, None, twist=1, term=terms), algorithm="cooling")
    actions = sample(running, 30, 0)["action"]
    assert np.diff(actions).max() < 1e-11 and actions[-1] < actions[0] - 1


def test_blas_and_vector_paths_give_the_same_chain_with_cuts(monkeypatch):
    """SU(2) has one subgroup, so on one site the two paths use the same random numbers."""
    model = theory(2, "1x1x1", 2.0, action="symanzik", tensor=[1, 0, 1], term=["xY: -0.5*chi[A]"])
    results = []
    for largest in (32, 0):
        monkeypatch.setattr(layout, "LARGEST_VECTOR_N", largest)
        running = chain(model, algorithm="overheat")
        assert running.field.layout.storage.vector == bool(largest)
        sample(running, 3, 0)
        results.append(links_of(running.field))
    np.testing.assert_allclose(*results, atol=1e-9)


def test_a_term_and_its_short_form_give_the_same_chain():
    common = {"N": 3, "lattice": "4x4x2", "thermalise": 50, "updates": 5, "threads": 1}
    short = hsgen.run(**common, beta=4, action=-0.25, alpha=[3.0])
    terms = ["plaquette: 12*chi[F]", "rectangle: -chi[F]", "tt: -3/2^3*tr(U)*tr(dag(U))"]
    spelt = hsgen.run(**common, term=terms)
    for name in ("chi[F]", "action", "polyakov_abs2[1]"):
        np.testing.assert_allclose(short.history[name], spelt.history[name], rtol=1e-12)
    np.testing.assert_allclose(spelt.history["term[2]"], -short.history["rectangle"], rtol=1e-12)


@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.slow
def test_rectangles_and_a_tuned_split_give_the_same_chain_on_1_2_and_4_ranks(tmp_path):
    flags = ["--N", 3, "--lattice", "8x6x4", "--beta", "F=5", "--beta", "(3)=1", "--action", "symanzik"]
    flags += ["--thermalise", 4, "--updates", 3, "--save-every", 3, "--start", "hot", "--threads", 1]
    fields = []
    for ranks in (1, 2, 4):
        out = ["--out", tmp_path / str(ranks), "--json"]
        status, output, errors = finished(MPIEXEC, "-n", ranks, *HSGEN, "run", *flags, *out)
        assert status == 0, errors
        assert 0 < json.loads(output)["acceptance"] < 1
        fields.append(hsgen.read_configuration(*(tmp_path / str(ranks) / "configurations").iterdir()))
    assert np.array_equal(fields[0], fields[1]) and np.array_equal(fields[0], fields[2])


@pytest.mark.skipif(not MILC_SAMPLE.exists(), reason="needs MILC's sample file")
def test_milcs_rectangle_on_its_sample_file():
    options = {"N": 3, "lattice": "4x4x4x8", "beta": 6, "term": "rectangle: chi[F]"}
    running = chain(theory(**options), "cold")
    links = hsgen.read_configuration(MILC_SAMPLE)
    running.field.set_sites(0, 512, links.reshape(512, 4, 3, 3))
    running.field.reunitarise()
    assert Observer(running.field).measure()["term[1]"] == pytest.approx(0.350194839615, abs=2e-9)
