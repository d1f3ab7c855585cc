"""Runs the rows of the paper's tables with the default sampler, and with Metropolis for comparison."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import ceil, isnan
from pathlib import Path
from typing import Any

from hsgen.errors import HsgenError, InputError
from hsgen.generator.paper.rows import PaperRow, paper_rows
from hsgen.workflow.io.files import make_folder, read_record, write_record
from hsgen.workflow.io.stages import Stage
from hsgen.workflow.jobs.driver import ProgressCallback
from hsgen.workflow.jobs.runs import start_or_continue
from hsgen.workflow.jobs.stages import Job
from hsgen.workflow.jobs.stopping import Stop
from hsgen.workflow.results.doubts import short_chain
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.settings.run import parse_settings

FORMAT = 1
# Thermalisation, and the first batch of measurements, in updates.
QUICK, FULL = (150, 400), (1000, 2000)
# The deformed rows order slowly, but their lattices are small.
DEFORMED_FACTOR = 4
# A row whose τ_int is very long ends here, short of its goal.
MOST_UPDATES = 40_000
# A stage aims past the forecast, so that it is likely to be the last.
MARGIN = 1.1


@dataclass(frozen=True)
class Comparison:
    row: PaperRow
    ours: RunResult
    metropolis: RunResult

    def to_json(self) -> dict[str, Any]:
        def entry(name: str, mean: float, error: float) -> dict[str, Any]:
            ours = self.ours.observables[name]
            figures = {"mean": ours.mean, "error": ours.error, "tau_int": ours.tau_int}
            return figures | {"paper": [mean, error], "pull": self.row.pull(name, ours.mean, ours.error)}

        observables = {name: entry(name, *value) for name, value in self.row.paper.items()}
        return {"name": self.row.name, "updates": self.ours.updates, "observables": observables}


def until_goal(row: PaperRow, result: RunResult) -> Stage | None:
    """The policy of a full row: go on until its errors can be trusted, and are as small as its goal."""
    compared = {name: result.observables[name] for name in row.paper}
    name = max(compared, key=lambda name: compared[name].error)
    excess = compared[name].error / row.goal
    wanted, reason = result.updates * excess**2, f"the error of {name} is {excess:.3g} times its goal"
    if excess <= 1 or isnan(excess):
        # The result's own causes lack this doubt wherever a graver one has taken the row.
        doubt = short_chain(compared)
        wanted, reason = doubt.remedies[0].updates, doubt.brief
    if wanted <= result.updates or result.updates >= MOST_UPDATES:
        return None
    return Stage(min(ceil(MARGIN * wanted), MOST_UPDATES) - result.updates, reason)


def _chain(row: PaperRow, algorithm: str, out: Path, quick: bool, threads: int | None, job: Job) -> RunResult:
    factor = DEFORMED_FACTOR if row.alpha else 1
    thermalise, updates = (count * factor for count in (QUICK if quick else FULL))
    options = {"N": row.N, "lattice": row.lattice, "beta": row.beta, "alpha": row.alpha, "start": row.start}
    # Its own stream makes the check by Metropolis independent.
    options |= {"algorithm": algorithm, "stream": int(algorithm == "metropolis")}
    options |= {"thermalise": thermalise, "updates": updates, "threads": threads, "out": out}
    result = start_or_continue(parse_settings(options), job)
    if result.status != "complete":
        raise HsgenError(f"stopped by {result.status}; the same command continues from here")
    return result


def _compare(row: PaperRow, folder: Path, quick: bool, threads: int | None, job: Job) -> Comparison:
    steered = job if quick else job._replace(policy=partial(until_goal, row))
    ours = _chain(row, "auto", folder / "generated", quick, threads, steered)
    return Comparison(row, ours, _chain(row, "metropolis", folder / "metropolis", quick, threads, job))


def _claim(folder: Path, quick: bool) -> None:
    marker = folder / "reproduce.json"
    if marker.exists():
        if read_record(marker, FORMAT, ("quick",))["quick"] != quick:
            raise InputError(f"{folder} holds a {'full' if quick else 'quick'} run; choose another --out")
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is not an empty folder; choose another --out")
    else:
        make_folder(folder)
        write_record(marker, FORMAT, {"quick": quick})


def compare_rows(
    folder: Path, quick: bool, rows: Sequence[str], threads: int | None, show: ProgressCallback | None
) -> list[Comparison]:
    """The chains go into `folder`, and a second call continues them. It uses no MPI."""
    known = paper_rows()
    for name in rows:
        if name not in known:
            raise InputError(f"the paper has no row {name!r}; its rows are {', '.join(known)}")
    _claim(folder, quick)
    job = Job(Stop(), show=show)
    names = dict.fromkeys(rows or known)
    return [_compare(known[name], folder / name, quick, threads, job) for name in names]
