"""What slices on lattices of several sizes say about an infinite volume, and what they lack."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from hsgen.analysis import scaling
from hsgen.analysis.crossings import BinderCrossing, Cumulant, common_crossing, crossings
from hsgen.analysis.estimates import Estimate, warned
from hsgen.analysis.scaling import CONTINUOUS, CROSSOVER, FIRST, Size
from hsgen.analysis.transitions import Curves, Peak, highest_stretch
from hsgen.generator.theory.paths import Shape, displacement
from hsgen.simulator.observables.observable import Quantity
from hsgen.support.text import Message
from hsgen.workflow.results import wording
from hsgen.workflow.results.checks import may_jump
from hsgen.workflow.results.doubts import mark_note, marked
from hsgen.workflow.results.run import RunResult
from hsgen.workflow.results.slices import Joined
from hsgen.workflow.results.volumes import LatticeFamily, families
from hsgen.workflow.settings.values import format_lattice

TITLE = "Infinite volume"
# Beyond this error of γ/ν, longer runs help more than another size.
VAGUE_GROWTH = 0.12
# A jump of fewer errors than this may be none.
JUMP_SIGMAS = 3.0
# A maximum within this share of the range from an end needs points beyond that end.
NEAR_EDGE = 0.25
TWO_SIZES = "two sizes do not show how far the coupling still moves with the size"
TWO_HEIGHTS = "two sizes do not show whether γ/ν still changes with the size"


@dataclass(frozen=True)
class InfiniteVolume:
    """The limit of one observable's peaks. `order` is "first", "continuous", "crossover" or None.

    `method` says where the `coupling` comes from, and `remark` why there is no order and what to add.
    `peaks` has that of the susceptibility for each length L, and `crossings` those of Binder's cumulant.
    """

    coupling: Estimate
    order: str | None
    gamma_over_nu: Estimate
    method: str
    remark: str
    peaks: dict[int, Peak]
    crossings: list[BinderCrossing]

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {
            "coupling": asdict(self.coupling),
            "gamma_over_nu": asdict(self.gamma_over_nu),
            "peaks": [{"L": length, **peak.to_json()} for length, peak in self.peaks.items()],
            "crossings": [
                {"L": list(x.lengths), "coupling": asdict(x.coupling), "binder": asdict(x.binder)}
                for x in self.crossings
            ],
        }


def _doubted(limit: InfiniteVolume, warning: str) -> InfiniteVolume:
    coupling, power = (warned(x, warning) for x in (limit.coupling, limit.gamma_over_nu))
    return replace(limit, coupling=coupling, order=None, gamma_over_nu=power, remark=Message(warning))


def _is_one_observable(name: str, run: RunResult, family: LatticeFamily) -> bool:
    """A line round a growing direction is another one on each lattice. Sectors of a symmetry have no peak."""
    theory, observable = run.settings.theory, run.settings.observables.describe(name)
    if observable.quantity is Quantity.MODULUS:
        return not any(name == f"polyakov_abs[{mu}]" for mu in family.growing)
    paths = (displacement(mean.path, theory.dimension) for mean in observable.means if not mean.anchored)
    winds = any(shift[mu] for shift in paths for mu in family.growing)
    return observable.holds_couplings or not (winds or may_jump(observable, theory))


def _advice_without_peak(curves: Curves, along: str) -> str:
    low, high = curves.coupling[[0, -1]]
    share = (curves.coupling[np.nanargmax(curves.susceptibility)] - low) / (high - low)
    if NEAR_EDGE < share < 1 - NEAR_EDGE:
        return f"{curves.remark}, so run for longer"
    beyond = high + (high - low) / 3 if share > 0.5 else low - (high - low) / 3
    return f"it is largest at or near the edge of the range, so add a point near {along} = {beyond:.4g}"


class _Sizes:
    """The slices of one family of lattices."""

    def __init__(self, family: LatticeFamily, slices: Mapping[Shape, Joined]) -> None:
        self._family, self._dimensions = family, len(family.growing)
        self._slices = {family.length(lattice): slices[lattice] for lattice in family.lattices}
        self._transitions = {length: x.part.phases.transition for length, x in self._slices.items()}
        first, *others = self._slices.values()
        self.names = [
            name
            for name in first.part.curves
            if all(name in x.part.curves for x in others) and _is_one_observable(name, first.run, family)
        ]

    def _sizes(self, name: str) -> list[Size]:
        """Those on which it has a peak."""
        return [
            Size(length, peak) for length, x in self._slices.items() if (peak := x.part.curves[name].peak)
        ]

    def _cumulants(self, name: str) -> list[Cumulant]:
        """A small lattice may have its peak beyond the range, and its cumulant serves all the same."""
        found = []
        for length, x in self._slices.items():
            stretch = highest_stretch(x.stretches, name)
            if len(stretch.grid) > 1 and not (x.part.phases.unmixed or name in x.part.phases.scarce):
                found.append(Cumulant(length, stretch, name))
        return found

    def _is_first_order(self, name: str, sizes: Sequence[Size]) -> bool:
        """The two largest have two phases, between which this row jumps, and their contrast does not fade."""
        before, last = (self._transitions[size.length] for size in sizes[-2:])
        if not (before and last and abs(last.jumps[name].mean) > JUMP_SIGMAS * last.jumps[name].error):
            return False
        parting = self._sizes(last.observable if last.observable in self.names else name)
        return len(parting) > 1 and scaling.grows_as_volume(scaling.growth(parting), self._dimensions)

    def _remark(self, sizes: Sequence[Size], power: Estimate, has_phases: bool) -> str:
        larger = f"add --vary lattice={self._family.next_lattice()}"
        if len(sizes) < 3:
            return f"two sizes cannot tell the order: {larger}"
        if power.error > VAGUE_GROWTH:
            return f"γ/ν is too uncertain to tell the order: run for longer, or {larger}"
        if has_phases:
            return f"there are two phases, but the peak does not clearly grow as the volume: {larger}"
        return f"the growth of the peak fits no order yet: {larger}"

    def _coupling(
        self, sizes: Sequence[Size], cumulants: Sequence[Cumulant], order: str | None
    ) -> tuple[Estimate, str]:
        if order == FIRST:
            found = {x.length: each.coupling for x in sizes if (each := self._transitions[x.length])}
            return scaling.limit_of(list(found), list(found.values()), [0, self._dimensions]), "equal weights"
        if order != CROSSOVER and (common := common_crossing(cumulants)):
            return warned(common[0], TWO_SIZES * (common[1] < 3)), "Binder crossings"
        # Only a peak that has stopped growing may have stopped moving.
        powers = sorted({1, 2, self._dimensions, *[0] * (order == CROSSOVER)})
        limit = scaling.limit_of([x.length for x in sizes], [x.peak.coupling for x in sizes], powers)
        return warned(limit, TWO_SIZES * (len(sizes) < 3)), "peaks"

    def _limit(self, name: str, sizes: Sequence[Size]) -> InfiniteVolume:
        power, later = (
            scaling.growth(sizes),
            [x for length, x in self._slices.items() if length >= sizes[-1].length],
        )
        has_phases = any(x.part.phases.transition or x.part.phases.unmixed for x in later)
        order = FIRST if self._is_first_order(name, sizes) else None
        order = order if has_phases else scaling.order_without_phases(sizes, power, self._dimensions)
        cumulants = self._cumulants(name)
        coupling, method = self._coupling(sizes, cumulants, order)
        remark = "" if order else self._remark(sizes, power, has_phases)
        peaks = {size.length: size.peak for size in sizes}
        coupling = warned(coupling, power.warning)
        power = warned(scaling.growth(sizes, in_the_limit=True), TWO_HEIGHTS * (len(sizes) < 3))
        return InfiniteVolume(coupling, order, power, method, Message(remark), peaks, crossings(cumulants))

    def limits(self) -> dict[str, InfiniteVolume]:
        """The plaquette's peak may hardly grow at a true transition, so another row overrules it."""
        found = {name: self._limit(name, sizes) for name in self.names if len(sizes := self._sizes(name)) > 1}
        if doubt := next((x.doubt for x in self._slices.values() if x.doubt), ""):
            return {name: _doubted(limit, doubt) for name, limit in found.items()}
        if not (telling := next((name for name, x in found.items() if x.order in (FIRST, CONTINUOUS)), None)):
            return found
        silent = (name for name, x in found.items() if x.order in (CROSSOVER, None))
        remark = Message(f"this row does not tell the order, but {telling} does")
        return found | {name: replace(found[name], order=None, remark=remark) for name in silent}

    def lacks(self, limits: Mapping[str, InfiniteVolume], along: str, hidden: Sequence[str]) -> Iterator[str]:
        """Of the shown rows that tell the order; or else of those with any peak; or else of one."""
        shown = [name for name in self.names if name not in hidden]
        telling = [name for name in shown if name in limits and limits[name].order]
        for name in telling or [name for name in shown if self._sizes(name)] or shown[-1:]:
            for x in self._slices.values():
                if not (x.part.curves[name].peak or x.part.phases.unmixed):
                    advice = _advice_without_peak(x.part.curves[name], along)
                    yield f"the infinite volume lacks a peak of {name}{wording.place(x.part.fixed)}: {advice}"


