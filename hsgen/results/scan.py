"""A scan's table of means and susceptibilities."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, field
from math import nan
from typing import Any

import numpy as np

from hsgen.analysis.estimates import Estimate, derived
from hsgen.analysis.summary import (
    discard_advice,
    drifting,
    pooled,
    rounding_noise,
    suggested_discard,
    susceptibility,
)
from hsgen.errors import InputError
from hsgen.io.directory import RUN_RECORD
from hsgen.io.scanfile import Scan
from hsgen.parallel import World
from hsgen.results import wording
from hsgen.results.run import RunResult, check_discard, read_run, sampling_of
from hsgen.results.sharing import from_root
from hsgen.settings.run import Settings

UNKNOWN = Estimate(nan, nan, nan, nan, 0)
SUSCEPTIBILITY = "susc(O) is the susceptibility V(⟨O²⟩ − ⟨O⟩²), with V the number of sites."
_DRIFT = "there is drift"


@dataclass(frozen=True)
class ScanPoint:
    """The replicas of one point together. A susceptibility is V(⟨O²⟩ - ⟨O⟩²), with V the number of sites.

    t0 and w0 are among the observables where every replica has reached them. They have no susceptibility.
    `sampler` is that of the first replica.
    """

    couplings: dict[str, Any]
    measurements: int
    observables: dict[str, Estimate]
    susceptibilities: dict[str, Estimate]
    sampler: str = ""

    def __repr__(self) -> str:
        return (
            f"<ScanPoint: {wording.settings_line(self.couplings)}; "
            f"{self.measurements} measurements of {len(self.observables)} observables>"
        )


@dataclass(frozen=True, repr=False)
class ScanResult(wording.Tabulated):
    """`line` says that the couplings vary together, not over a grid.

    `unasked` names the observables that every run measures, and that tables and plots leave out.
    """

    points: list[ScanPoint]
    line: bool
    status: str
    warnings: list[str]
    out: str
    discard: int = 0
    unasked: list[str] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for point in self.points for name in point.observables))

    @property
    def leading(self) -> list[str]:
        """What is printed and plotted."""
        return [name for name in self.names if name not in self.unasked]

    @property
    def varied_headings(self) -> list[str]:
        """What is varied may have the name of an observable, as `action` has."""
        return [f"{name} (varied)" if name in self.names else name for name in self.points[0].couplings]

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "ScanResult":
        """JSON holds no series, so these estimates combine as independent."""

        def estimates(table: dict[str, Any]) -> dict[str, Estimate]:
            return {name: Estimate(**fields) for name, fields in table.items()}

        points = [
            ScanPoint(
                p["couplings"],
                p["measurements"],
                estimates(p["observables"]),
                estimates(p["susceptibilities"]),
                p.get("sampler", ""),
            )
            for p in record["points"]
        ]
        return cls(points, **{key: value for key, value in record.items() if key != "points"})

    def headlines(self) -> list[str]:
        varied, count = ", ".join(self.points[0].couplings), len(self.points)
        parts = [f"{count} point{'s' * (count > 1)}" + (varied and f" in {varied}"), self.status]
        return [f"Scan {self.out}", ", ".join(filter(None, [*parts, wording.discard_phrase(self.discard)]))]

    def table(self) -> wording.Table:
        columns = [
            (heading, name, kind)
            for name in self.leading
            for heading, kind in ((name, "observables"), (f"susc({name})", "susceptibilities"))
            if any(name in getattr(point, kind) for point in self.points)
        ]
        return [["point", *self.varied_headings, *(heading for heading, _, _ in columns)]] + [
            [
                str(index),
                *map(wording.setting, point.couplings.values()),
                *(wording.cell(getattr(point, kind).get(name, UNKNOWN)) for _, name, kind in columns),
            ]
            for index, point in enumerate(self.points)
        ]

    def footnote(self) -> str:
        return SUSCEPTIBILITY

    def _gist(self) -> str:
        return f"{len(self.names)} observables: {', '.join(self.names)}"


def unasked(names: Iterable[str], settings: Settings) -> list[str]:
    """What every run measures, but for the plaquette and the Polyakov loops that are order parameters."""
    theory = settings.theory
    last = theory.dimension - 1
    hidden = {"action", "polyakov_re", "polyakov_im"}
    hidden |= {f"polyakov_abs[{mu}]" for mu in range(last) if mu not in theory.deformed_directions}
    if not (settings.request.polyakov_powers or last in theory.deformed_directions):
        hidden.add("polyakov_abs2[1]")
    # The phases of the higher powers come with their moduli.
    phases = "" if settings.request.polyakov_powers else r"|polyakov\d*_(re|im)\[\d+\]"
    return [name for name in names if name in hidden or re.fullmatch(rf"dS\[.*\]{phases}", name)]


def each_point(scan: Scan, discard: int = 0) -> Iterator[list[RunResult]]:
    """For each point in turn, the runs that have begun."""
    kept = updates = 0
    for point in range(len(scan.points)):
        results = []
        for run in scan.runs(point):
            if run.out and (run.out / RUN_RECORD).exists():
                result = read_run(run.out, discard)
                if (result.settings.theory, result.settings.stream) != (run.theory, run.stream):
                    raise InputError(f"{run.out} is not the run that the record of its scan describes")
                kept, updates = kept + len(result.measured_at), max(updates, result.updates)
                results.append(result)
        yield results
    check_discard(scan.path, discard, kept, updates)


def _pooled_point(couplings: dict[str, Any], runs: list[RunResult], volume: int) -> ScanPoint:
    measured = [run for run in runs if len(run.measured_at)]
    samplings = [sampling_of(run.settings, run.measured_at) for run in measured]
    point = ScanPoint(
        couplings, sum(len(run.measured_at) for run in runs), {}, {}, runs[0].sampler if runs else ""
    )
    for name in measured[0].history if measured else ():
        replicas = [(run.history[name], each) for run, each in zip(measured, samplings, strict=True)]
        noise = rounding_noise(name, replicas[0][0])
        point.observables[name] = pooled(replicas, noise)
        point.susceptibilities[name] = susceptibility(replicas, volume, noise)
    for name in measured[0].scales if measured else ():
        shares = [len(run.measured_at) / point.measurements for run in measured]
        if len(found := [each for run in measured if (each := run.scales[name])]) == len(measured):
            point.observables[name] = derived(
                np.dot(shares, [each.mean for each in found]), zip(shares, found, strict=True)
            )
    return point


class _Findings:
    """Gathers the warnings of many points into few."""

    def __init__(self) -> None:
        self._of_observables: dict[str, dict[str, list[int]]] = {}
        self._of_points: dict[str, list[int]] = {}
        self._discard = 0

    def add(self, index: int, estimates: dict[str, Estimate], runs: list[RunResult]) -> None:
        # A scale's warnings are among the doubts of its run.
        scales = {name for run in runs for name in run.scales}
        found = [(x.warning, name) for name, x in estimates.items() if x.warning and name not in scales]
        for run in runs:
            if names := drifting({name: run.history[name] for name in estimates if name in run.history}):
                updates = sampling_of(run.settings, run.measured_at).updates
                self._discard = max(self._discard, suggested_discard(run.history, names, updates))
                found += [(_DRIFT, name) for name in names]
        for finding, name in dict.fromkeys(found):
            self._of_observables.setdefault(finding, {}).setdefault(name, []).append(index)
        for doubt in dict.fromkeys(doubt for run in runs for doubt in run.doubts):
            self._of_points.setdefault(doubt, []).append(index)

    def warnings(self) -> list[str]:
        return [
            f"{finding}: "
            + "; ".join(f"{name} at points {indices}" for name, indices in places.items())
            + (f"; {discard_advice(self._discard)}" if finding == _DRIFT else "")
            for finding, places in self._of_observables.items()
        ] + [f"at points {indices}, {doubt}" for doubt, indices in self._of_points.items()]


def summarise(scan: Scan, discard: int = 0, loaded: Iterable[list[RunResult]] | None = None) -> ScanResult:
    """`loaded` saves reading the runs again."""
    points, complete, findings = [], True, _Findings()
    shown: dict[str, bool] = {}
    for index, runs in enumerate(loaded or each_point(scan, discard)):
        settings = scan.runs(index)[0]
        complete &= len(runs) == scan.replicas and all(run.updates >= settings.updates for run in runs)
        point = _pooled_point(scan.points[index], runs, settings.theory.volume)
        points.append(point)
        left_out = unasked(point.observables, settings)
        asked = {name: found for name, found in point.observables.items() if name not in left_out}
        shown |= {name: name in asked or shown.get(name, False) for name in point.observables}
        findings.add(index, asked, runs)
    status, hidden = "complete" if complete else "unfinished", [name for name in shown if not shown[name]]
    return ScanResult(points, scan.line, status, findings.warnings(), str(scan.path), discard, hidden)


def summarise_on_root(world: World, task: Callable[[], ScanResult]) -> ScanResult:
    """Every rank gets the root's result."""

    def fields() -> dict[str, Any]:
        result = task()
        return vars(result) | {"points": [vars(point) for point in result.points]}

    found = from_root(world, fields)
    return ScanResult(**found | {"points": [ScanPoint(**point) for point in found["points"]]})
