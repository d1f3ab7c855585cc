"""A scan's points, or the walkers of a tempered range, joined along a coupling."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from itertools import count, pairwise
from math import hypot
from typing import Any

import numpy as np

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.multihistogram import Overlap
from hsgen.analysis.phases import FEWEST_PASSAGES, Transition
from hsgen.analysis.transitions import Curves, Peak, reweighted
from hsgen.errors import InputError
from hsgen.simulator.planning.choices import COLD, HOT
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.results import wording
from hsgen.workflow.results.family import RangeFamily, ScanFamily
from hsgen.workflow.results.phases import Bracket, Phases, phases_of
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan import ScanResult, each_point, summarise
from hsgen.workflow.results.scan_point import ScanPoint, pooled_point
from hsgen.workflow.settings.scan import parse_vary, varied_name

# These change the space of fields, not the weights in it.
_SHAPES = ("N", "lattice")
# A curve that is this many errors from one of its own points does not describe them.
MISS_SIGMAS = 5.0
# For each walker.
FEWEST_MEASUREMENTS = 4


@dataclass(frozen=True)
class Slice:
    """The points that differ only in what is reweighted, and the curves of each observable."""

    fixed: wording.Couplings
    points: list[int]
    curves: dict[str, Curves]
    phases: Phases

    def __getitem__(self, index: int) -> Any:
        """Programs may unpack a slice into these three."""
        return (self.fixed, self.points, self.curves)[index]


@dataclass(frozen=True, repr=False)
class Reweighting(wording.Tabulated):
    """`curves` and `peaks` have an entry for each observable.

    If anything else was varied, each of its values has a slice of its own, and the keys are like
    "chi[F] at lattice = 8x8x8x2". `transition` and `bracket` are then those of the first slice that has one.
    For a tempered run, `scan` has one point: the theory as it was stated.
    """

    along: str
    slices: list[Slice]
    warnings: list[str]
    scan: ScanResult
    is_range: bool = False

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

        slices = [{"fixed": part.fixed, **_phases_json(part.phases)} for part in self.slices]
        return {
            "along": self.along,
            "peaks": {name: peak and asdict(peak) for name, peak in self.peaks.items()},
            **_phases_json(Phases(self.transition, bracket=self.bracket)),
            **({"slices": slices} if len(slices) > 1 else {}),
            "warnings": self.warnings,
            "discard": self.scan.discard,
            "curves": {name: entry(curves) for name, curves in self.curves.items()},
        }

    def headlines(self) -> list[str]:
        points = [self.scan.points[index] for part in self.slices for index in part.points]
        values = [point.couplings[self.along] for point in points]
        if self.is_range:
            values = next(iter(self.curves.values())).coupling.tolist()
        parts = [
            f"{self.along} from {wording.setting(min(values))} to {wording.setting(max(values))}",
            "" if self.is_range else f"{len(points)} points",
            f"{sum(point.measurements for point in points)} measurements",
            wording.discard_phrase(self.scan.discard),
        ]
        found = [
            f"first-order transition{_place(part.fixed)}: the phases have equal weight at "
            f"{self.along} = {transition.coupling}, after {transition.passages} passages "
            f"of {transition.observable}"
            for part in self.slices
            if (transition := part.phases.transition)
        ]
        title = f"{'Run' if self.is_range else 'Scan'} {self.scan.out}, reweighted"
        return [title, ", ".join(filter(None, parts)), *found]

    def table(self) -> wording.Table:
        rows = [[*self.slices[0].fixed, "observable", f"peak at {self.along}", "susceptibility", "Binder"]]
        rows[0] += ["jump"] * bool(self.transition)
        for part in self.slices:
            for name, curves in part.curves.items():
                if name not in self.scan.unasked:
                    found = curves.peak or [f"none: {curves.remark}", *["-"] * (len(Peak._fields) - 1)]
                    rows.append([*map(wording.setting, part.fixed.values()), name, *map(str, found)])
                    jumps = part.phases.transition.jumps if part.phases.transition else {}
                    rows[-1] += [str(jumps.get(name, "-"))] * bool(self.transition)
        return rows

    def footnote(self) -> str:
        return "At the peak of the susceptibility V(⟨O²⟩ − ⟨O⟩²). Binder's cumulant is 1 − ⟨O⁴⟩/(3⟨O²⟩²)."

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


def _place(fixed: wording.Couplings) -> str:
    return f" at {wording.settings_line(fixed)}" if fixed else ""


def varied_couplings(scan: Scan) -> list[str]:
    names = [name for name in scan.points[0] if name not in (*_SHAPES, "start")]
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


def _gaps(family: ScanFamily, links: list[Overlap], place: str) -> list[str]:
    return [
        f"the points {family.along} = {low:.10g} and {high:.10g}{place} do not overlap enough "
        f"({link.overlap:.1%}, or {link.shared:.0f} measurements), so the curves have a gap: "
        "add points between them"
        for (low, high), link in zip(pairwise(family.couplings), links, strict=True)
        if not link.holds
    ]


def _withheld(curves: dict[str, Curves], phases: Phases) -> dict[str, Curves]:
    remark = "the phases have not mixed" if phases.unmixed else "the chains cross it too rarely"
    doubted = (name for name in curves if phases.unmixed or (curves[name].peak and name in phases.scarce))
    return curves | {name: replace(curves[name], peak=None, remark=remark) for name in doubted}


def _unmixed(phases: Phases, along: str, place: str, advice: str) -> list[str]:
    if not (found := phases.unmixed):
        return []
    low, high = phases.bracket or (None, None)
    bounds = [f"{word} {end:.10g}" for word, end in (("above", low), ("below", high)) if end is not None]
    where = f"The transition lies at {along} {' and '.join(bounds)}. " if bounds else ""
    return [
        f"there are two phases{place}, with {found.name} near {found.sides.low:.3g} and "
        f"{found.sides.high:.3g}, "
        f"but only {found.passages} passages to and fro between them, of the {FEWEST_PASSAGES} needed. So no "
        f"peak is given, and the curves are wrong wherever both phases can last. {where}{advice}"
    ]


def _misses(part: Slice, points: list[ScanPoint], along: str) -> list[str]:
    """Whatever the cause, a curve must pass through the points that it was made from."""
    missed: dict[float, None] = {}
    for point in (points[index] for index in part.points):
        for name in part.curves.keys() & point.observables.keys():
            curves, own, coupling = part.curves[name], point.observables[name], point.couplings[along]
            mean, error = (np.interp(coupling, curves.coupling, x) for x in (curves.mean, curves.mean_error))
            if not own.warning and abs(mean - own.mean) > MISS_SIGMAS * hypot(error, own.error):
                missed[coupling] = None
    values = ", ".join(f"{coupling:.10g}" for coupling in missed)
    text = (
        f"the curves{_place(part.fixed)} miss their own points at {along} = {values}, so some chain is "
        "not in equilibrium: trust neither"
    )
    return [text] * bool(missed)


def reweight_run(run: RunResult, along: str | None = None, discard: int = 0) -> Reweighting:
    settings, tempering = run.settings, run.settings.tempering
    if not tempering or tempering.kind != RANGE:
        raise InputError(
            f"{settings.out} is a run at one coupling: reweighting needs a scan, or a run with --temper NAME"
        )
    name = tempering.name
    if along and name != varied_name(str(along), [name] * ("[" not in name), settings.theory.dimension):
        raise InputError(f"along must be the coupling that was tempered, {name}, not {along}")
    if (given := len(run.measured_at)) < (needed := FEWEST_MEASUREMENTS * run.tempering["rungs"]):
        raise InputError(f"reweighting needs {needed} measurements, and {settings.out} has {given}")
    curves, _, stretches = reweighted(RangeFamily(run))
    phases = phases_of(stretches, [(tempering.stated, run)])._replace(bracket=None)
    point, _ = pooled_point({name: tempering.stated}, [run], settings.theory.volume)
    hidden = [each for each in run.observables if settings.observables.describe(each).routine]
    summary = ScanResult([point], False, run.status, run.warnings, str(settings.out), discard, hidden)
    warnings = _unmixed(phases, name, "", "Run for longer, or narrow the range") + run.warnings
    return Reweighting(name, [Slice({}, [0], _withheld(curves, phases), phases)], warnings, summary, True)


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
    joined = set(scan.points[0]) - set(_SHAPES) if scan.line else {axis, "start"}
    apart = [name for name in scan.points[0] if name not in joined]
    if scan.runs(0)[0].theory.frozen and any(x.get("start", COLD) not in (COLD, HOT) for x in scan.points):
        # Such a start sets the frozen links, and so chooses the theory.
        apart.append("start")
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
        curves, links, stretches = reweighted(family, passing)
        phases = phases_of(stretches, family.runs)
        slices.append(Slice(fixed, indices, _withheld(curves, phases), phases))
        advice = f"To find it, run with --temper {axis}"
        warnings += _unmixed(phases, axis, _place(fixed), advice) + _gaps(family, links, _place(fixed))
    if not slices:
        raise InputError(
            f"reweighting needs measurements at two values of {axis} with the same lattice and N"
        )
    summary = summarise(scan, discard, loaded)
    for part in (part for part in slices if not part.phases.unmixed):
        warnings += _misses(part, summary.points, axis)
    return Reweighting(axis, slices, warnings + summary.warnings, summary)
