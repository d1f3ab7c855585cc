"""Open boundaries, against plain NumPy and an independent simulation."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import hsgen
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.sampling import weights
from hsgen.simulator.sampling.field import GaugeField
from tests.helpers.chains import ALLOWED_PULL, chain, links_of, sample, theory, worst_pull
from tests.helpers.loops import closed_words, loop_matrices, steps

CASES = {
    x["name"]: x for x in json.loads((Path(__file__).parents[2] / "helpers/open_boundaries.json").read_text())
}
TENSORS = st.lists(st.integers(0, 2), min_size=3, max_size=3)


def open_theory(case):
    return theory(case["N"], case["lattice"], None, term=case["term"], boundary="open")


def plain_weight(word, start, slices):
    times = [(mu, site[2]) for mu, site, _ in steps(word, (0, 0, start))]
    if any(mu == 2 and t % slices == slices - 1 for mu, t in times):
        return 0.0
    return 0.5 if "t" not in word.lower() and start in (0, slices - 1) else 1.0


@pytest.mark.parametrize(
    "sampler",
    [
        {},
        {"algorithm": "overheat"},
        pytest.param({"algorithm": "metropolis"}, marks=pytest.mark.slow),
        pytest.param({"algorithm": "heatbath", "precision": "single"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", CASES)
def test_reference_values(name, sampler):
    history = sample(chain(open_theory(CASES[name]), **sampler), 2500)
    assert worst_pull(history, CASES[name]["expect"]) < ALLOWED_PULL


@pytest.mark.parametrize("name", CASES)
def test_full_weight_on_the_end_slices_is_noticed(name, monkeypatch):
    right = weights.boundary_weights
    with monkeypatch.context() as patch:
        patch.setattr(weights, "boundary_weights", lambda *arguments: np.ceil(right(*arguments)))
        running = chain(open_theory(CASES[name]))
    running.field.weights = weights.Weights(running.theory, running.field.layout)
    assert worst_pull(sample(running, 600, 0), CASES[name]["expect"]) > ALLOWED_PULL


@settings(max_examples=20)
@given(st.sampled_from(["2x3x5", "1x4x6", "4x4x4", "2x2x8"]), closed_words(3), TENSORS)
def test_a_terms_mean_and_the_action_are_those_of_numpy(lattice, word, tensor):
    model = theory(3, lattice, None, tensor=tensor, term=[f"{word}: 2 + tr(U) - tr(U^2)"], boundary="open")
    field = GaugeField(model)
    field.randomise(Counter(1))
    loops = loop_matrices(word, links_of(field), tensor)
    values = (2 + np.linalg.trace(loops) - np.linalg.trace(loops @ loops)).real
    weight = np.array([plain_weight(word, t, model.lattice[-1]) for t in range(model.lattice[-1])])
    measured = Observer(field).measure()
    assert measured["action"] == pytest.approx(-(values * weight).mean(), abs=1e-10)
    assert measured["term[1]"] == pytest.approx((values * weight).mean() / weight.mean(), abs=1e-10)
    assert "polyakov_re" not in measured and "polyakov_abs[0]" in measured


@settings(max_examples=15)
@given(st.sampled_from([2, 3]), st.sampled_from(["5x6x8", "6x8x5"]), closed_words(3), TENSORS)
def test_overrelaxation_keeps_a_linear_action(N, lattice, word, tensor):
    assume("t" in word.lower())
    terms = ["plaquette: 3*chi[F]", "rectangle: -chi[F]", f"{word}: 2*chi[F]"]
    running = chain(theory(N, lattice, None, tensor=tensor, term=terms, boundary="open"))
    observer = Observer(running.field)
    before = observer.measure()
    running.updates.sweep(modes.OVERRELAX, Counter())
    after = observer.measure()
    assert after["action"] == pytest.approx(before["action"], abs=1e-12)
    assert abs(after["term[2]"] - before["term[2]"]) > 1e-8


def test_a_reduced_direction_is_cut_with_the_weights():
    """The whole scheme draws an auxiliary for each cut, and Metropolis has none."""
    model = theory(3, "1x3x4", {"F": 5.0, "A": 1.0}, boundary="open")
    cut = sample(chain(model, algorithm="heatbath"), 4000)
    plain = hsgen.run(
        N=3, lattice="1x3x4", beta=["F=5", "A=1"], boundary="open", algorithm="metropolis", updates=6000
    )
    expected = {
        name: (plain.observables[name].mean, plain.observables[name].error) for name in ("chi[F]", "action")
    }
    assert worst_pull(cut, expected) < ALLOWED_PULL
    assert worst_pull(sample(chain(replace(model, boundary="periodic")), 1000), expected) > ALLOWED_PULL


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": "0.1"}, "alpha has loops that always cross the open boundary"),
        ({"term": "ttttxTTTTX: chi[F]"}, "always cross"),
        ({"lattice": "4x4x1"}, "at least 2 slices"),
    ],
)
def test_what_cannot_work_is_refused(options, cause):
    with pytest.raises(hsgen.InputError, match=cause):
        hsgen.run(**{"N": 2, "lattice": "4x4x4", "beta": 2, "boundary": "open"} | options)
