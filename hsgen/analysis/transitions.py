"""The mean, susceptibility and Binder cumulant along a coupling, and the susceptibility's peak."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from itertools import chain, pairwise
from math import ceil, nan
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.bands import Bands, Noise
from hsgen.analysis.estimates import Estimate, derived
from hsgen.analysis.moments import BINDER, QUANTITIES, SUSCEPTIBILITY, Moments
from hsgen.analysis.multihistogram import Multihistogram, Overlap, neighbour_overlaps
from hsgen.analysis.theories import Theories
from hsgen.support.text import for_printing

GRID_STEPS = 48
# A peak must stand this many errors above both ends of its curve.
PEAK_SIGMAS = 2.0
# Neighbours on the grid share this much of their weight, so that no narrow peak can lie between them.
GRID_OVERLAP = 0.7
MOST_GRID_STEPS, MOST_STEPS_FOR_A_SOURCE = 400, 8
# The shape of a distribution is judged from so many measurements at most.
MOST_SAMPLED = 2**18


class Peak(NamedTuple):
    """Where the susceptibility is largest, its value there, and the Binder cumulant's."""

    coupling: Estimate
    height: Estimate
    binder: Estimate

    def to_json(self) -> dict[str, Any]:
        return {name: asdict(each) for name, each in self._asdict().items()}


@dataclass(frozen=True, repr=False)
class Curves:
    """Arrays along `coupling`, with a NaN where points do not overlap. `remark` says why there is no peak.

    The susceptibility is V(⟨O²⟩ - ⟨O⟩²), and the Binder cumulant 1 - ⟨O⁴⟩/(3⟨O²⟩²).
    """

    coupling: Series
    mean: Series
    mean_error: Series
    susceptibility: Series
    susceptibility_error: Series
    binder: Series
    binder_error: Series
    peak: Peak | None
    remark: str

    def arrays(self) -> dict[str, Series]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    @for_printing
    def __repr__(self) -> str:
        peak = f"peak at {self.peak.coupling}" if self.peak else f"no peak: {self.remark}"
        return f"<Curves: {', '.join(self.arrays())} at {len(self.coupling)} couplings; {peak}>"


def _knots(theories: Theories) -> list[float]:
    """The couplings of the sources, or the ends of what they cover."""
    if spans := [end for source in theories.sources for end in source.span or ()]:
        return [min(spans), max(spans)]
    return [source.coupling for source in theories.sources]


