"""A scan's points, joined along one of its couplings."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from itertools import count, pairwise
from typing import Any, NamedTuple

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.multihistogram import Link
from hsgen.analysis.transitions import Curves, Peak, reweighted
from hsgen.errors import InputError
from hsgen.io.scanfile import Scan
from hsgen.results import wording
from hsgen.results.family import ScanFamily
from hsgen.results.run import RunResult
from hsgen.results.scan import ScanResult, each_point, summarise
from hsgen.settings.scan import parse_vary

# These change the space of fields, not the weights in it.
_SHAPES = ("N", "lattice")


class Slice(NamedTuple):
    """The points that differ only in what is reweighted, and the curves of each observable."""

    fixed: wording.Couplings
    points: list[int]
    curves: dict[str, Curves]


@dataclass(frozen=True, repr=False)
class Reweighting(wording.Tabulated):
    """`curves` and `peaks` have an entry for each observable.

    If anything else was varied, each of its values has a slice of its own, and the keys are like
    "chi[F] at lattice = 8x8x8x2".
    """

    along: str
    slices: list[Slice]
    warnings: list[str]
    scan: ScanResult

    @property
    def curves(self) -> dict[str, Curves]:
        return {
            name + (_place(part.fixed) if len(self.slices) > 1 else ""): curves
            for part in self.slices
            for name, curves in part.curves.items()
        }

    @property
    def peaks(self) -> dict[str, Estimate | None]:
        """The coupling at which each susceptibility peaks."""
        return {name: each.peak.coupling if each.peak else None for name, each in self.curves.items()}

    def to_json(self) -> dict[str, Any]:
        def entry(curves: Curves) -> dict[str, Any]:
            peak = curves.peak and {name: asdict(each) for name, each in curves.peak._asdict().items()}
            arrays = {name: array.tolist() for name, array in curves.arrays().items()}
            return {"peak": peak, "remark": curves.remark, **arrays}

        return {
            "along": self.along,
            "peaks": {name: peak and asdict(peak) for name, peak in self.peaks.items()},
            "warnings": self.warnings,
            "discard": self.scan.discard,
            "curves": {name: entry(curves) for name, curves in self.curves.items()},
        }

    def headlines(self) -> list[str]:
        points = [self.scan.points[index] for part in self.slices for index in part.points]
        values = [point.couplings[self.along] for point in points]
        parts = [
            f"{self.along} from {wording.setting(min(values))} to {wording.setting(max(values))}",
            f"{len(points)} points",
            f"{sum(point.measurements for point in points)} measurements",
            wording.discard_phrase(self.scan.discard),
        ]
        return [f"Scan {self.scan.out}, reweighted", ", ".join(filter(None, parts))]

    def table(self) -> wording.Table:
        rows = [[*self.slices[0].fixed, "observable", f"peak at {self.along}", "susceptibility", "Binder"]]
        for part in self.slices:
            for name, curves in part.curves.items():
                if name not in self.scan.unasked:
                    found = curves.peak or [f"none: {curves.remark}", *["-"] * (len(Peak._fields) - 1)]
                    rows.append([*map(wording.setting, part.fixed.values()), name, *map(str, found)])
        return rows

    def footnote(self) -> str:
        return "At the peak of the susceptibility V(⟨O²⟩ − ⟨O⟩²). Binder's cumulant is 1 − ⟨O⁴⟩/(3⟨O²⟩²)."

    def _gist(self) -> str:
        peaks = ", ".join(f"{name} at {peak}" for name, peak in self.peaks.items() if peak)
        return f"peaks: {peaks or 'none'}"


def _place(fixed: wording.Couplings) -> str:
    return f" at {wording.settings_line(fixed)}" if fixed else ""


def varied_couplings(scan: Scan) -> list[str]:
    names = [name for name in scan.points[0] if name not in _SHAPES]
    return [name for name in names if len({point[name] for point in scan.points}) > 1]


def _axis(scan: Scan, along: str | None) -> str:
    if not (varied := varied_couplings(scan)):
        raise InputError(f"{scan.path} varies no coupling, so there is nothing to reweight in")
    if along is None or along in varied:
        return along or varied[0]
    name = along if along in _SHAPES else next(iter(parse_vary({str(along): [1.0]}, scan.table)))
    if name not in varied:
        raise InputError(f"along must be a coupling that the scan varied ({', '.join(varied)}), not {name}")
    return name


def _gaps(family: ScanFamily, links: list[Link], place: str) -> list[str]:
    return [
        f"the points {family.along} = {low:.10g} and {high:.10g}{place} do not overlap enough "
        f"({link.overlap:.1%}, or {link.shared:.0f} measurements), so the curves have a gap: "
        "add points between them"
        for (low, high), link in zip(pairwise(family.couplings), links, strict=True)
        if not link.holds
    ]


def reweight_scan(
    scan: Scan,
    along: str | None,
    discard: int,
    loaded: list[list[RunResult]] | None = None,
    show: Callable[[int, int], None] | None = None,
) -> Reweighting:
    """`loaded` saves reading the runs again. `show` is told how many of the points have been passed."""
    axis = _axis(scan, along)
    if scan.runs(0)[0].sampler.algorithm == "cooling":
        raise InputError("cooling samples no distribution, so it cannot be reweighted")
    loaded = loaded or list(each_point(scan, discard))
    measured = [[run for run in runs if len(run.measured_at) > 1] for runs in loaded]
    apart = [name for name in scan.points[0] if name in _SHAPES or (name != axis and not scan.line)]
    groups: dict[tuple[Any, ...], list[int]] = {}
    for index, point in enumerate(scan.points):
        if measured[index]:
            groups.setdefault(tuple(point[name] for name in apart), []).append(index)

    slices, warnings, passed = [], [], count(1)
    total = sum(len({scan.points[index][axis] for index in indices}) for indices in groups.values())

    def passing() -> None:
        if show:
            show(next(passed), total)

    if idle := [index for index, runs in enumerate(measured) if not runs]:
        warnings.append(f"the points {idle} have too few measurements, and are left out")
    for values, indices in groups.items():
        fixed = dict(zip(apart, values, strict=True))
        if len({scan.points[index][axis] for index in indices}) < 2:
            warnings.append(f"only one value of {axis} is measured{_place(fixed)}, and is left out")
            continue
        family = ScanFamily(scan, axis, {index: measured[index] for index in indices})
        curves, links = reweighted(family, passing)
        slices.append(Slice(fixed, indices, curves))
        warnings += _gaps(family, links, _place(fixed))
    if not slices:
        raise InputError(
            f"reweighting needs measurements at two values of {axis} with the same lattice and N"
        )
    summary = summarise(scan, discard, loaded)
    return Reweighting(axis, slices, warnings + summary.warnings, summary)
