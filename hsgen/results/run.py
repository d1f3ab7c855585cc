"""What a run gives back."""

from dataclasses import asdict, dataclass
from math import nan
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.gamma import Estimate
from hsgen.analysis.summary import Series, acceptance_warning, chain_warnings, estimate_in_updates
from hsgen.io.history import Progress
from hsgen.parallel import World
from hsgen.settings.options import Location
from hsgen.settings.run import Settings


@dataclass(frozen=True)
class RunResult:
    """A chain's measurements and their analysis. Under MPI only the root rank has the history.

    `status` is "complete", "wall-time", the name of a signal, or "unfinished" for a run read from disk.
    `updates` counts those after thermalisation, and `measured_at` says after which each entry of the
    history was measured. `plan` is the algorithm as it was chosen and tuned, and `acceptance` is
    Metropolis's.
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

    def to_json(self) -> dict[str, Any]:
        return {
            "observables": {name: asdict(estimate) for name, estimate in self.observables.items()},
            "seconds_per_update": self.seconds_per_update,
            "acceptance": self.acceptance,
            "updates": self.updates,
            "status": self.status,
            "warnings": self.warnings,
            "out": self.settings.out and str(self.settings.out),
            "input": self.settings.to_table(),
            "plan": self.plan,
        }


def analyse(
    settings: Settings, plan: dict[str, Any], progress: Progress, status: str, world: World
) -> RunResult:
    history = progress.history.columns()

    def summarise() -> tuple[dict[str, Any], list[str]]:
        estimates = {name: estimate_in_updates(history[name], settings.measure_every) for name in history}
        return {name: asdict(estimates[name]) for name in history}, chain_warnings(history, estimates)

    estimates, warnings = world.on_root(summarise)
    acceptance = progress.chain.get("acceptance")
    warnings += filter(None, [acceptance_warning(acceptance)])
    return RunResult(
        observables={name: Estimate(**fields) for name, fields in estimates.items()},
        history=history,
        measured_at=progress.history.updates(),
        seconds_per_update=progress.seconds / progress.updates if progress.updates else nan,
        acceptance=acceptance,
        updates=max(progress.updates - settings.thermalise, 0),
        status=status,
        warnings=warnings,
        settings=settings,
        plan=plan,
    )


def load(directory: Location) -> RunResult:
    """The results of a run directory up to its last checkpoint. The run may still be in progress."""
    from hsgen.io.directory import RunDirectory

    run = RunDirectory.open(Path(directory))
    settings, (_, progress) = run.settings, run.latest()
    status = "complete" if progress.updates >= settings.thermalise + settings.updates else "unfinished"
    return analyse(settings, run.record["plan"], progress, status, World.single())
