"""Times the samplers that `auto` might choose for a theory: each scheme, with each schedule.

τ_int comes from a chain on the theory's small lattice, and the time of an update from a larger one. A chain
grows for as long as it may be the cheapest, so precision is spent where it decides something.
"""

import time
from dataclasses import dataclass, field, replace
from itertools import product
from math import hypot
from typing import Any

import numpy as np

from hsgen.analysis.gamma import estimate
from hsgen.generator.theory.split import WHOLE, splits_worth_trying
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.measuring.means import Means
from hsgen.simulator.observables.declared import loop_observables
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.families import families
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.planning.schedules import OVERRELAX_CHOICES
from hsgen.simulator.planning.schemes import candidates
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.workflow.settings.values import parse_theory

OBSERVABLE = "chi[F]"
THERMALISE, TUNE = 200, 20
FIRST_LENGTH, LONGEST = 300, 12_000
# The relative error of τ_int that is wanted of a chain that may be the cheapest, and of one that is near.
FINE, COARSE = 0.06, 0.15
# A contest is over when the costs differ by so many standard errors.
DECIDED = 1.7
# A scheme gets one and two overrelaxations if it costs at most so many times the best without them.
NEAR = 2.0
TIMING_ROUNDS = 7
# Sites times N² of the lattice that is timed. There the calls from Python take little of the time.
TIMED_SIZE = 16_000


def enlarged(options: dict[str, Any]) -> Theory:
    theory = parse_theory(**options)
    while theory.volume * theory.N**2 < TIMED_SIZE:
        extents = list(theory.lattice)
        extents[extents.index(min(extents[:-1]))] *= 2
        theory = parse_theory(**options | {"lattice": extents})
    return theory


