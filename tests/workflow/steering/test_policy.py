"""The decisions of a run with targets, on series whose statistics are known."""

from dataclasses import replace

import numpy as np
import pytest

from hsgen.simulator.planning.plan import make_plan
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.history import History, Progress
from hsgen.workflow.io.stages import Stage, choices_in, length, present_chain
from hsgen.workflow.jobs.samplers import sampler_choices
from hsgen.workflow.results.run import analyse
from hsgen.workflow.settings.run import parse_settings
from hsgen.workflow.steering import policy
from hsgen.workflow.steering.policy import next_stage
from hsgen.workflow.steering.schedule import Tuning, _thinning_loss, length_under
from tests.helpers.series import autoregressive

THEORY = {"N": 2, "lattice": "8^4", "beta": 2.3}
FIRST = Stage(128, choices={"thermalise": 100, "overrelax": 3, "measure_every": 1})


def result_after(stages, columns, state=None, **options):
    """`columns` have an entry for every update."""
    settings = parse_settings(THEORY | options).with_choices(choices_in(stages))
    plan = make_plan(settings.theory, sampler_choices(settings)).to_json()
    table = np.column_stack([np.arange(1, length(stages) + 1), *columns.values()])
    progress = Progress(settings.thermalise + length(stages), 1.0, state or {}, History(columns, table))
    return analyse(settings, plan, progress, "complete", SINGLE, stages=stages)


def steered(stretch, columns_of=lambda x: {"chi[F]": 0.6 + 0.1 * x}, **options):
    """Follows the policy to its end, or to a new chain. `stretch(stages)` gives the last one's series."""
    stages, series = [FIRST], np.empty(0)
    while True:
        series = np.append(series, stretch(stages))
        result = result_after(stages, columns_of(series), **options)
        if not (stage := next_stage(result)) or stage.afresh:
            return result, stage
        stages.append(stage)
        assert len(stages) < 60


def with_tau(tau_of):
    def stretch(stages):
        tau = tau_of(choices_in(stages)["overrelax"])
        return autoregressive((2 * tau - 1) / (2 * tau + 1), stages[-1].updates, len(stages))

    return stretch


@pytest.mark.parametrize("until", ["chi[F]=1e-3", "chi[F]=0.5%"])
def test_the_chain_grows_by_factors_to_just_below_its_target(until):
    result, _ = steered(with_tau(lambda _: 3), until=until, overrelax=3)
    target = result.until["targets"]["chi[F]"]
    assert result.until["reached"] and target["updates_needed"] == 0
    assert 0.85 < target["error"] / target["wanted"] <= 1
    ends = np.cumsum([stage.updates for stage in result.stages])
    assert (ends[1:] / ends[:-1] >= 1.1).all() and (ends[1:] / ends[:-1] <= 4.1).all()


def test_a_loose_target_still_gets_a_hundred_times_the_slowest_tau():
    def columns(x):
        return {"chi[F]": autoregressive(0, len(x), 9), "polyakov_abs[3]": x, "polyakov_re": np.cumsum(x)}

    result, _ = steered(with_tau(lambda _: 40), columns, until="chi[F]=1", overrelax=3)
    assert result.until["reached"] and not result.observables["polyakov_abs[3]"].warning
    # The sectors of a symmetry hold nothing up, and the start is cut by the slowest mode.
    assert result.observables["polyakov_re"].warning and 2000 < result.updates < 20_000
    assert 100 + result.discard >= 4 * (result.observables["polyakov_abs[3]"].tau_int - 0.5)


@pytest.mark.parametrize(
    ("tau_of", "best"),
    [
        (lambda n: 40 / (1 + n) ** 2 + 0.6 if n < 10 else 1.2, 7),
        (lambda n: 4.0, 0),
        (lambda n: 3.0 if n == 3 else 12.0, 3),
    ],
)
def test_trials_find_the_schedule_of_least_tau_times_work(tau_of, best):
    result, _ = steered(with_tau(tau_of), until="chi[F]=6e-4", measure_every=1)
    assert result.plan["overrelax"] == best and result.until["reached"]
    assert any("a trial of" in text for text in result.until["decisions"])


def test_a_short_run_makes_no_trials():
    result, _ = steered(with_tau(lambda _: 4.0), until="chi[F]=8e-3")
    assert not any("overrelax" in stage.choices for stage in result.stages[1:])


@pytest.mark.parametrize(
    ("tau", "flow_time", "intervals"), [(20, 1, (32, 64)), (20, 0, (1, 2, 4)), (0.5, 0, (1,))]
)
def test_the_interval_weighs_the_cost_of_measuring(tau, flow_time, intervals):
    result, _ = steered(with_tau(lambda _: tau), until="chi[F]=2e-3", overrelax=3, flow_time=flow_time)
    interval = result.settings.measure_every
    assert interval in intervals and (np.diff(result.measured_at) == interval).all()


