"""How a run stands against its targets: what is still in the way, and how long that will take."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import ceil, isfinite
from typing import Any, NamedTuple

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN
from hsgen.analysis.estimates import Estimate, rounded_up
from hsgen.simulator.observables.observable import Quantity
from hsgen.workflow.io.stages import Stage, choices_in
from hsgen.workflow.results.doubts import DERIVED, Doubt, Gravity
from hsgen.workflow.results.phase_doubts import marks_phases
from hsgen.workflow.results.remedies import DISCARD, LONGER, Remedy
from hsgen.workflow.settings.goal import Goal
from hsgen.workflow.settings.run import Settings

# The error of fewer measurements is itself too uncertain to stop on.
FEWEST_MEASUREMENTS = 64
# The chain counts only from so many τ_int after its start. If it counts from earlier, twice that is cut.
SETTLING = 4.0
# No forecast goes beyond this, which is far beyond any run.
LONGEST = 1e30


class Obstacle(NamedTuple):
    """One reason why a run has not reached its targets.

    `cause` stays the same from stage to stage, and `finding` says it with this stage's numbers. `length` is
    the whole length of the chain that would remove it, if that is known. `row` is the one that it concerns.
    """

    cause: str
    finding: str
    row: str
    length: int | None = None
    remedies: tuple[Remedy, ...] = (LONGER,)


@dataclass(frozen=True)
class Standing:
    """`rows` has the estimates of the result's table. The chain has `updates`, less the first `discard`."""

    settings: Settings
    goal: Goal
    rows: Mapping[str, Estimate | None]
    causes: Sequence[Doubt]
    stages: Sequence[Stage]
    updates: int
    discard: int
    least_errors: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_at_limit(self) -> bool:
        return self.goal.limit is not None and self.updates >= self.goal.limit

    @cached_property
    def wanted(self) -> dict[str, float | None]:
        """The error that each target asks for. A share of what is withheld is None."""
        found = {x: self._estimate(x.name) for x in self.goal.targets}
        return {x.name: x.wanted(y.mean) if y else None if x.is_share else x.error for x, y in found.items()}

    @cached_property
    def watched(self) -> list[str]:
        """The targets, and the observables whose slow modes would move them. Sectors of a symmetry do not."""
        declared, theory = self.settings.observables, self.settings.theory
        others = (name for name in self.rows if name in declared and marks_phases(declared[name], theory))
        return list(dict.fromkeys([*self.wanted, *others]))

    def _estimate(self, row: str) -> Estimate | None:
        found = self.rows.get(row)
        return found if found and isfinite(found.error) and isfinite(found.tau_int) else None

    def _length(self, counted: float) -> int:
        return self.discard + ceil(min(counted, LONGEST))

    def _excess(self, row: str) -> float:
        """Its error over its target's; 0 without one."""
        found, wanted = self._estimate(row), self.wanted.get(row)
        if not found or not found.error or wanted is None:
            return 0.0
        return min(found.error / wanted, LONGEST) if wanted else LONGEST

    def _trusted_from(self, found: Estimate) -> float:
        """A short chain tends to find too small a τ_int, and is likeliest to stop just then."""
        tau = found.tau_int + 2 * found.tau_int_error
        return max(SHORTEST_CHAIN * tau, FEWEST_MEASUREMENTS * self.settings.measure_every)

    def length_for(self, row: str) -> int | None:
        """That at which this row's error can be trusted, and meets any target."""
        if not (found := self._estimate(row)):
            return None
        return self._length(
            max((self.updates - self.discard) * self._excess(row) ** 2, self._trusted_from(found))
        )

    def _doubt_of(self, row: str) -> Doubt | None:
        """The gravest, unless it only says that the chain is short. Beyond the targets, only a drift."""
        keys = {row} if row in self.settings.observables else {row, DERIVED}
        doubts = (x for x in self.causes if keys & x.concerns.keys() and x.gravity is not Gravity.ERRORS)
        return next((x for x in doubts if row in self.wanted or x.gravity is Gravity.DRIFT), None)

    def _is_own_function(self, row: str) -> bool:
        declared = self.settings.observables
        return row in declared and declared[row].quantity is Quantity.FUNCTION

    def _of_row(self, row: str) -> Iterator[Obstacle]:
        found, doubt = self._estimate(row), self._doubt_of(row)
        if doubt:
            longer = next((x.updates for x in doubt.remedies if x.kind == LONGER.kind), 0)
            finding = doubt.brief or doubt.text.partition(". ")[0]
            yield Obstacle(
                doubt.brief or f"a doubt about {row}", finding, row, longer or None, doubt.remedies
            )
        if not found:
            if not doubt and row in self.wanted:
                yield Obstacle(f"no estimate of {row}", f"there is no estimate of {row} yet", row)
            return
        if row in self.wanted and not found.window and self._is_own_function(row):
            # It may count an event that is rare.
            yield Obstacle(f"a change of {row}", f"{row} has never changed, so its error is not known", row)
            return
        if (wanted := self.wanted.get(row)) and wanted < (least := self.least_errors.get(row, 0)):
            finding = f"on a lattice of this size the error of {row} cannot fall below {least:.2g}"
            yield Obstacle(f"the least error of {row}", finding, row, remedies=())
            return
        length = max(self.length_for(row) or 0, self.updates + 1)
        is_warned = bool(found.warning) and not doubt and row in self.wanted
        if is_warned or self.updates - self.discard < self._trusted_from(found):
            finding = (
                f"the chain is too short to trust the error of {row}, whose τ_int is {found.tau_int:.3g}"
            )
            yield Obstacle(f"the τ_int of {row}", finding, row, length)
        elif (excess := self._excess(row)) > 1:
            finding = f"the error of {row} is {excess:.3g} times its target"
            yield Obstacle(f"the error of {row}", finding, row, length)

    def _of_start(self) -> Iterator[Obstacle]:
        """What a second start that lingered asks of the chain, and what its slowest mode does."""
        if self.updates < (least := choices_in(self.stages).get("least", 0)):
            finding = "a second start lingered elsewhere for long, as this chain may"
            yield Obstacle("a second start that lingered", finding, self.watched[0], least)
        taus = {row: found.tau_int for row in self.watched if (found := self._estimate(row))}
        row = max(taus, key=taus.__getitem__, default="")
        settled = SETTLING * (taus.get(row, 0.0) - self.settings.measure_every / 2) - self.settings.thermalise
        if self.discard < settled and self.updates - self.discard >= SHORTEST_CHAIN * taus[row]:
            cut = DISCARD._replace(updates=rounded_up(2 * settled + self.settings.thermalise))
            finding = f"thermalisation was short beside the τ_int of {row}, which is {taus[row]:.3g}"
            yield Obstacle("a short thermalisation", finding, row, self.updates + cut.updates, (cut,))

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """One for each cause; none once the targets are reached."""
        found: dict[str, Obstacle] = {}
        for obstacle in (*(x for row in self.watched for x in self._of_row(row)), *self._of_start()):
            found.setdefault(obstacle.cause, obstacle)
        return list(found.values())

    def _updates_needed(self, target: str) -> int | None:
        """Beyond those that are done. What holds back another target alone does not count."""
        own = [
            *self._of_row(target),
            *(x for x in self.obstacles if x.row not in self.wanted),
            *self._of_start(),
        ]
        if any(x.length is None for x in own):
            return None
        return max((rounded_up(max((x.length or 0) - self.updates, 1)) for x in own), default=0)

    def to_json(self) -> dict[str, Any]:
        targets = {
            name: {
                "wanted": wanted,
                "error": found.error if (found := self._estimate(name)) else None,
                "updates_needed": self._updates_needed(name),
            }
            for name, wanted in self.wanted.items()
        }
        return {
            "reached": not self.obstacles,
            "targets": targets,
            "decisions": [x.reason for x in self.stages],
        }

    def headline(self) -> str:
        if not self.obstacles:
            return "reached: " + ", ".join(f"{x.name} to {x.written}" for x in self.goal.targets)
        last = self.stages[-1] if self.stages else Stage(1)
        if last.pending and not (last.updates or last.choices or last.failed):
            return f"not reached: {last.reason}"
        worst = max(self.obstacles, key=lambda x: x.length or LONGEST)
        more = "how many more updates it takes is not known"
        if worst.length:
            more = f"about {rounded_up(max(worst.length - self.updates, 1)):.6g} more updates are needed"
        return f"not reached{' at the limit of --updates' * self.is_at_limit}: {worst.finding}; {more}"


def together(labelled: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    """The JSON of several runs as one. Each target has the figures of the run that is furthest from it."""

    def distance(entry: dict[str, Any]) -> tuple[float, float]:
        needed = LONGEST if entry["updates_needed"] is None else entry["updates_needed"]
        return needed, entry["error"] / entry["wanted"] if entry["error"] and entry["wanted"] else 0.0

    parts = labelled.values()
    names = dict.fromkeys(name for part in parts for name in part["targets"])
    return {
        "reached": all(part["reached"] for part in parts),
        "targets": {
            x: max((y["targets"][x] for y in parts if x in y["targets"]), key=distance) for x in names
        },
        "decisions": [f"{label}{text}" for label, part in labelled.items() for text in part["decisions"]],
    }
