"""The line of transitions in the plane of two couplings, and where its first-order part ends."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from math import inf
from typing import Any

from hsgen.analysis.estimates import Estimate
from hsgen.workflow.results import wording
from hsgen.workflow.results.doubts import marked
from hsgen.workflow.results.phase_doubts import marks_phases
from hsgen.workflow.results.phases import Bracket
from hsgen.workflow.results.slices import Joined, Slice
from hsgen.workflow.settings.coordinates import is_coupling

TITLE = "Line of transitions"


@dataclass(frozen=True)
class LinePoint:
    """Where the transition lies `at` these values of the other couplings.

    With `two_phases` that is where they have equal weight, and else the peak of the susceptibility `of` an
    observable. It is None without a peak, or if the phases have not mixed: then there may be a `bracket`.
    """

    at: wording.Couplings
    coupling: Estimate | None
    two_phases: bool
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
    """The observable that has a peak on most slices; of those, the one with the smallest errors."""
    settings = slices[0].run.settings
    declared = (settings.observables.describe(name) for name in slices[0].part.curves)
    # The peak of a row that holds the couplings moves with them.
    names = [
        x.name for x in declared if marks_phases(x, settings.theory) and not (x.holds_couplings or x.routine)
    ]

    def doubt(name: str) -> tuple[int, float]:
        peaks = [x.part.curves[name].peak for x in slices if name in x.part.curves]
        return -sum(map(bool, peaks)), sum(peak.coupling.error for peak in peaks if peak) or inf

    return min(names, key=doubt, default="")


def line_of(slices: Sequence[Joined]) -> list[LinePoint]:
    """Empty unless a second coupling is varied."""
    if not (seconds := second_couplings([x.part for x in slices])):
        return []
    name, line = _clearest(slices), []
    for part in sorted((x.part for x in slices), key=lambda part: [part.fixed[x] for x in seconds]):
        transition, unmixed, bracket, _ = part.phases
        if transition:
            line.append(LinePoint(_short(part.fixed), transition.coupling, True, transition.observable))
        elif unmixed:
            line.append(LinePoint(_short(part.fixed), None, True, unmixed.name, bracket))
        else:
            peak = part.curves[name].peak if name in part.curves else None
            line.append(LinePoint(_short(part.fixed), peak.coupling if peak else None, False, name))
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


def _between(one: float, other: float) -> Estimate:
    return Estimate((one + other) / 2, abs(one - other) / 2, 0.5, 0.0, 0)


def end_points(line: Sequence[LinePoint]) -> list[EndPoint]:
    if not line:
        return []
    second, lines = branches(line)
    return [
        EndPoint(
            one.at | {second: _between(float(one.at[second]), float(other.at[second]))},
            _between(one.coupling.mean, other.coupling.mean),
        )
        for branch in lines.values()
        for one, other in pairwise(branch)
        if one.two_phases != other.two_phases and one.coupling and other.coupling
    ]


def appendix(line: Sequence[LinePoint], along: str) -> wording.Appendix:
    table = [[*line[0].at, along, "phases", "from"]]
    for point in line:
        method = "equal weights of" if point.two_phases else "the peak of"
        found = (
            [marked(point.coupling), "two" if point.two_phases else "one", f"{method} {point.of}"]
            if point.coupling
            else [
                "-",
                "two" if point.two_phases else "-",
                "the phases have not mixed" if point.two_phases else "no peak",
            ]
        )
        table.append([*map(wording.setting, point.at.values()), *found])
    ends = [
        f"On this lattice the two phases end at {wording.settings_line(x.at)}, {along} = {x.coupling}: "
        "half way between two points."
        for x in end_points(line)
    ]
    return wording.Appendix(TITLE, table, ends or ["No end of a first-order line lies between these points."])
