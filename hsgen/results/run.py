"""What a run gives back."""

import hashlib
from dataclasses import asdict, dataclass, field
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.flux import flux_warning
from hsgen.analysis.gamma import estimate_at
from hsgen.analysis.scales import Scales, find_scales
from hsgen.analysis.summary import acceptance_warning, chain_warnings, rounding_noise, wells_warning
from hsgen.errors import InputError
from hsgen.io.history import Progress
from hsgen.parallel import World
from hsgen.results import wording
from hsgen.results.sharing import from_root
from hsgen.settings.doubts import request_doubts
from hsgen.settings.run import Settings
from hsgen.text import parse_int


@dataclass(frozen=True, repr=False)
class RunResult(wording.Tabulated):
    """A chain's measurements and their analysis. Under MPI only the root rank has the history.

    `status` is "complete", "wall-time", the name of a signal, or "unfinished" for a run read from disk.
    `updates` counts those after thermalisation, and `measured_at` says after which each entry of the
    history was measured; those of the first `discard` updates are left out. `plan` is the algorithm as
    it was chosen and tuned, and `sampler` says it in one line. `acceptance` is None if no move is ever
    rejected. `flow` has the curve t²E(t), if the scales were asked for. `doubts` are those of the warnings
    that concern no one observable.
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
    doubts: list[str] = field(default_factory=list)

    @property
    def scales(self) -> dict[str, Estimate | None]:
        """t0 and w0 in lattice units, if they were asked for. One that was not reached is None."""
        return self.flow.estimates if self.flow else {}

    def to_json(self) -> dict[str, Any]:
        scales = {name: found and asdict(found) for name, found in self.scales.items()}
        return {
            "observables": {name: asdict(estimate) for name, estimate in self.observables.items()},
            **({"scales": scales} if scales else {}),
            "seconds_per_update": self.seconds_per_update,
            "sampler": self.sampler,
            "acceptance": self.acceptance,
            "updates": self.updates,
            "discard": self.discard,
            "status": self.status,
            "warnings": self.warnings,
            "out": self.settings.out and str(self.settings.out),
            "input": {"flow_step": None} | self.settings.to_table(),
            "plan": self.plan,
        }

    def headlines(self) -> list[str]:
        theory, each = self.settings.theory, wording.duration(self.seconds_per_update)
        chain = [
            f"{self.updates} updates after {self.settings.thermalise} to thermalise",
            each and f"{each} each",
            wording.discard_phrase(self.discard),
        ]
        title = f"{wording.theory_title(theory)}: {wording.couplings_line(theory)}"
        return [title, self.sampler, ", ".join(filter(None, chain))]

    def table(self) -> wording.Table:
        return wording.estimates_table(self.observables | self.scales)

    def _gist(self) -> str:
        means = ", ".join(f"{name} = {mean}" for name, mean, _ in self.table()[1:])
        return f"{self.status}; {len(self.observables)} observables: {means}"


def sampling_of(settings: Settings, measured_at: NDArray[np.int64]) -> Sampling:
    """A chain is known by its random numbers: they correlate it with others that share them, too."""
    spacing = settings.measure_every
    causes = [settings.theory.N, settings.theory.lattice, settings.seed, settings.stream, settings.thermalise]
    first = int(measured_at[0]) if len(measured_at) else spacing
    updates = range(first, first + spacing * len(measured_at), spacing)
    return Sampling(hashlib.sha256(repr(causes).encode()).hexdigest(), updates)


def _sampler_line(plan: dict[str, Any], acceptance: float | None) -> str:
    # Only a checkpoint that lacks the line pays for this import.
    from hsgen.planning.plan import Plan

    return Plan.from_json(plan).describe(acceptance)


def analyse(
    settings: Settings, plan: dict[str, Any], progress: Progress, status: str, world: World, discard: int = 0
) -> RunResult:
    measured_at = progress.history.updates()
    kept = slice(int(np.searchsorted(measured_at, discard, side="right")), None)
    columns = {name: series[kept] for name, series in progress.history.columns().items()}
    # The others are working columns, such as the flow's curve.
    history = {name: series for name, series in columns.items() if not name.startswith("_")}
    sampling = sampling_of(settings, measured_at[kept])

    def summarise() -> tuple[dict[str, Estimate], list[str]]:
        estimates = {
            name: estimate_at(series, sampling, rounding_noise(name, series))
            for name, series in history.items()
        }
        return estimates, chain_warnings(history, estimates, sampling.updates)

    estimates, warnings = from_root(world, summarise)
    plan, acceptance = progress.chain.get("plan") or plan, progress.chain.get("acceptance")
    request, flow = settings.request, None
    doubts = [acceptance_warning(acceptance), flux_warning(progress.chain.get("flux", []), discard)]
    doubts.append(wells_warning(plan.get("algorithm", ""), plan.get("hidden_weight", 0.0)))
    doubts = [*filter(None, doubts), *request_doubts(request, settings.theory)]
    if request.scales:
        reference = request.reference(settings.theory.N)
        flow = Scales(*from_root(world, lambda: find_scales(columns, sampling, reference)))
        doubts += flow.warnings
    return RunResult(
        observables=estimates,
        history=history,
        measured_at=measured_at[kept],
        seconds_per_update=progress.seconds / progress.updates if progress.updates else nan,
        acceptance=acceptance,
        updates=max(progress.updates - settings.thermalise, 0),
        status=status,
        warnings=warnings + doubts,
        settings=settings,
        plan=plan,
        sampler=progress.chain.get("description") or _sampler_line(plan, acceptance),
        discard=discard,
        flow=flow,
        doubts=doubts,
    )


def parse_discard(value: object) -> int:
    return 0 if value is None else parse_int(value, "discard", 0)


def check_discard(path: Path, discard: int, kept: int, updates: int) -> None:
    if discard and not kept:
        raise InputError(f"discarding {discard} updates leaves no measurement: {path} has {updates} updates")


def read_run(path: Path, discard: int = 0) -> RunResult:
    """Up to the last checkpoint. The cut may leave nothing, as in a scan's run that has just begun."""
    from hsgen.io.directory import RunDirectory

    run = RunDirectory.open(path)
    settings, (_, progress) = run.settings, run.latest()
    status = "complete" if progress.updates >= settings.thermalise + settings.updates else "unfinished"
    return analyse(settings, run.record["plan"], progress, status, World.single(), discard)


def load_run(path: Path, discard: int = 0) -> RunResult:
    result = read_run(path, discard)
    check_discard(path, discard, len(result.measured_at), result.updates)
    return result
