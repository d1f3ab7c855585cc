"""What a run gives back."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, warned
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.replicas import with_replicas
from hsgen.analysis.scales import Scales
from hsgen.errors import InputError
from hsgen.generator.groups.family import SU
from hsgen.simulator.planning.tempering import REPLICA
from hsgen.support.parallel import SINGLE, World
from hsgen.support.text import Message, parse_int
from hsgen.workflow.io.history import Progress, counted_rows
from hsgen.workflow.io.stages import Stage, choices_in, length
from hsgen.workflow.results import wording
from hsgen.workflow.results.checks import estimates_of, history_doubts, sampler_doubts
from hsgen.workflow.results.correlators import ChannelCorrelators
from hsgen.workflow.results.doubts import Doubt, Gravity, ranked, remarks
from hsgen.workflow.results.flow import profile_part, scales_part
from hsgen.workflow.results.masses import masses_part
from hsgen.workflow.results.parts import Columns, Measurements, Part, RunData, WithParts, with_warnings
from hsgen.workflow.results.phase_doubts import hump_doubts, slow_line_doubts, wells_doubts
from hsgen.workflow.results.potential import potential_part
from hsgen.workflow.results.remedies import Remedy
from hsgen.workflow.results.sectors import sector_doubts
from hsgen.workflow.results.sharing import from_root
from hsgen.workflow.results.standing import Standing
from hsgen.workflow.results.starts import starts_part
from hsgen.workflow.results.tempering import tempering_part
from hsgen.workflow.results.topology import topology_part
from hsgen.workflow.settings.doubts import request_doubts
from hsgen.workflow.settings.run import Settings

if TYPE_CHECKING:
    from hsgen.workflow.io.directory import RunDirectory

# In the order of the table's rows and of the JSON's keys.
PARTS: dict[str, Callable[[RunData], Part | None]] = {
    "starts": starts_part,
    "scales": scales_part,
    "profile": lambda data: profile_part(data.measurements),
    "tempering": tempering_part,
    "topology": topology_part,
    "masses": lambda data: masses_part(data.measurements),
    "potential": lambda data: potential_part(data.measurements, targets=data.settings.target_rows),
}


@dataclass(frozen=True, repr=False)
class RunResult(WithParts):
    """A chain's measurements and their analysis. Under MPI only the root rank has the history.

    `status` is "complete", "wall-time", the name of a signal, or "unfinished" for a run read from disk.
    `updates` counts those after thermalisation, and `measured_at` says after which each entry of the
    history was measured; those of the first `discard` updates are left out. `plan` is the algorithm as
    it was chosen and tuned, and `sampler` says it in one line. `acceptance` is None if no move is ever
    rejected. `flow` has the curve t²E(t), if the scales were asked for. The name of an array, such as C,
    finds all its entries C[0,1] at once in `observables` and `history`.

    `warnings` has a line for each of the `causes` of doubt, the gravest first. `parts` holds what else the
    run found. Their keys in the JSON, such as `starts_agree` and `topology`, are attributes too.
    `stages` says why the run has its length. The last is unfinished unless the status is "complete".
    `until` says how a run with targets stands against them, as in the JSON, and is None for any other.
    """

    observables: dict[str, Estimate]
    history: dict[str, Series]
    measured_at: NDArray[np.int64]
    seconds_per_update: float
    acceptance: float | None
    updates: int
    status: str
    warnings: list[str]
    settings: Settings
    plan: dict[str, Any]
    sampler: str = ""
    discard: int = 0
    flow: Scales | None = None
    causes: list[Doubt] = field(default_factory=list)
    parts: dict[str, Part] = field(default_factory=dict)
    # The history with the working columns, which serve an analysis and are no observables.
    columns: dict[str, Series] = field(default_factory=dict)
    stages: list[Stage] = field(default_factory=list)

    @property
    def doubts(self) -> list[str]:
        """The warnings, less those that one observable's history gives rise to."""
        of_histories = (Gravity.BROKEN, Gravity.DRIFT, Gravity.ERRORS)
        return [Message(doubt.text) for doubt in self.causes if doubt.gravity not in of_histories]

    @property
    def notices(self) -> list[str]:
        """What is worth knowing, and no reason for doubt."""
        return [Message(text) for part in self.parts.values() for text in part.notices]

    @property
    def derived(self) -> dict[str, Estimate | None]:
        """The rows of the table that are no observables, such as the scales."""
        return {name: found for part in self.parts.values() for name, found in part.rows.items()}

    @property
    def scales(self) -> dict[str, Estimate | None]:
        """t0 and w0 in lattice units, if they were asked for. One that was not reached is None."""
        return self.flow.estimates if self.flow else {}

    @property
    def sampling(self) -> Sampling:
        return sampling_of(self.settings, self.measured_at, self.columns)

    @property
    def measurements(self) -> Measurements:
        return Measurements(self.settings.theory, self.settings.request, self.columns, self.sampling)

    @cached_property
    def correlators(self) -> ChannelCorrelators:
        """For each name in `masses` and each row V[R][r], the estimates [t][i][j] of its correlators."""
        return ChannelCorrelators([self.measurements])

    @cached_property
    def standing(self) -> Standing | None:
        goal, rows = self.settings.goal, {**self.observables, **self.derived}
        if not goal:
            return None
        least = {row: x for part in self.parts.values() for row, x in (part.least_errors or {}).items()}
        return Standing(
            self.settings, goal, rows, self.causes, self.stages, self.updates, self.discard, least
        )

    @property
    def until(self) -> dict[str, Any] | None:
        return self.standing.to_json() if self.standing else None

    def to_json(self) -> dict[str, Any]:
        return {
            "observables": {name: asdict(estimate) for name, estimate in self.observables.items()},
            **self._parts_json(),
            **({"until": self.until} if self.standing else {}),
            "seconds_per_update": self.seconds_per_update,
            "sampler": self.sampler,
            "acceptance": self.acceptance,
            "updates": self.updates,
            "stages": [stage.to_json() for stage in self.stages],
            "discard": self.discard,
            "status": self.status,
            "warnings": self.warnings,
            **({"notices": self.notices} if self.notices else {}),
            "out": self.settings.out and str(self.settings.out),
            "input": {"flow_step": None} | self.settings.to_table(),
            "plan": self.plan,
        }

    def headlines(self) -> list[str]:
        theory, each = self.settings.theory, wording.duration(self.seconds_per_update)
        interval = self.settings.measure_every
        chain = [
            f"{self.updates} updates after {self.settings.thermalise} to thermalise",
            each and f"{each} each",
            f"measured every {interval}" * bool(self.standing and interval > 1),
            wording.discard_phrase(self.discard),
        ]
        title = f"{wording.theory_title(theory)}: {wording.couplings_line(theory)}"
        goal = [self.standing.headline()] if self.standing else []
        return [title, self.sampler, ", ".join(filter(None, chain)), *self._parts_headlines(), *goal]

    def table(self) -> wording.Table:
        return self._table_of(self.observables)

    def _gist(self) -> str:
        means = ", ".join(f"{name} = {mean}" for name, mean, _ in self.table()[1:])
        return f"{self.status}; {len(self.observables)} observables: {means}"


