"""A ladder: replicas whose actions are loosened step by step, on a defect or everywhere, and change places.

A field that travels to the loosest rung and back has got round the barriers of the first.
"""

from collections.abc import Callable
from math import ceil, prod
from typing import Any

import numpy as np

from hsgen.generator.theory.paths import links_of
from hsgen.generator.theory.theory import Theory
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.runtime.program import Group, Program
from hsgen.runtime.vector.format import LANES, SINGLE_LANES
from hsgen.runtime.vector.random import derive_key
from hsgen.simulator.planning.precision import reunitarise_every
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import DEFECT, POSITION, REPLICA, Tempering
from hsgen.simulator.sampling.chain import UPDATES_PER_KEY
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.updates import Route, Updates
from hsgen.simulator.sampling.weights import every_path
from hsgen.simulator.tempering.defect import SMALLEST_SIDE, Defect, fitting_side, movable_directions
from hsgen.simulator.tempering.exponents import Exponents
from hsgen.simulator.tempering.rungs import Guess, Rungs, rungs_for
from hsgen.simulator.tempering.tempered import Tempered
from hsgen.simulator.tempering.transfer import Transfer, translate

# The shares of tuning after which the defect's side is chosen, and after which the rungs are placed anew.
# Their number may change in all rounds but the last.
SIDE_ROUND = 0.1
PLACING_ROUNDS = (0.2, 0.3, 0.45, 0.7)
MOST_LOCAL_UPDATES = 256
# A local update is these in turn: the sites within so many steps of the defect, and then an exchange.
# The defect's own sites cost little, and decide most of whether the next exchange is accepted.
LOCAL_MARGINS = (1, 0, 0, 0, 0)
# Without a defect an update has so many exchanges, each after so many updates of every replica.
EXCHANGES = 8
UPDATES_PER_EXCHANGE = 2
# Keeps the random numbers of local updates apart from all others.
LOCAL_ERA = 2**29


def _guess(theory: Theory, defect: Defect | None) -> Guess:
    last, sites = theory.dimension - 1, prod(defect.sides) if defect else theory.volume
    variance = 0.0
    for path, action in theory.loops.items():
        crossings = sum(link.direction == last for link in links_of(path, theory.dimension))
        count = sites * crossings if defect else sites / theory.starts(path)
        terms = action.terms(theory.group)
        variance += count * sum(value**2 / 2 for powers, value in terms.items() if powers)
    for path, polynomial in theory.field_paths.items():
        crossings = sum(step.direction == last for step in path) if defect else bool(path)
        variance += sites * crossings * sum(value**2 / 2 for _, value in polynomial)
    return Guess(variance, sites * last * theory.group.dimension)


def guessed_rungs(theory: Theory) -> int:
    """Of a ladder that weakens the whole action."""
    return rungs_for(_guess(theory, None).length, LANES)


