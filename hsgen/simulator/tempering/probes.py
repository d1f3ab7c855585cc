"""Short chains from hot and cold starts at several values of a coupling, which show where phases coexist."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import Tempering
from hsgen.simulator.sampling.chain import REHEARSAL_ERA, UPDATES_PER_KEY
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.tempering.walkers import Walkers

COUPLINGS = 8
REPLICAS = 2 * COUPLINGS
# Random numbers follow the number of the update, and no other chain comes near these numbers.
FIRST_UPDATE = (REHEARSAL_ERA + 2) * UPDATES_PER_KEY


class Response(NamedTuple):
    """Of X, the sum that the coupling multiplies, in the last third of the chains at each of the `couplings`.

    `lower` and `upper` are the means of its two chains, and `widths` the larger standard deviation. `step` is
    the typical change of X in one update.
    """

    couplings: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    widths: np.ndarray
    step: float


class Probes(Walkers):
    """Replicas that each keep a coupling of their own, and have no further weight."""

    def __init__(
        self, field: GaugeField, plan: Plan, tempering: Tempering, seed: int, stream: int, thermalise: int
    ) -> None:
        super().__init__(field, plan, replace(tempering, rungs=REPLICAS), seed, stream, thermalise)
        self.chain.done = FIRST_UPDATE

    def prepare(self, thermalise: int) -> None:
        """Frozen links come from the run's start. Every probe sets the others anew."""
        self._copy_to_replicas()

    def response(self, couplings: np.ndarray, updates: int, look: Callable[[], None]) -> Response:
        """`look` is called after each update, and may raise to end the search."""
        self.chain.start(COLD)
        cold = self.chain.field.snapshot()
        self.chain.start(HOT)
        self._revert(cold, np.arange(REPLICAS) < COUPLINGS)
        history = []
        for _ in range(updates):
            history.append(self._propose(np.tile(couplings - self.tempering.stated, 2), tune=True))
            look()
        late = np.reshape(history[-(updates // 3) :], (-1, 2, COUPLINGS))
        means, step = late.mean(axis=0), float(np.sqrt(np.median((np.diff(late, axis=0) ** 2).mean(axis=0))))
        return Response(couplings, means.min(axis=0), means.max(axis=0), late.std(axis=0).max(axis=0), step)
