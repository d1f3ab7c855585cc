"""The Markov chain: a field, a way to update it, and a place in the random stream."""

from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.model.sampler import MAX_OVERRELAX
from hsgen.model.theory import Theory
from hsgen.parallel import SINGLE, World
from hsgen.runtime.encoding import SWEEP_SHIFT
from hsgen.runtime.engine import Counter
from hsgen.runtime.vector.random import derive_key
from hsgen.simulation.auxiliary import AuxiliaryUpdates
from hsgen.simulation.field import GaugeField
from hsgen.simulation.metropolis import MetropolisUpdates
from hsgen.simulation.plan import Plan
from hsgen.simulation.vacua import centre_symmetric_lines, twist_eaters

# Rounding errors add up like a random walk, and stay near 1e-14 in this many updates.
REUNITARISE_EVERY = 32
# No update has a sweep of this number.
HOT_START = (MAX_OVERRELAX + 1) << SWEEP_SHIFT
UPDATES_PER_KEY = 2**32


class Chain:
    """The links and `state()` determine all that follows, on any number of threads and ranks."""

    def __init__(
        self,
        theory: Theory,
        plan: Plan,
        seed: int = 1,
        stream: int = 0,
        threads: int = 1,
        world: World = SINGLE,
    ) -> None:
        self.theory, self.plan, self.seed, self.stream = theory, plan, seed, stream
        self.field = GaugeField(theory, threads, world)
        kind = MetropolisUpdates if plan.algorithm.endswith("metropolis") else AuxiliaryUpdates
        self.updates = kind(self.field, plan)
        self.done = 0
        self._keys: dict[int, int] = {}

    def _counter(self, purpose: int = 0) -> Counter:
        era, update = divmod(self.done, UPDATES_PER_KEY)
        if era not in self._keys:
            self._keys[era] = derive_key(self.seed, self.stream, era)
        return Counter(self._keys[era], update, purpose)

    def compile(self) -> None:
        self.updates.compile()

    def start(self, kind: str) -> None:
        if kind == "hot":
            self.field.randomise(self._counter(HOT_START))
        elif kind == "twist-eater":
            self.field.set_seams(twist_eaters(self.theory))
        elif kind == "centre-symmetric":
            self.field.set_seams(centre_symmetric_lines(self.theory))
        elif kind == "cold":
            self.field.set_seams([np.eye(self.theory.N)] * self.theory.dimension)
        else:
            raise InputError(f"a start must be cold, hot, twist-eater or centre-symmetric, not {kind!r}")

    def update(self, tune: bool = False) -> None:
        """Tuning breaks detailed balance, so it is for thermalisation only."""
        self.updates.update(self._counter(), tune)
        self.done += 1
        if self.done % REUNITARISE_EVERY == 0:
            self.field.reunitarise()

    @property
    def acceptance(self) -> float | None:
        """Of Metropolis's thermal sweeps since tuning ended."""
        state = self.updates.state()
        return state["accepted"] / state["tried"] if state.get("tried") else None

    def state(self) -> dict[str, Any]:
        return {"updates": self.done, "acceptance": self.acceptance, "sampler": self.updates.state()}

    def restore(self, state: dict[str, Any]) -> None:
        self.done = state["updates"]
        self.updates.restore(state["sampler"])