class Stretch:
    """Sources that overlap one after another, and the curves across them.

    `bands` are [quantity][value or error][coupling]. A peak lies round the largest value on the grid.
    `intervals` is the number of those between the knots of all stretches together.
    """

    def __init__(self, theories: Theories, intervals: int) -> None:
        self.theories, self.joined = theories, Multihistogram(theories)
        knots, steps = _knots(theories), ceil(GRID_STEPS / intervals)
        knots = [*knots[: -1 : ceil(intervals / GRID_STEPS)], knots[-1]]
        pieces = [np.linspace(low, high, steps, endpoint=False) for low, high in pairwise(knots)]
        self.grid = self._refined(np.concatenate([*pieces, knots[-1:]]).tolist())
        self.bands: dict[str, Series] = {}
        self.peaks: dict[str, Peak | None] = {}
        self._moments: dict[str, Moments] = {}
        errors = Bands(self.joined, self.grid)
        for name in theories.observables:
            self._add(name, errors)

    def _refined(self, coarse: list[float]) -> Series:
        joined, most = self.joined, max(MOST_GRID_STEPS, MOST_STEPS_FOR_A_SOURCE * len(self.theories.sources))
        grid, ahead, weights = coarse[:1], coarse[:0:-1], joined.weights(coarse[0])
        # A finer step is allowed only while the whole grid stays within its limit.
        while ahead:
            following, has_room = joined.weights(ahead[-1]), len(grid) + len(ahead) < most
            if has_room and np.minimum(weights, following) @ joined.cells.counts < GRID_OVERLAP:
                ahead.append((grid[-1] + ahead[-1]) / 2)
            else:
                grid.append(ahead.pop())
                weights = following
        return np.array(grid)

    def _add(self, name: str, errors: Bands) -> None:
        moments = self._moments[name] = Moments(
            self.joined, self.theories.observables[name], self.theories.volume
        )
        points = list(map(moments.at, self.grid, errors.weights.T))
        noises = errors.noises(moments, points)
        values = np.transpose([point.values for point in points])
        widths = errors.errors(list(chain.from_iterable(noises))).reshape(len(points), -1).T
        self.bands[name] = np.stack([values, widths], axis=1)
        is_inside = 0 < self.susceptibility(name).argmax() < len(self.grid) - 1
        of_heights = [own[SUSCEPTIBILITY] for own in noises]
        self.peaks[name] = self._peak(name, moments, errors, of_heights) if is_inside else None

    def susceptibility(self, name: str) -> Series:
        return self.bands[name][SUSCEPTIBILITY, 0]

    def sample(self, values: np.ndarray, coupling: float) -> tuple[np.ndarray, Series]:
        """Some of these values of the measurements, and their weights at this coupling."""
        weights, cells = self.joined.weights(coupling), self.joined.cells.of
        kept = np.flatnonzero((weights > 1e-9 * weights.max())[cells])
        kept = kept[:: ceil(len(kept) / MOST_SAMPLED)]
        return values[kept], weights[cells[kept]] / weights[cells[kept]].sum()

    def binder(self, name: str, coupling: float) -> Estimate:
        moments = self._moments[name]
        point = moments.at(coupling)
        return self.joined.estimate(point.values[BINDER], moments.direct(point, BINDER))

    def _rivals(
        self, name: str, height: float, at_peak: list[Series], errors: Bands, noises: list[Noise]
    ) -> list[float]:
        """The couplings of the grid at which the susceptibility may be as large as at the peak."""
        values, widths = self.bands[name][SUSCEPTIBILITY]
        # The error of a difference is at most the sum of the two.
        near = np.flatnonzero(~(height - values > PEAK_SIGMAS * (errors.errors([at_peak]) + widths)))
        differences = [
            [top if own is None else top - own for top, own in zip(at_peak, noises[k], strict=True)]
            for k in near
        ]
        return self.grid[near[~(height - values[near] > PEAK_SIGMAS * errors.errors(differences))]].tolist()

    def _peak(self, name: str, moments: Moments, errors: Bands, noises: list[Noise]) -> Peak | None:
        top, grid, joined = int(self.susceptibility(name).argmax()), self.grid, self.joined
        step = 1e-2 * (grid[top + 1] - grid[top - 1])
        offset = minimize_scalar(
            lambda x: -moments.at(grid[top] + x * step).values[SUSCEPTIBILITY],
            bounds=(grid[[top - 1, top + 1]] - grid[top]) / step,
            options={"xatol": 1e-2},
        ).x
        below, centre, above = (moments.at(grid[top] + (offset + x) * step) for x in (-1, 0, 1))
        curvature = (above.values - 2 * centre.values + below.values)[SUSCEPTIBILITY] / step**2
        position, influences = centre.coupling, joined.influences(moments.direct(centre, SUSCEPTIBILITY))
        rivals = self._rivals(
            name, centre.values[SUSCEPTIBILITY], errors.noise_of(influences), errors, noises
        )
        if not curvature < 0 or grid[0] in rivals or grid[-1] in rivals:
            return None
        height = joined.estimate_with(centre.values[SUSCEPTIBILITY], influences)
        del influences
        # The slope is zero at the peak, so noise in the slope moves the peak by that over the curvature.
        direct = moments.direct(below, SUSCEPTIBILITY)
        direct -= moments.direct(above, SUSCEPTIBILITY)
        coupling = position + joined.estimate(0.0, direct) / (2 * step * curvature)
        # Noise can also put a narrow bump on a broad peak. A parabola's rivals end at 2·PEAK_SIGMAS errors.
        least = max((abs(rival - position) for rival in rivals), default=0.0) / (2 * PEAK_SIGMAS)
        coupling = derived(position, [(max(least / coupling.error, 1.0), coupling)])
        binder = joined.estimate(centre.values[BINDER], moments.direct(centre, BINDER))
        slope = (above.values - below.values)[BINDER] / (2 * step)
        return Peak(coupling, height, derived(binder.mean, [(1.0, binder), (slope, coupling)]))


def highest_stretch(stretches: Sequence[Stretch], name: str) -> Stretch:
    """That in which this observable's susceptibility is largest."""
    return max(stretches, key=lambda stretch: stretch.susceptibility(name).max())


def _curves(stretches: list[Stretch], name: str) -> Curves:
    grids, bands = [stretches[0].grid], [stretches[0].bands[name]]
    for before, after in pairwise(stretches):
        grids += [(before.grid[-1:] + after.grid[:1]) / 2, after.grid]
        bands += [np.full((len(QUANTITIES), 2, 1), nan), after.bands[name]]
    highest = highest_stretch(stretches, name)
    top = highest.susceptibility(name).argmax()
    if highest.grid[top] in (grids[0][0], grids[-1][-1]):
        peak, remark = None, "largest at the edge of the range"
    elif top in (0, len(highest.grid) - 1):
        peak, remark = None, "largest beside a gap"
    else:
        peak = highest.peaks[name]
        remark = "" if peak else "no clear peak above both ends of the range"
    arrays = np.concatenate(bands, axis=2).reshape(2 * len(QUANTITIES), -1)
    return Curves(np.concatenate(grids), *arrays, peak=peak, remark=remark)  # type: ignore[misc]


def reweighted(theories: Theories) -> tuple[dict[str, Curves], list[Overlap], list[Stretch]]:
    """Each observable's curves, the overlaps of neighbours, and the stretches between the weak overlaps."""
    overlaps, intervals = neighbour_overlaps(theories), len(_knots(theories)) - 1
    breaks = [0, *(k for k, each in enumerate(overlaps, 1) if not each.holds), len(theories.sources)]
    stretches = [Stretch(theories.of_sources(first, stop), intervals) for first, stop in pairwise(breaks)]
    return {name: _curves(stretches, name) for name in theories.observables}, overlaps, stretches