@pytest.mark.parametrize(("rho", "factor"), [(0.0, 2), (0.0, 8), (0.6, 4), (0.95, 8)])
def test_the_loss_by_thinning_is_not_underrated(rho, factor):
    exact = factor * (1 + rho**factor) / (1 - rho**factor) * (1 - rho) / (1 + rho)
    assert 0.95 * exact < _thinning_loss(autoregressive(rho, 100_000, 1), factor) < 1.15 * exact


def test_the_forecast_under_another_schedule_adds_the_variances():
    total = length_under(Tuning({}, slowness=0.5), 1000, 9000)
    assert (1000 + 0.5 * (total - 1000)) / total**2 == pytest.approx(1 / 9000)


def test_a_drift_is_cut_and_made_up_for():
    series = autoregressive(0, 2000, 1) + 8 * np.exp(-np.arange(2000) / 60)
    result = result_after([replace(FIRST, updates=2000)], {"chi[F]": series}, until="chi[F]=1")
    assert not result.until["reached"]
    stage = next_stage(result)
    assert 150 < stage.choices["discard"] == stage.updates <= 1000 and "drift" in stage.reason


def apart(stages, **options):
    thermalise = parse_settings(THEORY | options).with_choices(choices_in(stages)).thermalise
    other = (0.3 + 0.01 * autoregressive(0, 50, 2)).tolist()
    second = {"start": "hot", "updates": thermalise, "spacing": 1, "history": {"chi[F]": other}}
    own = 0.6 + 0.01 * autoregressive(0, length(stages), 1)
    return result_after(
        stages, {"chi[F]": own, "action": own}, {"second_start": second}, until="chi[F]=1", **options
    )


def remedies_for_starts_apart(**options):
    """Every tempering is taken to fail."""
    stages, tried = [replace(FIRST, choices={} if "thermalise" in options else FIRST.choices)], []
    while stage := next_stage(apart(stages, **options)):
        tried.append(stage.choices)
        if "temper" in stage.choices:
            stage = replace(stage, choices={}, afresh=False, failed=stage.choices["temper"])
        stages.append(replace(stage, updates=128 * stage.afresh))
    assert "no remedy is left" in stages[-1].reason and not stages[-1].updates
    return tried[:-1]


def test_starts_that_stay_apart_get_each_remedy_once_and_then_the_run_stops():
    longer = [{"thermalise": 400, "least": 10_000}, {"thermalise": 1600, "least": 40_000}]
    assert remedies_for_starts_apart() == [*longer, {"temper": "beta[F]"}]
    tempered = [{"temper": name} for name in ("beta[F]", "beta[A]", "action")]
    assert remedies_for_starts_apart(beta=["F=1", "A=1"], thermalise=50) == tempered
    assert remedies_for_starts_apart(temper="off") == longer


def test_after_a_second_start_has_lingered_the_chain_is_a_hundred_times_as_long():
    stages = [FIRST, Stage(500, choices={"thermalise": 400, "least": 10_000}, afresh=True)]
    result = result_after(stages, {"chi[F]": autoregressive(0, 500, 1)}, until="chi[F]=1")
    assert not result.until["reached"] and result.until["targets"]["chi[F]"]["updates_needed"] == 9500


@pytest.mark.parametrize(
    ("until", "temper"), [("q2=10%", "defect"), ("charge=0.1", "defect"), ("chi[F]=1", None)]
)
def test_a_frozen_charge_gets_a_defect_only_if_a_target_feels_it(until, temper):
    def columns(x):
        return {"chi[F]": 0.6 + 0.1 * x, "charge": 1 + 0.01 * x}

    result, stage = steered(with_tau(lambda _: 0.5), columns, until=until, cooling=5)
    assert (stage and stage.choices["temper"]) == temper and result.until["reached"] == (temper is None)


def test_an_open_boundary_is_only_suggested():
    def columns(x):
        return {"chi[F]": 0.6 + 0.1 * x, "charge": 1 + 0.01 * x}

    result, stage = steered(with_tau(lambda _: 0.5), columns, until="q2=10%", cooling=5, temper="off")
    assert stage is None and not result.until["reached"] and not result.settings.theory.is_open
    assert "so the run stops. What may help: --boundary open" in result.headlines()[-1]
    assert result.updates < 50_000
    assert result.until["targets"]["topology[q2]"] == {"wanted": None, "error": None, "updates_needed": None}


def test_a_share_of_a_mean_that_happens_to_vanish_is_given_up(monkeypatch):
    monkeypatch.setattr(policy, "STAGNANT_WORK", 0)
    result, _ = steered(with_tau(lambda _: 0.5), lambda x: {"chi[F]": x}, until="chi[F]=1%", overrelax=3)
    assert not result.until["reached"] and "the run stops" in result.until["decisions"][-1]
    assert result.updates < 10**6


def test_a_target_beyond_any_run_is_given_up_early():
    result, _ = steered(with_tau(lambda _: 0.5), until="chi[F]=1e-200", overrelax=3)
    assert "the run stops" in result.until["decisions"][-1] and result.updates < 10_000
    assert len(present_chain(result.stages)) < 6
