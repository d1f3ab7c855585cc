"""Reweights the points of a study that differ in one coupling alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from math import hypot
from typing import Any, NamedTuple

import numpy as np

from hsgen.analysis.estimates import warned
from hsgen.analysis.multihistogram import Overlap
from hsgen.analysis.phases import FEWEST_PASSAGES
from hsgen.analysis.theories import Theories
from hsgen.analysis.transitions import Curves, Peak, Stretch, reweighted
from hsgen.simulator.planning.tempering import RANGE
from hsgen.workflow.results import wording
from hsgen.workflow.results.family import Placed, plain_theories, tempered_theories
from hsgen.workflow.results.phases import Phases, phases_of
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.scan_point import ScanPoint
from hsgen.workflow.results.tempering import FEW_TRIPS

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


class Joined(NamedTuple):
    """A slice, with the `stretches` that can work out more of it. `run` is one of its runs.

    `doubt` is the reason to trust none of its curves, or empty.
    """

    part: Slice
    stretches: list[Stretch]
    run: RunResult
    is_range: bool
    warnings: list[str]
    doubt: str = ""


def measurements_needed(run: RunResult) -> int:
    """To reweight its range."""
    return FEWEST_MEASUREMENTS * run.tempering["rungs"] if "tempering" in run.parts else FEWEST_MEASUREMENTS


def _is_usable_range(run: RunResult, along: str) -> bool:
    tempering = run.settings.tempering
    if not tempering or (tempering.kind, tempering.name) != (RANGE, along):
        return False
    return len(run.measured_at) >= measurements_needed(run)


def _gaps(theories: Theories, overlaps: list[Overlap], along: str, place: str) -> list[str]:
    spans = [source.span or (source.coupling, source.coupling) for source in theories.sources]
    return [
        f"the points {along} = {low:.10g} and {high:.10g}{place} do not overlap enough "
        f"({link.overlap:.1%}, or {link.shared:.0f} measurements), so the curves have a gap: "
        "add points between them"
        for ((_, low), (high, _)), link in zip(pairwise(spans), overlaps, strict=True)
        if not link.holds
    ]


def _withheld(curves: dict[str, Curves], phases: Phases) -> dict[str, Curves]:
    remark = "the phases have not mixed" if phases.unmixed else "the chains cross it too rarely"
    doubted = (name for name in curves if phases.unmixed or (curves[name].peak and name in phases.scarce))
    return curves | {name: replace(curves[name], peak=None, remark=remark) for name in doubted}


def _unmixed(phases: Phases, along: str, place: str, is_range: bool) -> list[str]:
    if not (found := phases.unmixed):
        return []
    low, high = phases.bracket or (None, None)
    bounds = [f"{word} {end:.10g}" for word, end in (("above", low), ("below", high)) if end is not None]
    where = f"The transition lies at {along} {' and '.join(bounds)}. " if bounds else ""
    advice = "Run for longer, or narrow the range" if is_range else f"To find it, run with --temper {along}"
    return [
        f"there are two phases{place}, with {found.name} near {found.sides.low:.3g} and "
        f"{found.sides.high:.3g}, "
        f"but only {found.passages} passages to and fro between them, of the {FEWEST_PASSAGES} needed. So no "
        f"peak is given, and the curves are wrong wherever both phases can last. {where}{advice}"
    ]


def _miss_of(part: Slice, points: list[ScanPoint], along: str) -> str:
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
        f"the curves{wording.place(part.fixed)} miss their own points at {along} = {values}, so some chain "
        "is not in equilibrium: trust neither"
    )
    return text * bool(missed)


def _with_warnings(part: Slice, warning_at: Callable[[str, float], str]) -> Slice:
    """On its peaks and its transition, by observable and coupling."""
    curves, phases = dict(part.curves), part.phases
    for name, own in part.curves.items():
        if own.peak:
            warning = warning_at(name, own.peak.coupling.mean)
            curves[name] = replace(own, peak=Peak(*(warned(x, warning) for x in own.peak)))
    if found := phases.transition:
        warning = warning_at(found.observable, found.coupling.mean)
        jumps = {name: warned(jump, warning) for name, jump in found.jumps.items()}
        found = found._replace(coupling=warned(found.coupling, warning), jumps=jumps)
    return replace(part, curves=curves, phases=phases._replace(transition=found))


def checked(joined: Joined, points: list[ScanPoint], along: str) -> Joined:
    """Of plain runs. A peak has the warning of the point nearest to it, unless the curves miss a point."""
    if joined.is_range or joined.part.phases.unmixed:
        return joined
    miss, own = _miss_of(joined.part, points, along), [points[index] for index in joined.part.points]

    def warning_at(name: str, coupling: float) -> str:
        nearest = min(own, key=lambda point: abs(point.couplings[along] - coupling))
        return miss or (nearest.observables[name].warning if name in nearest.observables else "")

    warnings = [*joined.warnings, *filter(None, [miss])]
    return joined._replace(part=_with_warnings(joined.part, warning_at), warnings=warnings, doubt=miss)


def _doubt_of_ranges(placed: Sequence[Placed]) -> str:
    """Walkers that do not cross their range say nothing about its far parts."""
    return next((x.text for _, run in placed for x in run.causes if x.brief == FEW_TRIPS), "")


def join(along: str, fixed: wording.Couplings, points: list[int], placed: Sequence[Placed]) -> Joined | None:
    """None if the runs have only one value of the coupling.

    Tempered ranges are used alone, since a plain chain there may be stuck.
    """
    ranges = [(couplings, run) for couplings, run in placed if _is_usable_range(run, along)]
    couplings, place, warnings = {x[along] for x, _ in placed}, wording.place(fixed), []
    if is_range := bool(ranges):
        if len(ranges) < len(placed):
            warnings.append(f"the plain runs{place} are left out, since others are tempered in {along}")
        placed, theories = ranges, tempered_theories([run for _, run in ranges])
    elif len(couplings) > 1:
        theories = plain_theories(along, placed)
    else:
        return None
    curves, overlaps, stretches = reweighted(theories)
    phases = phases_of(stretches, sorted(((x[along], run) for x, run in placed), key=lambda pair: pair[0]))
    phases = phases._replace(bracket=None) if is_range else phases
    warnings += _unmixed(phases, along, place, is_range) + _gaps(theories, overlaps, along, place)
    doubt = _doubt_of_ranges(ranges)
    part = _with_warnings(Slice(fixed, points, _withheld(curves, phases), phases), lambda *_: doubt)
    return Joined(part, stretches, placed[0][1], is_range, warnings, doubt)