def sampling_of(
    settings: Settings, measured_at: NDArray[np.int64], columns: Mapping[str, Series]
) -> Sampling:
    """A chain is known by its random numbers: they correlate it with others that share them, too."""
    spacing = settings.measure_every
    causes: list[object] = [
        settings.theory.N,
        settings.theory.lattice,
        settings.seed,
        settings.stream,
        settings.thermalise,
    ]
    causes += [settings.theory.group.name] * (settings.theory.group.family is not SU)
    first = int(measured_at[0]) if len(measured_at) else spacing
    updates = range(first, first + spacing * len(measured_at), spacing)
    chain = hashlib.sha256(repr(causes).encode()).hexdigest()
    return Sampling(chain, updates).of_replicas(columns.get(REPLICA))


def _sampler_line(plan: dict[str, Any], acceptance: float | None) -> str:
    # Only a checkpoint that lacks the line pays for this import.
    from hsgen.simulator.planning.plan import Plan

    return Plan.from_json(plan).describe(acceptance)


def _judged(data: RunData) -> list[Any]:
    """The observables, the parts and the causes of doubt, with each warning on the rows that it concerns."""
    settings = data.settings
    parts = {name: part for name, make in PARTS.items() if (part := make(data)) is not None}
    doubts = [doubt for part in parts.values() for doubt in part.doubts]
    for check in (sampler_doubts, history_doubts, hump_doubts, slow_line_doubts, wells_doubts, sector_doubts):
        doubts += check(data)
    causes = ranked(doubts + remarks(request_doubts(settings.request, settings.theory)))
    warnings = {name: text for doubt in causes for name, text in doubt.concerns.items()}
    estimates = {name: warned(found, warnings.get(name, "")) for name, found in data.estimates.items()}
    parts = {name: with_warnings(part._replace(doubts=()), causes) for name, part in parts.items()}
    return [estimates, parts, causes]