def infinite_volumes(
    slices: Sequence[Joined], along: str, hidden: Sequence[str]
) -> tuple[dict[str, InfiniteVolume], list[str]]:
    """The limits by observable, and warnings. With several families, each key also says of which it is."""
    by_others: dict[tuple[tuple[str, Any], ...], dict[Shape, Joined]] = {}
    for each in slices:
        key = tuple(item for item in each.part.fixed.items() if item[0] != "lattice")
        by_others.setdefault(key, {})[each.run.settings.theory.lattice] = each
    found, warnings = dict[str, InfiniteVolume](), list[str]()
    for key, own in by_others.items():
        others, sorted_out = dict(key) if len(by_others) > 1 else {}, families(own)
        for family in sorted_out:
            sizes = _Sizes(family, own)
            place = wording.place(others | ({"lattice": family.pattern} if len(sorted_out) > 1 else {}))
            limits = sizes.limits()
            found |= {name + place: limit for name, limit in limits.items()}
            warnings += sizes.lacks(limits, along, hidden)
        kept = {lattice for family in sorted_out for lattice in family.lattices}
        if kept and (odd := [format_lattice(lattice) for lattice in own if lattice not in kept]):
            warnings.append(
                f"the infinite volume{wording.place(others)} leaves out {', '.join(odd)}, "
                "whose shape is unlike that of the other lattices"
            )
    return found, warnings


def appendix(limits: Mapping[str, InfiniteVolume], along: str) -> wording.Appendix:
    table = [["observable", along, "from", "order", "γ/ν"]]
    notes = []
    for name, x in limits.items():
        table.append([name, marked(x.coupling), x.method, x.order or "unknown", marked(x.gamma_over_nu)])
        crossings = ", ".join(
            f"{each.coupling} for L = {each.lengths[0]} and {each.lengths[1]}" for each in x.crossings
        )
        notes += [f"{name}: Binder's cumulants cross at {crossings}."] * bool(crossings)
        texts = dict.fromkeys([x.remark, x.coupling.warning, x.gamma_over_nu.warning])
        notes += [f"{name}: {text}." for text in texts if text]
    method = "The peak of the susceptibility grows as L^(γ/ν). The errors include the choice of fit."
    return wording.Appendix(TITLE, table, [f"{method} {mark_note(table)}".strip(), *notes])