def repeated(chain: MarkovChain, larger: Theory) -> MarkovChain:
    """Its sampler on a larger lattice, which is tiled with its field."""
    small, copy = chain.theory, MarkovChain(larger, chain.plan)
    links = chain.field.get_sites(0, small.volume)
    assert links is not None
    counts = [new // old for new, old in zip(larger.lattice, small.lattice, strict=True)]
    tiled = np.tile(links.reshape(*small.lattice[::-1], -1), (*counts[::-1], 1))
    copy.field.set_sites(0, larger.volume, tiled.reshape(-1, *links.shape[1:]))
    copy.update()
    return copy


def sampler_of(plan: Plan) -> tuple[object, ...]:
    return *(loop.scheme_text for loop in plan.loops), plan.overrelax, plan.redraw and plan.overrelax > 0


@dataclass(eq=False)
class Entrant:
    """`plan` is as it was predicted, and `chain` has tuned it."""

    plan: Plan
    chain: MarkovChain
    timed: MarkovChain
    seconds: float = 0.0
    history: list[float] = field(default_factory=list)

    def __post_init__(self) -> None:
        wanted = [x for x in loop_observables(self.chain.theory, Request(), None) if x.name == OBSERVABLE]
        self._means = Means(self.chain.field, wanted)

    def extend(self, updates: int) -> None:
        for _ in range(updates):
            self.chain.update()
            self.history.append(self._means.measure()[OBSERVABLE])
        self.estimate = estimate(self.history)
        self.error = self.estimate.tau_int_error / self.estimate.tau_int

    def time_once(self) -> float:
        """The first update brings the field into the cache. Neither is the occasional heatbath."""
        self.timed.done = 1
        self.timed.update()
        start = time.process_time()
        self.timed.update()
        return time.process_time() - start

    @property
    def cost(self) -> float:
        return self.estimate.tau_int * self.seconds

    def may_beat(self, best: "Entrant") -> bool:
        return self.cost < best.cost * (1 + DECIDED * hypot(self.error, best.error))


class Race:
    def __init__(self, options: dict[str, Any]) -> None:
        self.theory, self._larger = parse_theory(**options), enlarged(options)
        self.entrants: dict[object, Entrant] = {}
        self._thermal = MarkovChain(self.theory, make_plan(self.theory, SamplerChoices()))
        self._thermal.start("cold")
        for _ in range(THERMALISE):
            self._thermal.update(tune=True)
        # What `auto` has come to by the end of thermalisation.
        self.default = self._thermal.plan

    def enter(self, plan: Plan) -> bool:
        """Whether it is new. All begin with one field, and each has random numbers of its own."""
        if sampler_of(plan) in self.entrants:
            return False
        chain = MarkovChain(self.theory, plan, stream=1 + len(self.entrants))
        chain.field.revert(self._thermal.field.snapshot())
        for _ in range(TUNE):
            chain.update(tune=True)
        entrant = self.entrants[sampler_of(plan)] = Entrant(plan, chain, repeated(chain, self._larger))
        entrant.extend(FIRST_LENGTH)
        return True

    def time(self, rounds: int) -> None:
        """In turns. Each round is scaled to the quickest, so that a slow spell of the machine cancels."""
        times = np.log([[x.time_once() for x in self.entrants.values()] for _ in range(rounds)])
        speeds = times.mean(axis=1, keepdims=True)
        typical = np.exp(np.median(times - speeds, axis=0) + speeds.min())
        for entrant, seconds in zip(self.entrants.values(), typical, strict=True):
            entrant.seconds = float(seconds)

    @property
    def best(self) -> Entrant:
        return min(self.entrants.values(), key=lambda x: x.cost * (1 + x.error))

    def refine(self, precision: float) -> None:
        while unfinished := self._unfinished(precision):
            for entrant in unfinished:
                entrant.extend(len(entrant.history) // 3)

    def _unfinished(self, precision: float) -> list[Entrant]:
        best, default = self.best, self.entrants[sampler_of(self.default)]
        growing = [x for x in self.entrants.values() if len(x.history) < LONGEST]
        close = [x for x in self.entrants.values() if x.may_beat(best) or x is default]
        near = [x for x in growing if x.cost < NEAR * best.cost and not x.plan.overrelax]
        # The least precise go first, since they may drop out and end the contest.
        wanted = [x for x in growing if (x in close or x in near) and x.error > COARSE]
        return wanted or [x for x in growing if x in close and len(close) > 1 and x.error > precision]

    def enter_schedules(self) -> bool:
        """More overrelaxations are tried for as long as they may pay. Returns whether any was new."""
        best, plans = self.best, []
        for entrant in self.entrants.values():
            plan = entrant.plan
            if not plan.overrelax and entrant.cost < NEAR * best.cost:
                redraws = (False, True) if any(loop.gaussians for loop in plan.loops) else (False,)
                plans += [replace(plan, overrelax=n, redraw=redraw) for n, redraw in product((1, 2), redraws)]
            elif plan.overrelax > 1 and entrant.may_beat(best):
                plans += [replace(plan, overrelax=n) for n in OVERRELAX_CHOICES if n > plan.overrelax][:1]
        return any([self.enter(plan) for plan in plans])  # noqa: C419


def time_candidates(options: dict[str, Any]) -> dict[str, Any]:
    """A record in which each sampler names its schemes by their places in "schemes"."""
    race = Race(options)
    theory, choices = race.theory, []
    for family in families(theory).values():
        splits = splits_worth_trying(family.action, theory.group)
        if race.default.hidden_weight and not family.winds:
            # A split would never find the second well, however fast it seems.
            splits = [WHOLE]
        choices.append([loop for split in splits for loop in candidates(theory, family, split=split)])
    for loops in product(*choices):
        race.enter(Plan("overheat", 0, False, "subgroup", loops, steps=race.default.steps))
    schemes = [loop for options in choices for loop in options]
    places = {(loop.family, loop.scheme_text): place for place, loop in enumerate(schemes)}
    untuned = tuple(schemes[places[loop.family, loop.scheme_text]] for loop in race.default.loops)
    race.enter(replace(race.default, loops=untuned, automatic=False))
    race.time(3)
    race.refine(COARSE)
    while race.enter_schedules():
        race.time(3)
        race.refine(COARSE)
    race.time(TIMING_ROUNDS)
    race.refine(FINE)
    samplers = [
        {
            "schemes": [places[loop.family, loop.scheme_text] for loop in x.plan.loops],
            "overrelax": x.plan.overrelax,
            "redraw": x.plan.redraw,
            "updates": len(x.history),
            **{
                name: value and float(f"{value:.4g}")
                for name, value in {
                    "seconds": x.seconds,
                    "tau": x.estimate.tau_int,
                    "error": x.error,
                    "mean": x.estimate.mean,
                    "acceptance": x.chain.acceptance,
                }.items()
            },
        }
        for x in race.entrants.values()
    ]
    default = list(race.entrants).index(sampler_of(race.default))
    return {
        "theory": options,
        "default": default,
        "schemes": [x.to_json() for x in schemes],
        "samplers": samplers,
    }
