"""Tunes the overrelaxations and the interval of measurements for the row that limits a run.

Every schedule samples the same distribution, so the trials are stretches of the run's own chain, and all
their measurements count. The interval only grows, by powers of 2, and earlier measurements are thinned to it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, takewhile
from math import sqrt
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series, uncertainty
from hsgen.analysis.estimates import Estimate, fluctuations_of
from hsgen.analysis.fluctuations import Sampling
from hsgen.simulator.observables.request import TOPOLOGY_ROWS
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.io.stages import choices_in, present_chain
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.steering.prices import Prices
from hsgen.workflow.steering.trials import Judged, figures_of

MOST_OVERRELAX = 31
# A trial takes this share of the rest of the run, within so many τ_int. 300 give τ_int to a quarter.
TRIAL_SHARE, SHORTEST_TRIAL, LONGEST_TRIAL = 0.07, 300, 3000
# It is made only if the rest of the run is so many times as long.
WORTH_A_TRIAL = 3.0
# Below this τ_int, in intervals, more overrelaxation has nothing left to gain.
DECORRELATED = 1.2
# All measurements weigh the same, so those with so many times the τ_int of the rest add more noise than use.
NOT_WORTH_KEEPING = 2.5
WIDENINGS = (2, 4, 8)
# An interval is widened, or widened further, only if that leaves at most this share of the remaining work.
WORTH_A_WIDENING = 0.9
FEWEST_TO_WIDEN, FEWEST_AFTER_WIDENING = 48, 100


@dataclass(frozen=True)
class ScheduleTrial(Judged):
    estimate: Estimate
    drifts: bool
    updates: int
    overrelax: int
    work: float

    @property
    def update_cost(self) -> float:
        return self.work

    @property
    def cautious_cost(self) -> float:
        """So that the luck of a short trial does not beat a long one."""
        return self.cost + self.estimate.tau_int_error * self.work


class Tuning(NamedTuple):
    """The next stage's `choices` and their `reason`, and the most `updates` that it should take.

    `slowness` is the τ_int that it is expected to have, over that of the chain so far.
    """

    choices: dict[str, int]
    reason: str = ""
    updates: float | None = None
    slowness: float = 1.0


def _series_of(result: RunResult, row: str) -> tuple[Sampling, Series] | None:
    """One whose mean has the row's noise. The charge stands for its moments while they are withheld."""
    found = {**result.observables, **result.derived}.get(row)
    found = found or (result.observables["charge"] if row in TOPOLOGY_ROWS else None)
    sources = fluctuations_of(found).items() if found else ()
    return next(((x, series) for x, series in sources if isinstance(x, Sampling)), None)