def end_of(settings: Settings, stages: Sequence[Stage]) -> int:
    """The updates after which these stages are over, or a run with targets is at its limit."""
    limit = settings.goal.limit if settings.goal else None
    return length(stages) if limit is None else min(length(stages), limit)


def analyse(
    settings: Settings,
    plan: dict[str, Any],
    progress: Progress,
    status: str,
    world: World,
    discard: int = 0,
    stages: Sequence[Stage] = (),
) -> RunResult:
    """`settings` hold what the stages have chosen."""
    if settings.goal or length(stages) > settings.updates:
        settings = replace(settings, updates=end_of(settings, stages))
    discard = max(discard, choices_in(stages).get("discard", 0))
    measured_at, state = progress.history.updates(), progress.chain
    kept = counted_rows(measured_at, settings.measure_every, discard)
    columns = {name: series[kept] for name, series in progress.history.columns().items()}
    sampling = sampling_of(settings, measured_at[kept], columns)
    shown = settings.observables.shown(columns)
    plan, acceptance = state.get("plan") or plan, state.get("acceptance")

    def judge() -> list[Any]:
        estimates = estimates_of(columns, settings.observables, sampling)
        return _judged(RunData(settings, columns, sampling, estimates, state, plan, discard))

    estimates, parts, causes = from_root(world, judge)
    parts = {name: Part(*fields) for name, fields in parts.items()}
    causes = [
        Doubt(Gravity(gravity), text, concerns, brief, tuple(map(Remedy._make, remedies)))
        for gravity, text, concerns, brief, remedies in causes
    ]
    return RunResult(
        observables=Columns(estimates),
        history=Columns({name: with_replicas(series, sampling.replicas) for name, series in shown.items()}),
        measured_at=measured_at[kept],
        seconds_per_update=progress.seconds / progress.updates if progress.updates else nan,
        acceptance=acceptance,
        updates=max(progress.updates - settings.thermalise, 0),
        status=status,
        warnings=[doubt.text for doubt in causes],
        settings=settings,
        plan=plan,
        sampler=state.get("description") or _sampler_line(plan, acceptance),
        discard=discard,
        flow=Scales(*parts["scales"].details) if "scales" in parts else None,
        causes=causes,
        parts=parts,
        columns=columns,
        stages=list(stages),
    )


def parse_discard(value: object) -> int:
    return 0 if value is None else parse_int(value, "discard", 0)


def check_discard(path: Path | str, discard: int, kept: int, updates: int) -> None:
    if discard and not kept:
        raise InputError(f"discarding {discard} updates leaves no measurement: {path} has {updates} updates")


def stored_result(run: "RunDirectory", progress: Progress, discard: int) -> RunResult:
    """The cut may leave nothing, as in a scan's run that has just begun."""
    settings, stages = run.settings, run.stages
    status = (
        "complete" if progress.updates >= settings.thermalise + end_of(settings, stages) else "unfinished"
    )
    return analyse(settings, run.record["plan"], progress, status, SINGLE, discard, stages)


def load_run(path: Path, discard: int = 0) -> RunResult:
    """Up to the last checkpoint."""
    from hsgen.workflow.io.directory import RunDirectory

    run = RunDirectory.open(path)
    result = stored_result(run, run.latest()[1], discard)
    check_discard(path, discard, len(result.measured_at), result.updates)
    return result
