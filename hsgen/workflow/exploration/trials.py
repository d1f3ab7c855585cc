"""Short chains over schemes and schedules, timed to find the cheapest independent configuration."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import hypot, sqrt
from pathlib import Path
from statistics import stdev
from typing import TYPE_CHECKING, Any

from hsgen.analysis.estimates import Estimate
from hsgen.generator.scheme.file import dumps
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.support.text import for_printing
from hsgen.workflow.exploration.candidates import Candidate, plan_with
from hsgen.workflow.steering.trials import Judged, figures_of

if TYPE_CHECKING:
    from hsgen.simulator.planning.plan import Plan
    from hsgen.workflow.jobs.driver import Driver
    from hsgen.workflow.jobs.observing import Functions
    from hsgen.workflow.settings.run import Settings

# A chain is timed in so many stretches, whose scatter gives the error of its time.
STRETCHES = 8
# The share by which a machine's speed is taken to change from one chain to the next, unseen within either.
TIMING_NOISE = 0.05


@dataclass(frozen=True)
class Trial(Judged):
    """`scheme` is "auto", "best", "paper", "none" or a candidate's name. `flags` repeat it in `run`.

    `name` says which candidates the chain used, in the words of their table. `seconds_error` is the
    error of `seconds_per_update` that shows within the chain.
    """

    scheme: str
    plan: Plan
    flags: tuple[str, ...]
    estimate: Estimate
    seconds_per_update: float
    drifts: bool
    acceptance: float | None = None
    name: str = ""
    updates: int = 0
    seconds_error: float = 0.0

    @for_printing
    def __repr__(self) -> str:
        return f"<Trial {self.scheme}, {self.schedule}: τ_int × time = {self.cost:.3g} s>"

    @property
    def schedule(self) -> str:
        return self.plan.schedule

    @property
    def update_cost(self) -> float:
        return self.seconds_per_update

    @property
    def timing_noise(self) -> float:
        """The relative error of the time."""
        return hypot(self.seconds_error / self.seconds_per_update, TIMING_NOISE)

    @property
    def cost_error(self) -> float:
        return hypot(self.estimate.tau_int_error * self.seconds_per_update, self.cost * self.timing_noise)

    def to_json(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme,
            "name": self.name,
            "schedule": self.schedule,
            "sampler": self.plan.describe(self.acceptance),
            "flags": shlex.join(self.flags),
            **{name: getattr(self.estimate, name) for name in ("mean", "error", "tau_int", "tau_int_error")},
            "seconds_per_update": self.seconds_per_update,
            "tau_int_times_seconds": self.cost,
            "tau_int_times_seconds_error": self.cost_error,
            "trusted": self.is_trusted,
            "doubt": self.doubt,
        }


def run_trials(
    settings: Settings,
    candidates: Sequence[Candidate],
    counts: Sequence[int],
    observable: str,
    folder: Path,
    progress: Callable[[int, int], None] | None,
    functions: Functions | None = None,
) -> list[Trial]:
    """In the order of their rank. Flags name scheme files in `folder`."""
    from hsgen.simulator.planning.precision import check_precision
    from hsgen.support.parallel import SINGLE
    from hsgen.workflow.jobs.driver import Driver
    from hsgen.workflow.results.run import analyse

    entrants = list(_entrants(settings, candidates, counts, folder))
    trials: list[Trial] = []
    for done, (name, scheme, plan) in enumerate(entrants):
        if progress:
            progress(done, len(entrants))
        # The default runs first. Only then is its plan known, since it may change while it thermalises.
        if trials and _sampler_of(plan) == _sampler_of(trials[0].plan):
            continue
        check_precision(settings.theory, plan)
        # Each chain has its own stream, so that their errors are independent.
        driver = Driver.at_start(replace(settings, stream=done), SINGLE, plan)
        driver.observe(functions)
        seconds, error = _timed(driver, settings.updates)
        result = analyse(settings, plan.to_json(), driver.progress, "complete", SINGLE)
        series, whole = result.history[observable], [range(1, settings.updates + 1)]
        trial = Trial(
            scheme=name,
            plan=driver.sampler.plan,
            flags=_flags(scheme, plan),
            estimate=result.observables[observable],
            seconds_per_update=seconds,
            drifts=figures_of(settings, observable, series, result.sampling, whole).drifts,
            acceptance=result.acceptance,
            name=_name_of(name, driver.sampler.plan, candidates),
            updates=settings.updates,
            seconds_error=error,
        )
        trials.append(trial)
    return sorted(trials, key=lambda x: x.rank)


def _timed(driver: Driver, updates: int) -> tuple[float, float]:
    """Runs the chain. Returns the seconds of an update after thermalisation, and their error."""
    from hsgen.workflow.jobs.stopping import Stop

    marks = []
    for stretch in range(STRETCHES + 1):
        driver.advance(done := updates * stretch // STRETCHES, Stop.after(None), None)
        marks.append((done, driver.progress.seconds))
    times = [(t1 - t0) / (n1 - n0) for (n0, t0), (n1, t1) in pairwise(marks)]
    return (marks[-1][1] - marks[0][1]) / updates, stdev(times) / sqrt(STRETCHES)


def _sampler_of(plan: Plan) -> object:
    """Equal for plans that make the same moves. All schemes that draw and leave out nothing are alike."""
    loops = (x for x in plan.loops if x.gaussians or x.split)
    return tuple((x.family, x.scheme_text) for x in loops), plan.schedule


def _name_of(entrant: str, plan: Plan, candidates: Sequence[Candidate]) -> str:
    if plan.algorithm.endswith("metropolis"):
        return "Metropolis"
    # The paper's scheme may be one that the search finds too.
    ordered = sorted(candidates, key=lambda x: x.is_paper == (entrant == "paper"))
    names = {(x.family, dumps(x.scheme)): x.name for x in ordered}
    used = " + ".join(names.get((x.family, x.scheme_text), x.family) for x in plan.loops)
    return f"{used} (the default)" if plan.automatic else used


def _entrants(
    settings: Settings, candidates: Sequence[Candidate], counts: Sequence[int], folder: Path
) -> Iterator[tuple[str, str, Plan]]:
    """The name, the value of --scheme and the plan of each chain."""
    from hsgen.simulator.planning.families import families
    from hsgen.simulator.planning.plan import make_plan

    theory, precision = settings.theory, settings.sampler.precision
    yield "auto", "best", make_plan(theory, settings.sampler)
    pure_gauge = {x.family for x in candidates if not x.scheme.letters}
    papers = {x.family for x in candidates if x.is_paper} == pure_gauge
    others = [x for x in candidates if not x.is_paper]
    whole = {x.family for x in others if not x.scheme.is_split} == {x.family for x in others}
    schedules = product(("overheat", "heatbath"), counts, ("held", "redrawn"))
    samplers = [
        SamplerChoices("overheat"),
        *(SamplerChoices(name, overrelax=count, auxiliaries=kind) for name, count, kind in schedules),
    ]
    # Without a heatbath, only auxiliaries that every link meets can change the action.
    everywhere = [name for name, family in families(theory).items() if not family.winds]
    if any(x.scheme.auxiliaries and not x.scheme.is_split and x.family in everywhere for x in others):
        samplers.append(SamplerChoices("overrelaxation", overrelax=0))
    plans: dict[object, tuple[str, str, Plan]] = {}
    for sampler in (replace(x, precision=precision) for x in samplers):
        choices = ["best"] * whole + ["paper"] * papers
        found = [(x, x, make_plan(theory, replace(sampler, scheme=x))) for x in choices]
        found += [
            (x.name, str(folder / f"{x.name}.toml"), plan_with(theory, sampler, x.scheme))
            for x in others
            if sampler.algorithm == "overheat" or not x.scheme.is_split
            if x.scheme.auxiliaries or sampler.algorithm != "overrelaxation"
        ]
        for entry in found:
            plans.setdefault(_sampler_of(entry[2]), entry)
    yield from plans.values()
    for name, count in product(("overheat-metropolis", "metropolis"), counts):
        yield "none", "best", make_plan(theory, SamplerChoices(name, overrelax=count, precision=precision))


def _flags(scheme: str, plan: Plan) -> tuple[str, ...]:
    if plan.automatic:
        return "--algorithm", "auto"
    flags: tuple[str, ...] = ("--algorithm", plan.algorithm, "--overrelax", str(plan.overrelax))
    if plan.algorithm.endswith("metropolis"):
        return flags
    if plan.overrelax:
        flags += ("--auxiliaries", "redrawn" if plan.redraw else "held")
    return (*flags, "--scheme", scheme)