class Ladder(Tempered):
    """The first rung gets a new field only once in many exchanges, so one update of a ladder holds many.

    Without a defect, each exchange follows plain updates of every replica. With one, an update is:

    1. A plain update of every replica, and an exchange.
    2. Local updates near the defect, each with its exchanges, until they have cost about as much as step 1.
    3. A random translation of the field on the first rung, so that the defect visits all of it.
    """

    def __init__(
        self, field: GaugeField, plan: Plan, tempering: Tempering, seed: int, stream: int, thermalise: int
    ) -> None:
        super().__init__(field, plan, tempering, seed, stream, thermalise)
        theory, side = field.theory, tempering.side or SMALLEST_SIDE
        self.defect = Defect(theory.lattice, side) if tempering.kind == DEFECT else None
        self.local_done = 0
        self._lanes = SINGLE_LANES if plan.precision == "single" else LANES
        guess = _guess(theory, self.defect)
        self.rungs = Rungs.at(guess.strengths(tempering.rungs or rungs_for(guess.length, self._lanes)))
        self._build(plan)

    def _build(self, plan: Plan) -> None:
        """Makes the replicas and their tables, for the present defect and number of rungs."""
        loosening = self.defect or every_path
        self._make_chain(plan, len(self.rungs.holders), loosening)
        field = self.chain.field
        self._exponents = Exponents(field, self.theory, loosening)
        self._local: tuple[Updates, dict[int, Route]] | None = None
        self.local_updates = 0
        if self.defect:
            self._regions = {x: self.defect.surroundings(field.layout, x) for x in set(LOCAL_MARGINS)}
            region = self._regions[max(LOCAL_MARGINS)]
            self.local_updates = min(round(1 / region.mean()) - 1, MOST_LOCAL_UPDATES)
            cells = field.cells[:, region[tuple(field.cells)]]
            links = [Group(cells, (field.links[mu],)) for mu in self.theory.moving]
            self._local_links = Program(field.layout, links)
        self._set_strengths(self.rungs.strengths[self.rungs.places])

    def _update(self, random: np.random.Generator, tune: bool) -> None:
        for _ in range(1 if self.defect else EXCHANGES):
            for _ in range(1 if self.defect else UPDATES_PER_EXCHANGE):
                self.chain.update(tune)
            self._exchange(random)
        for margin in LOCAL_MARGINS * self.local_updates:
            self._update_locally(margin)
            self._exchange(random)
        first = int(self.rungs.holders[0])
        self._show(first)
        if self.defect and (directions := movable_directions(self.theory)):
            shift = random.integers(self.theory.lattice) * np.isin(range(self.theory.dimension), directions)
            translate(self.field, self.chain.field, first, tuple(shift.tolist()))
        if tune:
            self._tune()

    def _exchange(self, random: np.random.Generator) -> None:
        rungs = self.rungs
        rungs.exchange(self._exponents.sums(), random)
        places = rungs.places
        self._set_strengths(rungs.strengths[places])
        self.round_trips.visit(places == 0, places == len(places) - 1)

    def _update_locally(self, margin: int) -> None:
        updates = self.chain.updates
        # Tuning may have given the chain another plan.
        if self._local is None or self._local[0] is not updates:
            self._local = updates, {x: updates.route(region) for x, region in self._regions.items()}
        era, number = divmod(self.local_done, UPDATES_PER_KEY)
        key = derive_key(self.seed, self.stream, LOCAL_ERA + era, self.chain.done // UPDATES_PER_KEY)
        updates.update(Counter(key, number), route=self._local[1][margin])
        self.local_done += 1
        if self.local_done % reunitarise_every(self.plan) == 0:
            self.chain.field.link_kernel.run(self._local_links, modes.REUNITARISE)

    def _tune(self) -> None:
        rungs, defect = self.rungs, self.defect
        ends = {ceil(share * self.tuning_length): share for share in (SIDE_ROUND, *PLACING_ROUNDS, 1.0)}
        share = ends.get(self.tuned + 1)
        if share is None:
            return
        strengths = rungs.strengths
        if share in PLACING_ROUNDS:
            count = len(strengths)
            if share != PLACING_ROUNDS[-1] and not self.tempering.rungs:
                count = rungs_for(rungs.distances[-1], self._lanes)
            strengths = rungs.evenly_spaced(count)
        elif share == SIDE_ROUND and defect and not self.tempering.side:
            defect = Defect(defect.lattice, fitting_side(self.field))
        if len(strengths) == len(rungs.strengths) and defect == self.defect:
            self.rungs = Rungs.at(strengths, rungs.holders)
            self._set_strengths(strengths[rungs.places])
        else:
            self._rebuild(strengths, defect)

    def _rebuild(self, strengths: np.ndarray, defect: Defect | None) -> None:
        """Each new rung takes a copy of the field on the nearest old one."""
        old, before = self.chain, self.rungs
        self.rungs, self.defect = Rungs.at(strengths), defect
        self._build(old.plan)
        self.chain.restore(old.state())
        self.round_trips.last_ends = []
        for place, strength in enumerate(strengths):
            nearest = before.holders[abs(before.strengths - strength).argmin()]
            Transfer(old.field, int(nearest), self.chain.field, place).run()

    def working_columns(self, measure: Callable[[], dict[str, float]]) -> dict[str, float]:
        own = {POSITION: float(self.rungs.places[0]), REPLICA: float(self.rungs.holders[0])}
        return super().working_columns(measure) | own

    def _state(self) -> dict[str, Any]:
        rungs = self.rungs
        summary = {
            "rungs": len(rungs.strengths),
            "strengths": rungs.strengths.tolist(),
            "acceptances": (rungs.accepted / max(rungs.tries, 1)).tolist(),
        }
        if self.defect:
            summary |= {"side": self.defect.side, "local_updates": self.local_updates}
        arrays = {name: np.asarray(value).tolist() for name, value in vars(rungs).items()}
        return {"summary": summary, "rungs": arrays, "local_done": self.local_done}

    def _restore(self, own: dict[str, Any]) -> None:
        arrays = {name: np.array(value) for name, value in own["rungs"].items() if name != "tries"}
        self.rungs, self.local_done = Rungs(**arrays, tries=own["rungs"]["tries"]), own["local_done"]
        if self.defect:
            self.defect = Defect(self.theory.lattice, own["summary"]["side"])
        plan = self.plan
        del self.chain
        self._build(plan)
