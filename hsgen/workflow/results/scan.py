"""A scan's table of means and susceptibilities."""

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import lru_cache
from math import nan
from typing import Any

from hsgen.analysis.blocks import condensed
from hsgen.analysis.estimates import Estimate, EstimateAt
from hsgen.workflow.io.study import Study
from hsgen.workflow.results import masses, potential, wording
from hsgen.workflow.results.doubts import Doubt, Gravity, mark_note, marked
from hsgen.workflow.results.parts import Columns, map_estimates
from hsgen.workflow.results.run import RunResult, check_discard
from hsgen.workflow.results.scan_point import ScanPoint, pooled_point, read_stored, runs_at
from hsgen.workflow.results.standing import together

RECORD_KEYS = masses.RECORD_KEYS + potential.RECORD_KEYS
UNKNOWN = Estimate(nan, nan, nan, nan, 0)
# The estimates of one row remember so many numbers of all runs together, but so many blocks of each at least.
REMEMBERED, FEWEST_BLOCKS = 2**19, 4096
SUSCEPTIBILITY = "susc(O) is the susceptibility V(⟨O²⟩ − ⟨O⟩²), with V the number of sites."


@dataclass(frozen=True, repr=False)
class ScanResult(wording.Tabulated):
    """`line` says that the couplings vary together, not over a grid.

    `unasked` names the observables that every run measures, and that tables and plots leave out. `until`
    gathers how the points stand against any targets.
    """

    points: list[ScanPoint]
    line: bool
    status: str
    warnings: list[str]
    out: str
    discard: int = 0
    unasked: list[str] = field(default_factory=list)
    until: dict[str, Any] | None = None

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
        def shown(fields: dict[str, Any]) -> dict[str, Any]:
            hidden = ("spectrum", "source", *["until"] * (self.until is None))
            return {key: value for key, value in fields.items() if key not in hidden}

        points = [shown(point.field_values()) | point.spectrum for point in self.points]
        return map_estimates(shown(vars(self)) | {"points": points}, asdict)

    @classmethod
    def from_json(cls, record: dict[str, Any]) -> "ScanResult":
        """JSON holds no series, so these estimates combine as independent."""

        def restored(table: dict[str, Any]) -> Any:
            kind = EstimateAt if "r" in table else Estimate
            return kind(**table) if isinstance(table.get("window"), int) else table

        points = [
            ScanPoint(
                **{key: value for key, value in point.items() if key not in RECORD_KEYS},
                spectrum={key: point[key] for key in RECORD_KEYS if key in point},
                source=(record["out"], index, record.get("discard", 0)),
            )
            for index, point in enumerate(json.loads(json.dumps(record["points"]), object_hook=restored))
        ]
        return cls(points, **{key: value for key, value in record.items() if key != "points"})

    def headlines(self) -> list[str]:
        varied, count = ", ".join(self.points[0].couplings), len(self.points)
        parts = [f"{count} point{'s' * (count > 1)}" + (varied and f" in {varied}"), self.status]
        parts += [wording.discard_phrase(self.discard), self.verdict()]
        return [f"Scan {self.out}", ", ".join(filter(None, parts))]

    def verdict(self) -> str:
        """Whether the points have reached their targets, if they have any."""
        if not self.until or self.until["reached"]:
            return "every point has reached its targets" * bool(self.until)
        short = [k for k, point in enumerate(self.points) if not (point.until and point.until["reached"])]
        needs = [target["updates_needed"] for target in self.until["targets"].values()]
        more = f"; the furthest needs about {max(needs):.6g} more updates" if all(needs) and needs else ""
        return f"the targets are not reached at points {short}{more}"

    def table(self) -> wording.Table:
        columns = [
            (heading, name, kind)
            for name in self.leading
            for heading, kind in ((name, "observables"), (f"susc({name})", "susceptibilities"))
            if any(name in getattr(point, kind) for point in self.points)
        ]
        rows = [["point", *self.varied_headings, *(heading for heading, _, _ in columns)]]
        for index, point in enumerate(self.points):
            cells = (marked(getattr(point, kind).get(name, UNKNOWN)) for _, name, kind in columns)
            rows.append([str(index), *map(wording.setting, point.couplings.values()), *cells])
        return rows

    def footnote(self) -> str:
        return f"{SUSCEPTIBILITY} {mark_note(self.table())}".strip()

    def _gist(self) -> str:
        return f"{len(self.names)} observables: {', '.join(self.names)}"


