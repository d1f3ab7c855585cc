"""Runs the rows of the paper's tables with the default sampler, and with Metropolis for comparison."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any

from hsgen.api.run import resume, run
from hsgen.errors import HsgenError, InputError
from hsgen.io.files import atomic_write, make_folder, read_record, write_record
from hsgen.paper_tables.rows import Row, paper_rows
from hsgen.presentation import paper_figures as figures
from hsgen.results.run import RunResult
from hsgen.settings.options import Location

FORMAT = 1
# Thermalisation, and the first batch of measurements, in updates.
QUICK, FULL = (150, 400), (1000, 2000)
# The deformed rows order slowly, but their lattices are small.
DEFORMED_FACTOR = 4
# A row whose τ_int is very long ends here, short of its goal.
MOST_UPDATES = 40_000


@dataclass(frozen=True)
class Comparison:
    row: Row
    ours: RunResult
    metropolis: RunResult

    def to_json(self) -> dict[str, Any]:
        def entry(name: str, mean: float, error: float) -> dict[str, Any]:
            ours = self.ours.observables[name]
            figures = {"mean": ours.mean, "error": ours.error, "tau_int": ours.tau_int}
            return figures | {"paper": [mean, error], "pull": self.row.pull(name, ours)}

        observables = {name: entry(name, *value) for name, value in self.row.paper.items()}
        return {"name": self.row.name, "updates": self.ours.updates, "observables": observables}


def _finished(result: RunResult) -> RunResult:
    if result.status != "complete":
        raise HsgenError(f"stopped by {result.status}; the same command continues from here")
    return result


def _chain(row: Row, algorithm: str, folder: Path, quick: bool, **options: Any) -> RunResult:
    if (folder / "run.json").exists():
        return _finished(resume(folder, **options))
    thermalise, updates = (
        count * (DEFORMED_FACTOR if row.alpha else 1) for count in (QUICK if quick else FULL)
    )
    options |= {"N": row.N, "lattice": row.lattice, "beta": row.beta, "alpha": row.alpha, "start": row.start}
    # Its own stream makes the check by Metropolis independent.
    options |= {"algorithm": algorithm, "stream": int(algorithm == "metropolis")}
    return _finished(run(thermalise=thermalise, updates=updates, out=folder, **options))


def _compare(row: Row, folder: Path, quick: bool, **options: Any) -> Comparison:
    ours = _chain(row, "auto", folder / "generated", quick, **options)
    while not quick and ours.updates < MOST_UPDATES:
        excess = max(ours.observables[name].error for name in row.paper) / row.goal
        if excess <= 1:
            break
        wanted = min(ceil(1.1 * ours.updates * excess**2), MOST_UPDATES)
        ours = _finished(resume(folder / "generated", wanted - ours.updates, **options))
    return Comparison(row, ours, _chain(row, "metropolis", folder / "metropolis", quick, **options))


def _draw(comparisons: list[Comparison], folder: Path) -> None:
    def chains(series: Callable[[Row, RunResult], Any], only_deformed: bool = False) -> figures.Chains:
        return {
            each.row.name: {
                label: (series(each.row, result), result.seconds_per_update)
                for label, result in (("auxiliary fields", each.ours), ("Metropolis", each.metropolis))
            }
            for each in comparisons
            if each.row.alpha or not only_deformed
        }

    scalar = chains(lambda row, result: result.history["polyakov_abs2[1]" if row.alpha else "chi[F]"])
    loops = chains(lambda _, result: result.history["polyakov_re"] + 1j * result.history["polyakov_im"], True)
    drawn = {
        "autocorrelation": figures.autocorrelation_figure(scalar),
        "tau-int": figures.running_tau_figure(scalar),
    }
    if loops:
        drawn["polyakov"] = figures.polyakov_figure(loops)
    for name, figure in drawn.items():
        with atomic_write(folder / f"{name}.png") as file:
            figure.savefig(file, format="png", dpi=100)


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


def reproduce(
    out: Location, *, quick: bool = False, rows: Sequence[str] = (), **options: Any
) -> list[Comparison]:
    """Chains and figures go into `out`, and a second call continues them. Options: threads, progress."""
    known, folder = paper_rows(), Path(out)
    for name in rows:
        if name not in known:
            raise InputError(f"the paper has no row {name!r}; its rows are {', '.join(known)}")
    _claim(folder, quick)
    comparisons = [
        _compare(known[name], folder / name, quick, **options) for name in dict.fromkeys(rows or known)
    ]
    _draw(comparisons, folder)
    return comparisons
