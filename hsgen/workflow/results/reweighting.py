"""The result of `reweight`: curves along a coupling, their peaks and transitions, and the limits of those."""

from dataclasses import asdict, dataclass, field
from typing import Any

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.phases import Transition
from hsgen.analysis.transitions import Curves, Peak
from hsgen.workflow.results import infinite_volume, phase_line, wording
from hsgen.workflow.results.doubts import mark_note, marked
from hsgen.workflow.results.infinite_volume import InfiniteVolume
from hsgen.workflow.results.phase_line import EndPoint, LinePoint
from hsgen.workflow.results.phases import Bracket, Phases
from hsgen.workflow.results.scan import ScanResult
from hsgen.workflow.results.slices import Slice


@dataclass(frozen=True, repr=False)
class Reweighting(wording.Tabulated):
    """`curves` and `peaks` have an entry for each observable.

    If anything else was varied, each of its values has a slice of its own, and the keys are like
    "chi[F] at lattice = 8x8x8x2". `transition` and `bracket` are then those of the first slice that has one.
    For a tempered run, `scan` has one point: the theory as it was stated.

    `infinite_volume` needs lattices of several sizes, and `line` a second coupling.
    """

    along: str
    slices: list[Slice]
    warnings: list[str]
    scan: ScanResult
    is_range: bool = False
    infinite_volume: dict[str, InfiniteVolume] = field(default_factory=dict)
    line: list[LinePoint] = field(default_factory=list)

    @property
    def end_points(self) -> list[EndPoint]:
        """Where the two phases of the `line` become one."""
        return phase_line.end_points(self.line)

    @property
    def transition(self) -> Transition | None:
        """Where two phases coexist and have mixed."""
        return next((part.phases.transition for part in self.slices if part.phases.transition), None)

    @property
    def bracket(self) -> Bracket | None:
        """Where they have not mixed: the couplings between which the transition lies."""
        return next((part.phases.bracket for part in self.slices if part.phases.bracket), None)

    @property
    def curves(self) -> dict[str, Curves]:
        return {
            name + (wording.place(part.fixed) if len(self.slices) > 1 else ""): curves
            for part in self.slices
            for name, curves in part.curves.items()
        }

    @property
    def peaks(self) -> dict[str, Estimate | None]:
        """The coupling at which each susceptibility peaks."""
        return {name: each.peak.coupling if each.peak else None for name, each in self.curves.items()}

    def to_json(self) -> dict[str, Any]:
        def entry(curves: Curves) -> dict[str, Any]:
            arrays = {name: array.tolist() for name, array in curves.arrays().items()}
            return {"peak": curves.peak and curves.peak.to_json(), "remark": curves.remark, **arrays}

        limits = {name: limit.to_json() for name, limit in self.infinite_volume.items()}
        has_sizes = len({part.fixed.get("lattice") for part in self.slices}) > 1
        line = {
            "line": [x.to_json() for x in self.line],
            "end_points": [x.to_json() for x in self.end_points],
        }
        slices = [{"fixed": part.fixed, **_phases_json(part.phases)} for part in self.slices]
        return {
            "along": self.along,
            "peaks": {name: peak and asdict(peak) for name, peak in self.peaks.items()},
            **_phases_json(Phases(self.transition, bracket=self.bracket)),
            **({"slices": slices} if len(slices) > 1 else {}),
            **({"infinite_volume": limits} if has_sizes else {}),
            **(line if self.line else {}),
            "warnings": self.warnings,
            "discard": self.scan.discard,
            "curves": {name: entry(curves) for name, curves in self.curves.items()},
        }

    def headlines(self) -> list[str]:
        points = [self.scan.points[index] for part in self.slices for index in part.points]
        values = [x for curves in self.curves.values() for x in curves.coupling[[0, -1]].tolist()]
        values = values or [point.couplings[self.along] for point in points]
        is_one_run = self.is_range and len(points) == 1
        parts = [
            f"{self.along} from {wording.setting(min(values))} to {wording.setting(max(values))}",
            "" if is_one_run else f"{len(points)} points",
            f"{sum(point.measurements for point in points)} measurements",
            wording.discard_phrase(self.scan.discard),
        ]
        found = [
            f"first-order transition{wording.place(part.fixed)}: the phases have equal weight at "
            f"{self.along} = {marked(transition.coupling)}, after {transition.passages} passages "
            f"of {transition.observable}"
            for part in self.slices
            if (transition := part.phases.transition)
        ]
        title = f"{'Run' if is_one_run else 'Scan'} {self.scan.out}, reweighted"
        return [title, ", ".join(filter(None, parts)), *found]

    def table(self) -> wording.Table:
        rows = [[*self.slices[0].fixed, "observable", f"peak at {self.along}", "susceptibility", "Binder"]]
        rows[0] += ["jump"] * bool(self.transition)
        for part in self.slices:
            for name, curves in part.curves.items():
                if name not in self.scan.unasked:
                    missing = [f"none: {curves.remark}", *["-"] * (len(Peak._fields) - 1)]
                    found = map(marked, curves.peak) if curves.peak else missing
                    rows.append([*map(wording.setting, part.fixed.values()), name, *found])
                    jumps = part.phases.transition.jumps if part.phases.transition else {}
                    rows[-1] += [marked(jumps[name]) if name in jumps else "-"] * bool(self.transition)
        return rows

    def footnote(self) -> str:
        note = "At the peak of the susceptibility V(⟨O²⟩ − ⟨O⟩²). Binder's cumulant is 1 − ⟨O⁴⟩/(3⟨O²⟩²)."
        return f"{note} {mark_note(self.table())}".strip()

    def leading_limits(self) -> dict[str, InfiniteVolume]:
        """The part of `infinite_volume` that is printed and plotted."""
        hidden = tuple(f"{name} " for name in self.scan.unasked)
        return {key: x for key, x in self.infinite_volume.items() if not f"{key} ".startswith(hidden)}

    def appendices(self) -> list[wording.Appendix]:
        limits = self.leading_limits()
        return [
            *([infinite_volume.appendix(limits, self.along)] if limits else []),
            *([phase_line.appendix(self.line, self.along)] if self.line else []),
        ]

    def _gist(self) -> str:
        peaks = ", ".join(f"{name} at {peak}" for name, peak in self.peaks.items() if peak)
        return f"peaks: {peaks or 'none'}"


def _phases_json(phases: Phases) -> dict[str, Any]:
    if not (found := phases.transition):
        return {"bracket": list(phases.bracket)} if phases.bracket else {}
    jumps = {name: asdict(jump) for name, jump in found.jumps.items()}
    histogram = {"of": found.observable, "edges": found.edges.tolist(), "density": found.histogram.tolist()}
    transition = {"coupling": asdict(found.coupling), "jumps": jumps, "passages": found.passages}
    return {"transition": transition | {"histogram": histogram}}
