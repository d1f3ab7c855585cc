"""The Markov chain: a field, a way to update it, and a place in the random stream."""

import logging
from collections.abc import Callable
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np

from hsgen.generator.theory.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.encoding import SWEEP_SHIFT
from hsgen.runtime.engine import Counter
from hsgen.runtime.vector.random import derive_key
from hsgen.simulator.planning.choices import CENTRE_SYMMETRIC, HOT, MAX_OVERRELAX, TWIST_EATER
from hsgen.simulator.planning.plan import GOOD_ACCEPTANCE, at_squares, on_root, reconsidered
from hsgen.simulator.planning.precision import reunitarise_every
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.scalar_sweeps import Guide
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.simulator.sampling.tuning import Tuner
from hsgen.simulator.sampling.updates import Outcome, Route, Updates, VariedTerms
from hsgen.simulator.sampling.vacua import centre_symmetric_lines, twist_eaters
from hsgen.support.parallel import SINGLE, World

# No update has a sweep of this number.
HOT_START = (MAX_OVERRELAX + 1) << SWEEP_SHIFT
UPDATES_PER_KEY = 2**32
# The plan is reviewed after so many updates of tuning, and then each time that their number has doubled.
FIRST_REVIEW = 16
# A rehearsal is a stretch of tuning before the chain begins. It has so many updates, and its own keys.
REHEARSAL = 40
REHEARSAL_ERA = 2**30
# The proposals from which an acceptance is judged.
ACCEPTANCE_SAMPLE = 20
WATCH_EVERY = 8

log = logging.getLogger("hsgen")


def _is_review(updates: int) -> bool:
    return updates >= FIRST_REVIEW and updates.bit_count() == 1


