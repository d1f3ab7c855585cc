"""The line of transitions in the plane of two couplings, and where its first-order part ends."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from hsgen.analysis.estimates import Estimate, warned
from hsgen.workflow.results import wording
from hsgen.workflow.results.doubts import marked
from hsgen.workflow.results.phase_doubts import marks_phases
from hsgen.workflow.results.phases import Bracket
from hsgen.workflow.results.slices import Joined, Slice
from hsgen.workflow.settings.coordinates import is_coupling

TITLE = "Line of transitions"
# Two phases lie on the line only where its susceptibility has this share of its largest value.
ON_THE_LINE = 0.5


@dataclass(frozen=True)
class LinePoint:
    """Where the transition lies `at` these values of the other couplings.

    With `two_phases` that is where they have equal weight, and else the peak of the susceptibility `of` an
    observable. It is None without a peak, or if the phases have not mixed: then there may be a `bracket`.
    `two_phases` is None where the range does not show the line at all.
    """

    at: wording.Couplings
    coupling: Estimate | None
    two_phases: bool | None
    of: str
    bracket: Bracket | None = None

    def to_json(self) -> dict[str, Any]:
        found = vars(self) | {"coupling": self.coupling and asdict(self.coupling)}
        return {key: value for key, value in found.items() if key != "bracket" or value}


@dataclass(frozen=True)
class EndPoint:
    """Two phases become one between two neighbours on the line. Each error is half of their distance.

    `at` has the second coupling as an estimate, and whatever else is fixed.
    """

    at: dict[str, Any]
    coupling: Estimate

    def to_json(self) -> dict[str, Any]:
        at = {name: asdict(x) if isinstance(x, Estimate) else x for name, x in self.at.items()}
        return {"at": at, "coupling": asdict(self.coupling)}


def _short(at: dict[str, Any]) -> dict[str, Any]:
    """A for beta[A], as --vary takes it too, unless a coupling of a term has that name."""
    short = {name[len("beta[") : -1] if name.startswith("beta[") else name: x for name, x in at.items()}
    return short if len(short) == len(at) else at


def second_couplings(slices: Sequence[Slice]) -> list[str]:
    return [
        name for name in slices[0].fixed if is_coupling(name) and len({x.fixed[name] for x in slices}) > 1
    ]


def _clearest(slices: Sequence[Joined]) -> str:
    """The observable that has most peaks, and fewest warnings on them; then the one with the least errors."""
    settings = slices[0].run.settings
    declared = (settings.observables.describe(name) for name in slices[0].part.curves)
    # The peak of a row that holds the couplings moves with them.
    names = [
        x.name for x in declared if marks_phases(x, settings.theory) and not (x.holds_couplings or x.routine)
    ]

    def doubt(name: str) -> tuple[int, int, float]:
        peaks = (x.part.curves[name].peak for x in slices if name in x.part.curves)
        found = [peak.coupling for peak in peaks if peak]
        return -len(found), sum(bool(x.warning) for x in found), sum(x.error for x in found) or inf

    return min(names, key=doubt, default="")


def _is_on_line(part: Slice, name: str, coupling: float) -> bool:
    """Other phases belong to another transition, such as that of a Polyakov line beside a bulk one."""
    if not (curves := part.curves.get(name)):
        return True
    heights = np.nan_to_num(curves.susceptibility)
    return bool(np.interp(coupling, curves.coupling, heights) >= ON_THE_LINE * heights.max())


def line_of(slices: Sequence[Joined]) -> list[LinePoint]:
    """Empty unless a second coupling is varied."""
    if not (seconds := second_couplings([x.part for x in slices])):
        return []
    name, line = _clearest(slices), []
    for part in sorted((x.part for x in slices), key=lambda part: [part.fixed[x] for x in seconds]):
        transition, unmixed, bracket, _ = part.phases
        if transition and _is_on_line(part, name, transition.coupling.mean):
            line.append(LinePoint(_short(part.fixed), transition.coupling, True, transition.observable))
        elif unmixed and (name in part.phases.scarce or _is_on_line(part, name, unmixed.coupling)):
            line.append(LinePoint(_short(part.fixed), None, True, unmixed.name, bracket))
        else:
            peak = part.curves[name].peak if name in part.curves else None
            coupling, two_phases = (peak.coupling, False) if peak else (None, None)
            line.append(LinePoint(_short(part.fixed), coupling, two_phases, name))
    return line


def branches(line: Sequence[LinePoint]) -> tuple[str, dict[str, list[LinePoint]]]:
    """The second coupling, and the line for each setting of whatever else is varied."""
    second = next(
        x for x, value in line[0].at.items() if is_coupling(x) and any(p.at[x] != value for p in line)
    )
    found: dict[str, list[LinePoint]] = {}
    for point in line:
        others = {name: value for name, value in point.at.items() if name != second}
        found.setdefault(wording.settings_line(others), []).append(point)
    return second, found


def _between(one: float, other: float, warning: str) -> Estimate:
    return warned(Estimate((one + other) / 2, abs(one - other) / 2, 0.5, 0.0, 0), warning)


def _changes(line: Sequence[LinePoint]) -> Iterator[tuple[str, LinePoint, LinePoint]]:
    """The second coupling, and two neighbours of which one has two phases. Unknown points are passed over."""
    second, lines = branches(line) if line else ("", {})
    for branch in lines.values():
        for one, other in pairwise(point for point in branch if point.two_phases is not None):
            if one.two_phases != other.two_phases:
                yield second, one, other


def end_points(line: Sequence[LinePoint]) -> list[EndPoint]:
    found = []
    for second, one, other in _changes(line):
        if one.coupling and other.coupling:
            warning = one.coupling.warning or other.coupling.warning
            height = _between(float(one.at[second]), float(other.at[second]), warning)
            found.append(
                EndPoint(one.at | {second: height}, _between(one.coupling.mean, other.coupling.mean, warning))
            )
    return found


def _cells(point: LinePoint) -> list[str]:
    if not point.coupling:
        return ["-", "two", "the phases have not mixed"] if point.two_phases else ["-", "-", "no peak"]
    phases, method = ("two", "equal weights") if point.two_phases else ("one", "the peak")
    return [marked(point.coupling), phases, f"{method} of {point.of}"]


def appendix(line: Sequence[LinePoint], along: str) -> wording.Appendix:
    table = [[*line[0].at, along, "phases", "from"]]
    table += [[*map(wording.setting, point.at.values()), *_cells(point)] for point in line]
    ends = [
        f"On this lattice the two phases end at {wording.settings_line(x.at)}, "
        f"{along} = {marked(x.coupling)}: half way between two points."
        for x in end_points(line)
    ]
    ends += [
        f"The two phases end between {wording.settings_line(one.at)} and {wording.settings_line(other.at)}. "
        f"To place the end, add points between them with --temper {along}."
        for _, one, other in _changes(line)
        if not (one.coupling and other.coupling)
    ]
    return wording.Appendix(TITLE, table, ends or ["These points show no end of a first-order line."])