def _most_blocks(study: Study) -> int:
    return max(FEWEST_BLOCKS, REMEMBERED // sum(len(member.replicas) for member in study.members))


def _condensed(estimates: Mapping[str, Estimate], most: int) -> Columns[Estimate]:
    return Columns({name: condensed(found, most) for name, found in estimates.items()})


def each_point(study: Study, discard: int = 0) -> Iterator[list[RunResult]]:
    """For each point in turn, the runs that have begun."""
    # A point and its opposite start, which is often the next, need the same two sets of runs.
    read = lru_cache(2 * max(scan.replicas for scan in study.scans))(read_stored)
    kept, updates, most = 0, 0, _most_blocks(study)
    for member in study.members:
        runs = runs_at(member.scan, member.index, discard, read, member.replicas)
        kept += sum(len(run.measured_at) for run in runs)
        updates = max([updates, *(run.updates for run in runs)])
        yield [replace(run, observables=_condensed(run.observables, most)) for run in runs]
    check_discard(study.title, discard, kept, updates)


def _gathered(findings: Iterable[tuple[int, str, Doubt]]) -> list[str]:
    """One line for each cause, from the doubts of many points, each with its point and its observable."""
    # For each cause, the doubt that speaks for it, and the points at which it concerns each observable.
    doubts: dict[str, Doubt] = {}
    places: dict[str, dict[str, dict[int, None]]] = {}
    for index, name, doubt in findings:
        cause = doubt.brief or doubt.text
        places.setdefault(cause, {}).setdefault(name, {})[index] = None
        if doubt.discard >= doubts.get(cause, doubt).discard:
            doubts[cause] = doubt
    return [_line(doubts[x], places[x]) for x in sorted(doubts, key=lambda cause: doubts[cause].gravity)]


def _line(doubt: Doubt, places: dict[str, dict[int, None]]) -> str:
    if not doubt.brief:
        return f"at points {list(places[''])}, {doubt.text}"
    together: dict[str, list[str]] = {}
    for name, indices in places.items():
        together.setdefault(str(list(indices)), []).append(name)
    lists = [f"{', '.join(names)} at points {indices}" for indices, names in together.items()]
    # A chain that is too short has a length of its own to reach at each point.
    advice = "" if doubt.gravity is Gravity.ERRORS else doubt.advice
    return f"{doubt.brief}: " + "; ".join(filter(None, [*lists, advice]))


def summarise(study: Study, discard: int = 0, loaded: Iterable[list[RunResult]] | None = None) -> ScanResult:
    """`loaded` saves reading the runs again."""
    points, complete, findings, most = [], True, [], _most_blocks(study)
    shown: dict[str, bool] = {}
    for index, (runs, member) in enumerate(
        zip(loaded or each_point(study, discard), study.members, strict=True)
    ):
        settings, scan = member.settings, member.scan
        is_over = (
            run.status == "complete" if settings.goal else run.updates >= settings.updates for run in runs
        )
        complete &= len(runs) == len(member.replicas) and all(is_over)
        replicas = member.replicas if len(member.replicas) < scan.replicas else ()
        source = (str(scan.path.resolve()), member.index, discard, *replicas)
        point, doubts = pooled_point(member.couplings, runs, settings.theory.volume, source)
        means, spreads = (_condensed(x, most) for x in (point.observables, point.susceptibilities))
        points.append(replace(point, observables=means, susceptibilities=spreads))
        declared = settings.observables
        asked = {name for name in point.observables if not declared.describe(name).routine}
        # A whole curve at each point would make the table too wide to read.
        curves = {x for x, found in point.observables.items() if isinstance(found, EstimateAt)}
        curves -= {target.name for target in settings.goal.targets} if settings.goal else set()
        shown |= {name: name in asked - curves or shown.get(name, False) for name in point.observables}
        for doubt in doubts:
            names = [name for name in doubt.concerns if name in asked] if doubt.brief else [""]
            findings += [(index, name, doubt) for name in names]
    status, hidden = "complete" if complete else "unfinished", [name for name in shown if not shown[name]]
    until = None
    if all("until" in scan.table for scan in study.scans):
        until = together({f"point {k}: ": point.until for k, point in enumerate(points) if point.until})
        until["reached"] &= complete and all(point.until for point in points)
    return ScanResult(points, study.line, status, _gathered(findings), study.title, discard, hidden, until)