class MarkovChain:
    """The links, `arrays()` and `state()` determine all that follows, on any number of threads and ranks."""

    def __init__(
        self,
        theory: Theory,
        plan: Plan,
        seed: int = 1,
        stream: int = 0,
        threads: int = 1,
        world: World = SINGLE,
        field: GaugeField | None = None,
        varied: VariedTerms | None = None,
    ) -> None:
        """A tempered sampler gives its own `field` of replicas, and any terms `varied` among them."""
        self.theory, self.seed, self.stream = theory, seed, stream
        self.field, self.varied = field or GaugeField(theory, threads, world, plan.precision), varied
        self.updates = Updates(self.field, plan, varied)
        self.tuner: Tuner | None = Tuner()
        self.done, self.accepted, self.tried = 0, 0.0, 0.0
        self._keys: dict[int, int] = {}

    @property
    def plan(self) -> Plan:
        """The one in force, with its tuned values."""
        return self.updates.plan

    def _counter(self, purpose: int = 0) -> Counter:
        era, update = divmod(self.done, UPDATES_PER_KEY)
        if era not in self._keys:
            self._keys[era] = derive_key(self.seed, self.stream, era)
        return Counter(self._keys[era], update, purpose)

    def compile(self) -> None:
        self.updates.compile()

    def start(self, kind: str) -> None:
        """`kind` is one of STARTS. A hot or a cold start leaves the frozen links as they are."""
        with_frozen = not self.theory.frozen_at_one
        self.field.scalars.set_ordered()
        if kind == HOT:
            self.field.randomise(self._counter(HOT_START))
            self.updates.sweep_scalars(modes.RANDOMISE, self._counter(HOT_START), self.updates.whole)
        elif kind == TWIST_EATER:
            self.field.set_seams(twist_eaters(self.theory), with_frozen)
        elif kind == CENTRE_SYMMETRIC:
            self.field.set_seams(centre_symmetric_lines(self.theory), with_frozen)
        else:
            self.field.set_seams([np.eye(self.theory.N)] * self.theory.dimension, frozen_too=False)

    def update(self, tune: bool = False, route: Route | None = None, guide: Guide | None = None) -> None:
        """Tuning breaks detailed balance, so it is for thermalisation only."""
        outcome = self.updates.update(self._counter(), tune, route, guide)
        if self.updates.scalars and (route is None or route.is_whole):
            self._watch_scalars(route or self.updates.whole, tune and self.tuner is not None)
        if outcome and self.tuner:
            self._tune(self.tuner, outcome)
        if not tune and route is None:
            self.accepted += self.updates.accepted
            self.tried += len(self.updates.tested) * self.theory.volume
        self.done += 1
        if self.done % reunitarise_every(self.plan) == 0:
            self.field.reunitarise(frozen_too=False)

    def _watch_scalars(self, route: Route, tune: bool) -> None:
        """Tunes their proposals and their terms' schemes; or else now and then looks for a runaway."""
        sweeps = list(zip(self.updates.scalars, route.scalars, strict=True))
        if tune:
            tuned = tuple(sweep.tuned(program, self.updates.scalar_mode) for sweep, program in sweeps)
            plan = replace(self.plan, scalars=tuned)
            if _is_review(self.done % UPDATES_PER_KEY + 1):
                squares = {sweep.scalar.name: sweep.square(program) for sweep, program in sweeps}
                plan = on_root(self.field.world, partial(at_squares, self.theory, plan, squares))
            self.updates.retune(plan)
        elif self.done % WATCH_EVERY == 0:
            for sweep, program in sweeps:
                sweep.outcome(program)

    def _tune(self, tuner: Tuner, outcome: Outcome) -> None:
        plan = tuner.tuned(self.updates, outcome)
        if plan.automatic and _is_review(tuner.updates) and tuner.acceptance(self.updates) < GOOD_ACCEPTANCE:
            misfits, present = tuner.misfits(self.updates), plan
            plan = on_root(self.field.world, lambda: reconsidered(self.theory, present, misfits))
        if self.adopt(plan):
            self.tuner = Tuner()

    def adopt(self, plan: Plan) -> bool:
        """Goes on with this plan. Says whether that needed other kernels or tables."""
        if plan.structure == self.plan.structure:
            self.updates.retune(plan)
            return False
        del self.updates
        self.updates = Updates(self.field, plan, self.varied)
        self.compile()
        return True

    def prepare(self, thermalise: int) -> None:
        """Where thermalisation is too short for `auto` to tune in, tunes now in a rehearsal."""
        has_tuning = self.plan.automatic and (self.updates.tested or self.plan.scalars)
        if thermalise >= REHEARSAL or not has_tuning:
            return
        start = self.field.snapshot()
        self._rehearse()
        thermalised, usual = self.field.snapshot(), self._next_acceptance()
        # A proposal that was tuned on a thermalised field may be rejected for ever at a cold start.
        self.field.revert(start)
        can_leave = any(self._next_acceptance() >= usual / 2 for _ in range(REHEARSAL))
        self.field.revert(start if can_leave else thermalised)
        if not can_leave and self.field.world.is_root:
            log.warning(
                "the tuned sampler cannot leave this start, so the chain begins with the thermalised "
                "field on which it was tuned. To watch the start relax, give --algorithm."
            )
        self.done, self.accepted, self.tried = 0, 0.0, 0.0

    def _rehearse(self) -> None:
        """Tunes for good, with random numbers of its own: the chain is independent of its tuned values."""
        self.done = REHEARSAL_ERA * UPDATES_PER_KEY
        for _ in range(REHEARSAL if self.plan.scalars else 0):
            self.update(tune=True)
        while self.updates.tested and self.tuner and not self.tuner.has_settled(self.updates, REHEARSAL):
            self.update(tune=True)
        self.tuner = None

    def _next_acceptance(self) -> float:
        """That of the next few updates."""
        self.accepted = self.tried = 0.0
        while self.tried < ACCEPTANCE_SAMPLE and self.updates.tested:
            self.update()
        return self.accepted / self.tried if self.tried else 1.0

    @property
    def acceptance(self) -> float | None:
        """Of the thermal sweeps since thermalisation, over the links that are tested."""
        return float(self.accepted / self.tried) if self.tried else None

    def working_columns(self, measure: Callable[[], dict[str, float]]) -> dict[str, float]:
        return {}

    def arrays(self) -> dict[str, SiteArray]:
        return self.field.scalars.arrays()

    def state(self) -> dict[str, Any]:
        """No auxiliaries, because every update starts by drawing them."""
        return {
            "updates": self.done,
            "acceptance": self.acceptance,
            "description": self.plan.describe(self.acceptance),
            "plan": self.plan.to_json(),
            "sampler": {
                "accepted": float(self.accepted),
                "tried": float(self.tried),
                "tuner": self.tuner and asdict(self.tuner),
            },
        }

    def restore(self, state: dict[str, Any]) -> None:
        sampler = state["sampler"]
        self.adopt(Plan.from_json(state["plan"]))
        self.done, self.accepted, self.tried = state["updates"], sampler["accepted"], sampler["tried"]
        self.tuner = sampler["tuner"] and Tuner(**sampler["tuner"])
