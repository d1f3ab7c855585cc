"""Short chains over schemes and schedules, timed to find the cheapest independent configuration."""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf, isfinite
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hsgen.analysis.gamma import Estimate, drifts
from hsgen.errors import InputError
from hsgen.exploration.candidates import Candidate, plan_with
from hsgen.model.sampler import SamplerChoices
from hsgen.scheme.file import dumps
from hsgen.text import for_printing

if TYPE_CHECKING:
    from hsgen.planning.plan import Plan
    from hsgen.settings.run import Settings


@dataclass(frozen=True)
class Trial:
    """`scheme` is "auto", "best", "paper", "none" or a candidate's name. `flags` repeat it in `run`.

    `name` says which candidates the chain used, in the words of their table.
    """

    scheme: str
    plan: Plan
    flags: tuple[str, ...]
    estimate: Estimate
    seconds_per_update: float
    drifts: bool
    acceptance: float | None = None
    name: str = ""

    @for_printing
    def __repr__(self) -> str:
        return f"<Trial {self.scheme}, {self.schedule}: τ_int × time = {self.cost:.3g} s>"

    @property
    def schedule(self) -> str:
        return self.plan.schedule

    @property
    def cost(self) -> float:
        """τ_int × time, in seconds; an independent configuration takes twice that."""
        return self.estimate.tau_int * self.seconds_per_update

    @property
    def cost_error(self) -> float:
        return self.estimate.tau_int_error * self.seconds_per_update

    @property
    def is_trusted(self) -> bool:
        """A short or unthermalised chain has a wrong τ_int, and a frozen one has none."""
        return not (self.estimate.warning or self.drifts) and self.estimate.window > 0

    def to_json(self) -> dict[str, Any]:
        return {
            "scheme": self.scheme,
            "name": self.name,
            "schedule": self.schedule,
            "sampler": self.plan.describe(self.acceptance),
            "flags": shlex.join(self.flags),
            "mean": self.estimate.mean,
            "error": self.estimate.error,
            "tau_int": self.estimate.tau_int,
            "tau_int_error": self.estimate.tau_int_error,
            "seconds_per_update": self.seconds_per_update,
            "tau_int_times_seconds": self.cost,
            "tau_int_times_seconds_error": self.cost_error,
            "trusted": self.is_trusted,
        }


def run_trials(
    settings: Settings,
    candidates: Sequence[Candidate],
    counts: Sequence[int],
    observable: str,
    folder: Path,
    progress: Callable[[int, int], None] | None,
) -> list[Trial]:
    """The cheapest first, and those that cannot be trusted last. Flags name scheme files in `folder`."""
    from hsgen.jobs.driver import Driver
    from hsgen.jobs.stopping import Stop
    from hsgen.parallel import SINGLE
    from hsgen.planning.precision import check_precision
    from hsgen.results.run import analyse

    entrants, trials = list(_entrants(settings, candidates, counts, folder)), []
    for done, (name, scheme, plan) in enumerate(entrants):
        if progress:
            progress(done, len(entrants))
        # Each chain has its own stream, so that their errors are independent.
        check_precision(settings.theory, plan)
        driver = Driver.at_start(replace(settings, stream=done), SINGLE, plan)
        if observable not in (known := driver.observer.measure()):
            raise InputError(f"the observable must be one of {', '.join(known)}, not {observable[:60]!r}")
        status = driver.advance(settings.updates, Stop.after(None), None)
        result = analyse(settings, plan.to_json(), driver.progress, status, SINGLE)
        estimate, drifted = result.observables[observable], drifts(result.history[observable])
        flags, seconds = _flags(scheme, plan), result.seconds_per_update
        plan = driver.sampler.plan
        used = _name_of(name, plan, candidates)
        trials.append(Trial(name, plan, flags, estimate, seconds, drifted, result.acceptance, used))
    return sorted(trials, key=lambda x: (not x.is_trusted, x.cost if isfinite(x.cost) else inf))


def _name_of(entrant: str, plan: Plan, candidates: Sequence[Candidate]) -> str:
    if plan.algorithm.endswith("metropolis"):
        return "Metropolis"
    # The paper's scheme may be one that the search finds too.
    ordered = sorted(candidates, key=lambda x: x.is_paper == (entrant == "paper"))
    names = {(x.family, dumps(x.scheme)): x.name for x in ordered}
    used = " + ".join(names.get((x.family, x.scheme_text), x.family) for x in (*plan.loops, *plan.paths))
    return f"{used} (the default)" if plan.automatic else used


def _entrants(
    settings: Settings, candidates: Sequence[Candidate], counts: Sequence[int], folder: Path
) -> Iterator[tuple[str, str, Plan]]:
    """The name, the value of --scheme and the plan of each chain."""
    from hsgen.planning.families import families
    from hsgen.planning.plan import make_plan

    theory, precision = settings.theory, settings.sampler.precision
    yield "auto", "best", make_plan(theory, settings.sampler)
    # The scheme of a path with scalars follows from the algorithm.
    candidates = [x for x in candidates if not x.scheme.letters]
    papers = {x.family for x in candidates if x.is_paper} == {x.family for x in candidates}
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
            schemes = tuple(loop.scheme_text for loop in entry[2].loops if loop.gaussians or loop.split)
            plans.setdefault((schemes, entry[2].schedule), entry)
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


def caveats(trials: Sequence[Trial], candidates: Sequence[Candidate], folder: Path | None) -> list[str]:
    notes, winner = [], trials[0]
    if short := sum(not trial.is_trusted for trial in trials):
        notes.append(f"{short} chains are too short or still drift, and rank last; raise --updates")
    if folder is None and any(winner.scheme == x.name for x in candidates):
        notes.append(f"the winner needs the file {winner.scheme}.toml: repeat this command with --out .")
    return notes
