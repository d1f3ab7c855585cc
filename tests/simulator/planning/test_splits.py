"""Samplers that linearise part of the action and accept on the rest, and how `auto` chooses among them."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import argrelmin

import hsgen
from hsgen.generator.theory.split import FITTED, WHOLE, Split, splits_worth_trying
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.hidden_wells import hidden_weight_of
from hsgen.simulator.planning.plan import cheapest, make_plan
from hsgen.simulator.planning.schemes import candidates
from hsgen.simulator.sampling import chain as chain_module
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.chains import (
    ALLOWED_PULL,
    CASES,
    chain,
    links_of,
    sample,
    theory,
    theory_of,
    weyl_values,
    worst_pull,
)
from tests.helpers.search import true_exponent

DEGREE_8 = {"N": 4, "lattice": "4x4x4x4", "beta": {"F": 10, "(8)": 1}, "threads": 1}


def split_chain(model, split, start="hot", automatic=False, **sampler):
    """Every family that is not linear takes this split."""
    choices = [
        candidates(model, family, split=split if family.action.degree(model.N) > 1 else WHOLE)
        for family in families(model).values()
    ]
    running = MarkovChain(
        model, replace(cheapest(model, SamplerChoices(**sampler), choices), automatic=automatic)
    )
    running.start(start)
    return running


def with_remainder(running, factor):
    """Breaks the acceptance step alone."""
    running.tuner = None
    for family in running.updates.families:
        family.table *= factor
    running.field.reunitarise()
    return running


@pytest.mark.parametrize(
    ("N", "beta", "split", "overrelax"),
    [
        (2, {"F": 1.0, "(4)": -2.0, "(5)": 2.5}, FITTED, 0),
        (3, {"F": 3.0, "(3)": 4.0}, FITTED, 2),
        (3, {"F": 3.0, "(3)": 4.0}, Split(2), 0),
        (3, {"F": 4.0, "A": -2.0, "(4,1)": 3.0}, Split(2), 1),
        (4, {"F": 6.0, "(2,2)": 3.0, "(8)": -4.0}, FITTED, 0),
        pytest.param(4, {"F": 6.0, "(2,1)": -2.0, "(4)": 3.0}, Split(3), 0, marks=pytest.mark.long),
    ],
)
def test_exact_integrals_need_the_acceptance_step(N, beta, split, overrelax):
    running = split_chain(theory(N, "16x16", beta), split, overrelax=overrelax)
    expected = weyl_values(N, beta)
    assert worst_pull(sample(running, 2500), expected) < ALLOWED_PULL
    assert 0.2 < running.acceptance < 0.999
    if split == FITTED:
        assert worst_pull(sample(with_remainder(running, 0.0), 2500, 30), expected) > ALLOWED_PULL
        assert running.acceptance > 0.5
    else:
        updates = running.updates
        updates.draw = lambda counter, amplitude, route, right=updates.draw: right(
            counter, 1.5 * amplitude, route
        )
        assert worst_pull(sample(running, 2500, 0), expected) > ALLOWED_PULL


@pytest.mark.parametrize(("N", "other"), [(3, "(2)"), (4, "(2)"), (5, "(3)")])
def test_stored_remainders_are_those_of_the_eigenvalues(N, other):
    """In SU(4) and SU(5) the lanes get them from minors of a part of the loop."""
    model = theory(N, "8x8", {"F": 2.0 * N, other: 3.0})
    running = split_chain(model, FITTED)
    for _ in range(3):
        running.update()
    (family,), layout = running.updates.families, running.field.layout
    (stored,) = family.stored.values()
    x, y = np.moveaxis(links_of(running.field), 2, 0)
    loops = x @ np.roll(y, -1, 0) @ (y @ np.roll(x, -1, 1)).conj().mT
    for values, sites in zip(
        stored.get(slice(None)), layout.sites(layout.own_cells()).transpose(1, 2, 0), strict=True
    ):
        for value, site in zip(values, sites, strict=False):
            z = np.linalg.eigvals(loops[tuple(site)])
            rest = true_exponent(family.family.action, z) - family.loop.slope * z.sum().real
            assert value == pytest.approx(rest + 1j * z.sum().real, abs=1e-9)


def every_split():
    for name, case in CASES.items():
        model = theory_of(case)
        splits = {
            split
            for family in families(model).values()
            for split in splits_worth_trying(family.action, model.group)
        }
        for split in sorted(splits - {WHOLE}):
            quick = model.N <= 5 and (split == FITTED or name == "su4-reduced-21")
            yield pytest.param(
                name, split, id=f"{name}-{split.name}", marks=[] if quick else [pytest.mark.long]
            )


@pytest.mark.parametrize(("name", "split"), list(every_split()))
def test_every_split_of_the_small_lattices(name, split):
    case = CASES[name]
    running = split_chain(theory_of(case), split)
    assert worst_pull(sample(running, 1500), case["expect"]) < ALLOWED_PULL
    assert worst_pull(sample(with_remainder(running, 3.0), 1500, 30), case["expect"]) > ALLOWED_PULL


@pytest.mark.parametrize("N", [3, 4, 5])
@pytest.mark.parametrize(("algorithm", "returning"), [("metropolis", 0.5), ("heatbath", 0.0)])
def test_a_tested_pass_is_its_own_reverse_half_of_the_time(N, algorithm, returning):
    """Reflections undo each other in reverse order. A pass that is not tested always runs forwards."""
    running = chain(theory(N, "1x1024", None, term=["x: 3*chi[F]"]), algorithm=algorithm)
    before = links_of(running.field)[..., 0, :, :]
    for update in range(2):
        running.updates.sweep(modes.OVERRELAX, Counter(1, update))
    returned = np.abs(links_of(running.field)[..., 0, :, :] - before).max(axis=(-1, -2)) < 1e-9
    assert returned.mean() == pytest.approx(returning, abs=ALLOWED_PULL * 0.5 / 32)


@pytest.mark.parametrize("start", ["cold", "hot"])
def test_the_default_run_is_right_at_degree_8(start):
    result = hsgen.run(**DEGREE_8, start=start)
    found = result.observables["chi[F]"]
    assert abs(found.mean - 0.420) < ALLOWED_PULL * np.hypot(found.error, 0.001) < 0.01
    assert (
        "accepted on the rest" in result.sampler and f"acceptance {result.acceptance:.2f}" in result.sampler
    )


@pytest.mark.parametrize("start", ["cold", "hot"])
def test_without_thermalisation_auto_is_tuned_and_begins_at_the_start(start):
    result = hsgen.run(**DEGREE_8, start=start, thermalise=0, updates=150)
    history = result.history["chi[F]"]
    assert history[0] > 0.6 if start == "cold" else history[0] < 0.35
    assert history[-30:].mean() == pytest.approx(0.42, abs=0.025) and result.acceptance > 0.7


def test_tuning_ends_with_thermalisation():
    running = chain(theory(4, "4x4x4x4", DEGREE_8["beta"]))
    untuned = running.plan
    sample(running, 1, 50)
    tuned = running.plan
    sample(running, 50, 0)
    assert running.plan == tuned != untuned


def test_a_second_well_gets_the_whole_scheme_and_a_warning():
    """The fitted proposal is accepted nearly always, and never finds the well."""
    beta = {"F": 4.0, "(3)": 8.0}
    expected = weyl_values(2, beta)
    result = hsgen.run(N=2, lattice="16x16", beta=beta, updates=6000, threads=1)
    assert worst_pull(result.history, expected) < ALLOWED_PULL
    assert result.acceptance is None and any("second well" in text for text in result.warnings)
    fitted = split_chain(theory(2, "16x16", beta), FITTED, "cold")
    assert worst_pull(sample(fitted, 6000), expected) > ALLOWED_PULL
    assert fitted.acceptance > 0.9


def test_the_hidden_weight_is_that_of_the_other_well():
    angle = np.linspace(0, np.pi, 2001)[1:-1]
    weight = np.sin(angle) ** 2 * np.exp(4 * np.cos(angle) + 2 * np.sin(4 * angle) / np.sin(angle))
    (barrier,) = argrelmin(weight)[0]
    exact = weight[barrier:].sum() / weight.sum()
    assert hidden_weight_of(theory(2, "8x8", {"F": 4.0, "(3)": 8.0})) == pytest.approx(exact, rel=0.3)
    assert hidden_weight_of(theory(2, "8x8", {"F": 8.0, "(3)": -4.0})) == 0
    assert hidden_weight_of(theory(4, "4x4x4x4", DEGREE_8["beta"])) == 0
    assert hidden_weight_of(theory(16, "8x8", {"F": 1e9, "A": 2e8})) == 0


def test_auto_moves_on_from_a_proposal_that_is_hardly_accepted():
    """The plaquettes settle in different centre sectors, which no one slope fits."""
    model = theory(3, "16x16", {"F": 0.0, "A": 60.0})
    stuck, moving = (split_chain(model, FITTED, automatic=automatic) for automatic in (False, True))
    sample(stuck, 10, 18)
    assert stuck.acceptance < 0.3
    sample(moving, 10, 40)
    assert moving.acceptance is None and moving.plan.loops[0].gaussians


def test_a_start_that_the_tuned_sampler_cannot_leave_is_given_up_aloud(monkeypatch, caplog):
    running = split_chain(theory(3, "8x8", {"F": 10.0, "A": -1.0}), FITTED, "cold", automatic=True)
    acceptances = iter([0.9, *[0.0] * chain_module.REHEARSAL])
    monkeypatch.setattr(running, "_next_acceptance", lambda: next(acceptances))
    with caplog.at_level(logging.WARNING, "hsgen"):
        running.prepare(0)
    assert "cannot leave this start" in caplog.text
    assert np.abs(links_of(running.field) - np.eye(3)).max() > 0.1


@pytest.mark.parametrize(("start", "plaquette"), [("cold", (0.6, 0.9)), ("hot", (0.1, 0.45))])
def test_both_sides_of_a_first_order_transition_are_sampled(start, plaquette):
    """Each phase outlives these chains. The whole scheme, which rejects nothing, says what it holds."""
    model = theory(4, "4x4x4x4", {"F": 5.0, "A": 6.0})
    running = split_chain(model, FITTED, start, automatic=True)
    history = sample(running, 300)
    reference = sample(chain(model, start, algorithm="overheat", seed=2), 300)["chi[F]"]
    expected = {"chi[F]": (reference.mean(), hsgen.estimate(reference).error)}
    assert plaquette[0] < reference.mean() < plaquette[1]
    assert worst_pull(history, expected) < ALLOWED_PULL
    assert running.acceptance is None or running.acceptance > 0.5


@pytest.mark.parametrize("stop", [7, 30, 45])
def test_a_restart_during_or_after_a_change_of_plan_keeps_the_chain(stop):
    model = theory(3, "8x8", {"F": 0.0, "A": 60.0})
    whole, first, second = (split_chain(model, FITTED, automatic=True) for _ in range(3))
    for update in range(50):
        if update == stop:
            second.field.revert(first.field.snapshot())
            second.restore(first.state())
        for running in (whole, first if update < stop else second):
            running.update(tune=update < 40)
    np.testing.assert_array_equal(links_of(whole.field), links_of(second.field))
    assert whole.state() == second.state() and whole.plan.loops[0].split is None


def test_a_large_group_linearises_more_before_it_takes_random_steps():
    """From a hot start no proposal passes the double traces, and random steps would need 10⁴ updates."""
    straight = [f"{x}: -2*tr(U)*tr(dag(U)) - tr(U^2)*tr(dag(U)^2)/2" for x in "xyt"]
    mixed = [f"{x}: -tr(U)*tr(dag(U))" for x in ("xy", "xY", "xt", "xT", "yt", "yT")]
    running = chain(theory(25, "1x1x1", 700, term=straight + mixed))
    assert running.plan.loops[1].gaussians == 0
    assert sample(running, 30, 100)["chi[F]"].mean() > 0.64
    assert not running.plan.walks and running.plan.loops[1].gaussians


@pytest.mark.parametrize(
    ("options", "overrelax"),
    [
        ({"N": 9, "lattice": "1^4", "beta": 62, "twist": 1}, 1),
        ({"N": 9, "lattice": "1^4", "beta": 18, "twist": 1}, 0),
        ({"N": 3, "lattice": "4^4", "beta": 5.7}, 0),
    ],
)
def test_the_default_overrelaxes_an_ordered_field_with_stiff_auxiliaries(options, overrelax):
    theory = parse_settings(options).theory
    assert make_plan(theory, SamplerChoices()).overrelax == overrelax
    assert make_plan(theory, SamplerChoices(overrelax=0)).overrelax == 0
