"""Thermalises once from the opposite start, before the run's own chain begins on the same field."""

from collections.abc import Callable
from typing import Any

from hsgen.simulator.planning.choices import COLD, HOT, STARTS
from hsgen.simulator.planning.tempering import RANGE
from hsgen.simulator.sampling.chain import REHEARSAL_ERA, UPDATES_PER_KEY
from hsgen.simulator.sampling.sampler import Sampler
from hsgen.workflow.settings.run import Settings
from hsgen.workflow.steering.beginning import FIRST_THERMALISATION

# A shorter thermalisation leaves too few measurements to compare.
FEWEST_UPDATES = 16
MOST_MEASUREMENTS = 100
# Random numbers follow the number of the update, and no other chain comes near these numbers.
FIRST_UPDATE = (REHEARSAL_ERA + 1) * UPDATES_PER_KEY


def _length(settings: Settings) -> int:
    """A run with targets vouches for its result, however briefly its user lets it thermalise."""
    return max(settings.thermalise, FIRST_THERMALISATION if settings.goal else 0)


def wants_second_start(settings: Settings) -> bool:
    """A file has no opposite, cooling has no equilibrium, and a range starts its replicas both ways."""
    return (
        settings.check_start
        and settings.start in STARTS
        and _length(settings) >= FEWEST_UPDATES
        and settings.sampler.algorithm != "cooling"
        and not (settings.tempering and settings.tempering.kind == RANGE)
    )


class SecondStart:
    """It borrows a sampler that has done nothing yet, and measures in the second half of its updates.

    `record` is JSON for the checkpoints: the `start`, the `updates` done, and the `history` of each
    observable, with its `spacing` in updates; and its `length`, unless that is the run's thermalisation.
    Without a record, it puts the sampler at the opposite start.
    """

    def __init__(self, settings: Settings, sampler: Sampler, record: dict[str, Any] | None = None) -> None:
        self._settings, self._sampler, self._unused = settings, sampler, sampler.state()
        self.record = record or {
            "start": COLD if settings.start == HOT else HOT,
            "updates": 0,
            "spacing": -(-_length(settings) // (2 * MOST_MEASUREMENTS)),
            "history": {},
            **({"length": _length(settings)} if _length(settings) > settings.thermalise else {}),
        }
        if not record:
            sampler.restore(self._unused | {"updates": FIRST_UPDATE})
            sampler.start(self.record["start"])

    @property
    def updates(self) -> int:
        return self.record["updates"]

    @property
    def length(self) -> int:
        return self.record.get("length", self._settings.thermalise)

    @property
    def is_running(self) -> bool:
        return self.updates < self.length

    def update(self, measure: Callable[[], dict[str, float]]) -> None:
        """After the last one the sampler is as new, and ready at the run's own start."""
        settings, sampler, record = self._settings, self._sampler, self.record
        sampler.update(tune=True)
        record["updates"] += 1
        left = self.length - self.updates
        if 2 * left < self.length and left % record["spacing"] == 0:
            for name, value in settings.observables.shown(measure()).items():
                record["history"].setdefault(name, []).append(value)
        if not left:
            sampler.restore(self._unused)
            sampler.start(settings.start)
            sampler.prepare(settings.thermalise)