def _thinning_loss(series: Series, factor: int) -> float:
    """The factor by which the variance of the mean grows if only one entry in `factor` is kept."""
    blocks = series[: len(series) // factor * factor].reshape(-1, factor)
    variance = len(series) * uncertainty(series).error ** 2
    return float(np.clip(1 + factor * blocks.var(axis=1).mean() / variance, 1, factor)) if variance else 1.0


def wider_interval(result: RunResult, row: str) -> Tuning | None:
    """One that saves work for all targets and for this row."""
    standing, interval, prices = result.standing, result.settings.measure_every, Prices.of(result)
    assert standing
    is_range = result.settings.tempering and result.settings.tempering.kind == RANGE
    if "measure_every" not in standing.goal.free or is_range or len(result.measured_at) < FEWEST_TO_WIDEN:
        return None
    series = {name: _series_of(result, name) for name in {*standing.wanted, row}}
    needs = {name: standing.length_for(name) or 4 * result.updates for name, x in series.items() if x}
    if row not in needs:
        return None

    def remaining_work(factor: int) -> float:
        length = max(needs[name] * _thinning_loss(x[1], factor) for name, x in series.items() if x)
        return max(length - result.updates, 0) * prices.per_update(factor * interval)

    best = 1
    for factor in (x for x in WIDENINGS if max(needs.values()) >= FEWEST_AFTER_WIDENING * x * interval):
        if remaining_work(factor) < WORTH_A_WIDENING * remaining_work(best):
            best = factor
    if best == 1:
        return None
    saved = 1 - remaining_work(best) / remaining_work(1)
    reason = f"measuring every {best * interval} updates saves {saved:.0%} of the remaining work"
    return Tuning({"measure_every": best * interval}, reason)


def _stretches(result: RunResult) -> Iterator[tuple[int, range]]:
    """For each stage, its overrelaxations and the numbers of its updates."""
    stages = present_chain(result.stages)
    overrelax = stages[0].choices["overrelax"]
    for stage, end in zip(stages, accumulate(stage.updates for stage in stages), strict=True):
        overrelax = stage.choices.get("overrelax", overrelax)
        yield overrelax, range(end - stage.updates + 1, end + 1)


def _trials(result: RunResult, row: str, sampling: Sampling, series: Series) -> dict[int, ScheduleTrial]:
    """For each number of overrelaxations that has measurements which count."""
    prices, stretches = Prices.of(result), dict[int, list[range]]()
    for overrelax, stretch in _stretches(result):
        stretches.setdefault(overrelax, []).append(stretch)
    trials = {
        count: ScheduleTrial(
            *figures_of(result.settings, row, series, sampling, own),
            count,
            prices.per_update(sampling.updates.step, count),
        )
        for count, own in stretches.items()
    }
    return {count: trial for count, trial in trials.items() if trial.estimate.window}


def _neighbours(best: ScheduleTrial, interval: int) -> list[int]:
    """With twice and half as many sweeps, the more promising first."""
    tau = best.estimate.tau_int / interval
    more = [2 * best.overrelax + 1] * (tau > DECORRELATED and best.overrelax < MOST_OVERRELAX)
    fewer = [(best.overrelax - 1) // 2] * (best.overrelax > 0)
    return more + fewer if tau > 2 * DECORRELATED else fewer + more


def better_schedule(result: RunResult, row: str, forecast: int) -> Tuning | None:
    """The next trial, or else the best schedule tried. `forecast` is the length that the row needs."""
    standing, found = result.standing, _series_of(result, row)
    assert standing
    is_free = "overrelax" in standing.goal.free and "overrelax" in choices_in(result.stages)
    if not (is_free and found) or result.settings.tempering:
        return None
    trials, present = _trials(result, row, *found), result.plan["overrelax"]
    if not (trusted := [trial for trial in trials.values() if trial.is_trusted]):
        return None
    best = min(trusted, key=lambda trial: trial.cautious_cost)
    overall = uncertainty(found[1]).tau_int * found[0].updates.step
    slowness = best.estimate.tau_int / overall
    rest, tau = (forecast - result.updates) * slowness, best.estimate.tau_int
    span = min(max(TRIAL_SHARE * rest, SHORTEST_TRIAL * tau), LONGEST_TRIAL * tau)
    stretches = list(_stretches(result))
    untried = [x for x in _neighbours(best, result.settings.measure_every) if x not in dict(stretches)]
    if untried and rest > WORTH_A_TRIAL * span:
        if best.updates < span / 2 and len(trials) == 1:
            return Tuning({}, updates=span - best.updates)
        ratio = best.work / Prices.of(result).per_update(result.settings.measure_every, untried[0])
        reason = f"a trial of --overrelax {untried[0]} against {best.overrelax}"
        return Tuning({"overrelax": untried[0]}, reason, span * ratio, slowness * ratio)
    tuning = Tuning({}, slowness=slowness)
    if best.overrelax != present:
        others = (x for _, x in sorted(trials.items()) if x is not best)
        costs = ", ".join(
            f"{x.overrelax} at {x.cautious_cost / best.cautious_cost:.2g} times its cost" for x in others
        )
        reason = f"--overrelax {best.overrelax} is best for {row}" + f", with {costs}" * bool(costs)
        tuning = Tuning({"overrelax": best.overrelax}, reason, slowness=slowness)
    slow = {
        x for x, trial in trials.items() if trial.estimate.tau_int > NOT_WORTH_KEEPING * best.estimate.tau_int
    }
    counted = ((overrelax, own.stop - 1) for overrelax, own in stretches if own.stop - 1 > result.discard)
    cuts = [end for _, end in takewhile(lambda pair: pair[0] in slow, counted)]
    if not cuts or rest < result.updates - cuts[-1]:
        return tuning
    reason = "; ".join(
        filter(None, [tuning.reason, f"the first {cuts[-1]} updates were too slow to be of use"])
    )
    return Tuning(tuning.choices | {"discard": cuts[-1]}, reason, updates=min(rest / 2, result.updates))


def length_under(tuning: Tuning, done: int, forecast: int) -> float:
    """The forecast, for a chain that goes on with another τ_int. The variances of its stretches add."""
    half = forecast * tuning.slowness / 2
    return half + sqrt(max(half**2 + forecast * done * (1 - tuning.slowness), 0.0))
