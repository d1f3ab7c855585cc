"""The verdict on made-up trials, so that no clock is involved."""

from dataclasses import replace
from math import nan
from types import SimpleNamespace

import numpy as np
import pytest

from hsgen.analysis.autocorrelation import too_short
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.gamma import estimate
from hsgen.presentation.explore_verdict import caveats
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.workflow.exploration.trials import Trial, _timed
from hsgen.workflow.exploration.verdict import verdict_of

PLAN = Plan("heatbath", 0, False, "subgroup")


def made_up(tau_int, error=0.1, seconds=1.0, warning="", drifts=False, **fields):
    """Of 1000 updates. `error` is relative."""
    warning = too_short(1000) if tau_int > 10 else warning
    found = Estimate(0.0, 1.0, tau_int, error * tau_int, 5, warning)
    flags = ("--overrelax", str(tau_int))
    return Trial("best", PLAN, flags, found, seconds, drifts, name=f"tau-{tau_int}", updates=1000, **fields)


def note(*trials):
    return caveats(trials, (), None)[0]


def test_a_clear_gap_gives_a_winner_in_any_order():
    slow, fast = made_up(1, seconds=4), made_up(2)
    assert verdict_of([slow, fast]).winner is verdict_of([fast, slow]).winner is fast
    assert caveats([fast, slow], (), None) == []


def test_a_tie_names_its_members_and_the_updates_that_would_part_them():
    trials = [made_up(2, 0.2), made_up(3, 0.2), made_up(9, 0.2)]
    verdict = verdict_of(trials)
    # 1000 · 2·0.2² / ((ln 1.5 / 2.241)² - 2·0.05²) = 2885.
    assert (verdict.winner, verdict.tied, verdict.updates) == (None, tuple(trials[:2]), 2900)
    assert "tau-2 with heatbath; tau-3 with heatbath. Any of them will do, such as --overrelax 2." in note(
        *trials
    )
    assert verdict_of([made_up(x, 0.2 / 2.9**0.5) for x in (2, 3, 9)]).winner


def test_noisy_timings_prevent_a_winner():
    close = [made_up(2, 0.001), made_up(2, 0.001, seconds=1.1)]
    assert len(verdict_of(close).tied) == 2 and "longer chains would not" in note(*close)
    fast, slow = made_up(2, 0.01), made_up(3, 0.01)
    assert verdict_of([fast, slow]).winner
    assert not verdict_of([fast, replace(slow, seconds_error=0.3)]).winner


def test_the_margin_grows_with_the_number_of_rivals():
    best, rival = made_up(2), made_up(2.9)
    assert verdict_of([best, rival]).winner and not verdict_of([best, *[rival] * 10]).winner


def test_short_chains_give_no_winner_however_far_apart():
    trials = [made_up(20, 0.4), made_up(90, 0.4, seconds=50)]
    assert verdict_of(trials).leaders == () and note(*trials).endswith("--updates 3600")


@pytest.mark.parametrize(
    ("rival", "cause"),
    [
        (made_up(12, 0.4, seconds=0.01), "under 100 τ_int"),
        (made_up(12, 0.4, seconds=0.25), "under 100 τ_int"),
        (made_up(12, 0.4), None),
        (made_up(90, 0.4, drifts=True), "longer --thermalise"),
        (made_up(90, 0.4, seconds=9, drifts=True), None),
        (made_up(1, warning="it may be stuck"), "it may be stuck"),
        (made_up(nan, warning="not finite"), "not finite"),
        (replace(made_up(1), estimate=estimate(np.ones(1000))), None),
    ],
)
def test_an_untrusted_rival_counts_if_it_could_be_cheaper(rival, cause):
    best = made_up(2)
    assert verdict_of([best, rival]).leaders == (() if cause else (best,))
    assert (cause or "marked chains") in note(best, rival)


def test_a_constant_observable_gives_no_winner():
    frozen = replace(made_up(1), estimate=estimate(np.ones(1000)))
    assert verdict_of([frozen]).winner is None and "never changes" in note(frozen)


def races(taus, draws=200):
    """Verdicts on AR(1) series of 1000 steps with these τ_int, and on times that scatter by 5 %."""
    rng, rho = np.random.default_rng(1), (2 * np.array(taus) - 1) / (2 * np.array(taus) + 1)
    series = rng.normal(size=(1000, draws, len(taus)))
    series[0] /= np.sqrt(1 - rho**2)
    for step in range(1, 1000):
        series[step] += rho * series[step - 1]
    for chains in series.transpose(1, 2, 0):
        trials = [made_up(1, seconds=rng.lognormal(0, 0.05)) for _ in taus]
        yield verdict_of([replace(x, estimate=estimate(chains[i]), name=i) for i, x in enumerate(trials)])


@pytest.mark.parametrize("taus", [[3] * 2, [3] * 10, [10] * 10])
def test_equal_samplers_seldom_have_a_winner(taus):
    assert np.mean([x.winner is not None for x in races(taus)]) < 0.07


def test_a_faster_sampler_wins():
    winners = [x.winner.name for x in races([5, 5, 1, 5, 20, 40]) if x.winner]
    assert set(winners) == {2} and len(winners) > 180


def test_the_time_leaves_out_thermalisation_and_has_the_error_of_its_stretches():
    seconds, progress = [100.0] * 5 + [1.0] * 40 + [3.0] * 40, SimpleNamespace()

    def advance(updates, *_):
        progress.seconds = sum(seconds[: 5 + updates])

    assert _timed(SimpleNamespace(advance=advance, progress=progress), 80) == pytest.approx((2, 7**-0.5))
