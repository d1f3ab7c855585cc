"""A scan's table of means and susceptibilities."""

from dataclasses import asdict, dataclass
from math import nan
from pathlib import Path
from typing import Any

from hsgen.analysis.gamma import Estimate, drifts
from hsgen.analysis.summary import acceptance_warning, pooled, susceptibility
from hsgen.errors import InputError
from hsgen.io.directory import RUN_RECORD
from hsgen.io.export import write_csv
from hsgen.io.files import write_text
from hsgen.io.scanfile import Scan
from hsgen.results.run import RunResult, load

UNKNOWN = Estimate(nan, nan, nan, nan, 0)


def _leading(names: list[str]) -> list[str]:
    """What is printed and plotted: the plaquettes, the charge and the last direction's Polyakov loop."""
    order_parameters = [name for name in names if name.startswith("polyakov_abs[")]
    return [name for name in names if name.startswith(("chi[", "charge"))] + order_parameters[-1:]


@dataclass(frozen=True)
class ScanPoint:
    """The replicas of one point together. A susceptibility is V(⟨O²⟩ - ⟨O⟩²), with V the number of sites."""

    couplings: dict[str, float]
    measurements: int
    observables: dict[str, Estimate]
    susceptibilities: dict[str, Estimate]


@dataclass(frozen=True)
class ScanResult:
    """`line` says that the couplings vary together, not over a grid."""

    points: list[ScanPoint]
    line: bool
    status: str
    warnings: list[str]
    out: str

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.observables))

    @property
    def leading(self) -> list[str]:
        return _leading(self.names)

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "ScanResult":
        def estimates(table: dict[str, Any]) -> dict[str, Estimate]:
            return {name: Estimate(**fields) for name, fields in table.items()}

        points = [
            ScanPoint(
                p["couplings"],
                p["measurements"],
                estimates(p["observables"]),
                estimates(p["susceptibilities"]),
            )
            for p in record["points"]
        ]
        return cls(points, record["line"], record["status"], record["warnings"], record["out"])


def load_replicas(scan: Scan, point: int) -> list[RunResult]:
    """The runs of a point that have begun."""
    results = []
    for run in scan.runs(point):
        if run.out and (run.out / RUN_RECORD).exists():
            results.append(load(run.out))
            if (results[-1].settings.theory, results[-1].settings.stream) != (run.theory, run.stream):
                raise InputError(f"{run.out} is not the run that the record of its scan describes")
    return results


def summarise(scan: Scan) -> ScanResult:
    points, complete = [], True
    troubled: dict[str, dict[str, list[int]]] = {}
    for index, couplings in enumerate(scan.points):
        settings, runs = scan.runs(index)[0], load_replicas(scan, index)
        complete &= len(runs) == scan.replicas and all(run.updates >= settings.updates for run in runs)
        histories = [run.history for run in runs if run.history]
        series = {
            name: [history[name] for history in histories] for name in (histories[0] if histories else ())
        }
        spacing, volume = settings.measure_every, settings.theory.volume
        point = ScanPoint(
            couplings,
            sum(len(run.measured_at) for run in runs),
            {name: pooled(series[name], spacing) for name in series},
            {name: susceptibility(series[name], volume, spacing) for name in series},
        )
        points.append(point)
        for name in _leading(list(series)):
            findings = [point.observables[name].warning, "there is drift" * any(map(drifts, series[name]))]
            findings += dict.fromkeys(acceptance_warning(run.acceptance) for run in runs)
            for finding in filter(None, findings):
                troubled.setdefault(finding, {}).setdefault(name, []).append(index)
    warnings = [
        f"{finding}: " + "; ".join(f"{name} at points {indices}" for name, indices in places.items())
        for finding, places in troubled.items()
    ]
    return ScanResult(points, scan.line, "complete" if complete else "unfinished", warnings, str(scan.path))


def scan_plot(result: ScanResult) -> str:
    from hsgen.presentation.plots import scan_figure

    varied = list(result.points[0].couplings)
    others = [] if result.line else varied[1:]
    labels = [", ".join(f"{name} = {point.couplings[name]:g}" for name in others) for point in result.points]
    axis = varied[0] if varied else "point"
    positions = [point.couplings.get(axis, 0.0) for point in result.points]
    if result.line and len(varied) > 1:
        ends = (
            f"{name} from {result.points[0].couplings[name]:g} to {result.points[-1].couplings[name]:g}"
            for name in varied[1:]
        )
        axis += f"  (with {', '.join(ends)})"
    panels = {
        name: [
            (point.observables.get(name, UNKNOWN), point.susceptibilities.get(name, UNKNOWN))
            for point in result.points
        ]
        for name in result.leading
    }
    return scan_figure(axis, positions, labels, panels)


def write_summary(result: ScanResult, folder: Path) -> None:
    """Write scan.csv, with a row for each point, and scan.svg."""
    suffixes = ("", " error", " tau_int", " susceptibility", " susceptibility error")
    names = result.names
    header = [
        "point",
        *result.points[0].couplings,
        "measurements",
        *(name + end for name in names for end in suffixes),
    ]
    rows = []
    for index, point in enumerate(result.points):
        row = [index, *point.couplings.values(), point.measurements]
        for name in names:
            mean, spread = point.observables.get(name, UNKNOWN), point.susceptibilities.get(name, UNKNOWN)
            row += [mean.mean, mean.error, mean.tau_int, spread.mean, spread.error]
        rows.append(row)
    write_csv(folder / "scan.csv", header, rows)
    if names:
        write_text(folder / "scan.svg", scan_plot(result))
