"""What all tempered samplers share: replicas in the lanes of one chain, and a plain field to measure."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from hsgen.errors import InputError
from hsgen.runtime.vector.random import derive_key
from hsgen.simulator.planning.memory import layout_for
from hsgen.simulator.planning.stored_plan import Plan
from hsgen.simulator.planning.tempering import LENGTHS, ROUND_TRIPS, Tempering
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.simulator.sampling.field import GaugeField
from hsgen.simulator.sampling.site_array import SiteArray
from hsgen.simulator.sampling.updates import VariedTerms
from hsgen.simulator.sampling.weights import Loosening
from hsgen.simulator.tempering.transfer import Transfer

FORMAT = 1
# Keeps the random numbers of exchanges and tests apart from those of the links.
DECISIONS_ERA = 2**28


@dataclass
class RoundTrips:
    """`last_ends` has 0 for a replica that has been at neither end, and else -1 or 1 for the last one."""

    last_ends: list[int] = field(default_factory=list)
    crossings: int = 0

    @property
    def count(self) -> int:
        return self.crossings // 2

    def visit(self, at_first_end: np.ndarray, at_last_end: np.ndarray) -> None:
        ends = at_last_end.astype(int) - at_first_end
        before = np.array(self.last_ends or [0] * len(ends))
        self.crossings += int(np.count_nonzero(ends * before < 0))
        self.last_ends = np.where(ends, ends, before).tolist()


class Tempered(ABC):
    """A `Sampler`. After each update, `field` is a copy of the replica that has the theory's own weight.

    Tuning is a fixed programme that is spread over `tuning_length` updates, of which `tuned` are done.
    """

    chain: MarkovChain

    def __init__(
        self, field: GaugeField, plan: Plan, tempering: Tempering, seed: int, stream: int, thermalise: int
    ) -> None:
        self.field, self.theory, self.tempering = field, field.theory, tempering
        self.seed, self.stream = seed, stream
        self.tuned, self.tuning_length = 0, max(thermalise, LENGTHS[tempering.kind].least_tuning)
        self.round_trips = RoundTrips()
        self._key = derive_key(seed, stream, DECISIONS_ERA) % 2**64

    def _make_chain(
        self, plan: Plan, replicas: int, loosening: Loosening | None = None, varied: VariedTerms | None = None
    ) -> None:
        theory, world = self.theory, self.field.world
        # Links that share a varied loop cannot be updated at once either.
        together = replace(theory, terms=theory.terms + varied.theory.terms) if varied else theory
        layout = layout_for(together, world, plan.precision, replicas)
        field = GaugeField(theory, self.field.threads, world, layout=layout, loosening=loosening)
        self.chain = MarkovChain(theory, plan, self.seed, self.stream, field=field, varied=varied)
        self._transfers: dict[int, Transfer] = {}

    @property
    def plan(self) -> Plan:
        return self.chain.plan

    def compile(self) -> None:
        self.chain.compile()

    def start(self, kind: str) -> None:
        # No start sets frozen links, so they come from `field`.
        self._copy_to_replicas()
        self.chain.start(kind)
        self._show(0)

    def prepare(self, thermalise: int) -> None:
        """Where thermalisation is too short to tune in, the rest is done now."""
        self._start_replicas()
        for _ in range(self.tuning_length - thermalise):
            self.update(tune=True)

    def _start_replicas(self) -> None:
        self._copy_to_replicas()

    def _copy_to_replicas(self) -> None:
        for replica in range(self.chain.field.layout.replicas):
            Transfer(self.field, 0, self.chain.field, replica).run()

    def _show(self, replica: int) -> None:
        """Copies it to `field`."""
        if replica not in self._transfers:
            self._transfers[replica] = Transfer(self.chain.field, replica, self.field, 0)
        self._transfers[replica].run()

    def _set_strengths(self, strengths: np.ndarray) -> None:
        """The replicas that only fill the last lanes get 0."""
        padded = np.zeros(self.chain.field.layout.replicas)
        padded[: len(strengths)] = strengths
        self.chain.field.weights.table.set_strengths(padded)

    def update(self, tune: bool = False) -> None:
        # The numbers depend on the update alone, so a restart needs no state of the generator.
        random = np.random.Generator(np.random.Philox(key=self._key, counter=[0, 0, 0, self.chain.done]))
        is_tuning = tune and self.tuned < self.tuning_length
        self._update(random, is_tuning)
        self.tuned += is_tuning
        if is_tuning:
            self.round_trips.crossings = 0

    @abstractmethod
    def _update(self, random: np.random.Generator, tune: bool) -> None: ...

    def working_columns(self, measure: Callable[[], dict[str, float]]) -> dict[str, float]:
        return {ROUND_TRIPS: float(self.round_trips.count)}

    def arrays(self) -> dict[str, SiteArray]:
        return {"replicas": SiteArray(self.chain.field.matrices)} | self.field.scalars.arrays()

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """It holds a "summary" for the run's result."""

    @abstractmethod
    def _restore(self, own: dict[str, Any]) -> None: ...

    def state(self) -> dict[str, Any]:
        common = {"tuned": self.tuned, "trips": asdict(self.round_trips)}
        return self.chain.state() | {"tempering": {"format": FORMAT, **common, **self._state()}}

    def restore(self, state: dict[str, Any]) -> None:
        own = state["tempering"]
        if own["format"] > FORMAT:
            raise InputError(
                f"this run's tempering has format {own['format']}; this hsgen reads up to {FORMAT}"
            )
        self._restore(own)
        self.chain.restore(state)
        self.tuned, self.round_trips = own["tuned"], RoundTrips(**own["trips"])
