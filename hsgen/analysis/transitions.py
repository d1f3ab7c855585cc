"""The mean, susceptibility and Binder cumulant along a coupling, and the susceptibility's peak."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, nan
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import minimize_scalar

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, derived
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.multihistogram import Multihistogram, Overlap, neighbour_links
from hsgen.support.text import for_printing

QUANTITIES = ("mean", "susceptibility", "binder")
GRID_STEPS = 48
# A peak must stand this many errors above both ends of its curve.
PEAK_SIGMAS = 2.0
# Neighbours on the grid share this much of their weight, so that no narrow peak can lie between them.
GRID_OVERLAP = 0.7
MOST_GRID_STEPS = 400


class Theories(Protocol):
    """Theories along a coupling, and measurements made at some of its values."""

    # Those values, ascending, and the chains at each. The measurements are in this order. Chains that
    # sample a whole range under one weight count as one point, and the values are then its two ends.
    couplings: list[float]
    chains: list[list[Sampling]]
    names: list[str]
    volume: int

    def sampled_exponents(self) -> Series:
        """[point][measurement]: the logarithm of the weight with which each point was sampled."""

    def exponent(self, coupling: float) -> Series:
        """-S on each measurement."""

    def observable(self, name: str, coupling: float) -> Series:
        """Its value on each measurement; its definition may hold the coupling."""


class Peak(NamedTuple):
    """Where the susceptibility is largest, its value there, and the Binder cumulant's."""

    coupling: Estimate
    height: Estimate
    binder: Estimate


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


class _Linearised(NamedTuple):
    """The QUANTITIES, and their derivatives by the logarithm of each measurement's weight."""

    values: Series
    direct: Series


def _linearised(weights: Series, observable: Series, volume: int) -> _Linearised:
    mean = weights @ observable
    deviations = observable - mean
    spreads = volume * deviations**2
    susceptibility = weights @ spreads
    squares = (observable / np.abs(observable).max()) ** 2
    squares /= weights @ squares
    fourth = weights @ squares**2
    binder = (2 * fourth * (squares - 1) - (squares**2 - fourth)) / 3
    direct = weights * np.array([deviations, spreads - susceptibility, binder])
    return _Linearised(np.array([mean, susceptibility, 1 - fourth / 3]), direct)


class Stretch:
    """Points that overlap one after another, and the curves across them."""

    def __init__(
        self,
        family: Theories,
        exponents: Series,
        points: slice,
        measurements: slice,
        passing: Callable[[], None],
    ) -> None:
        self.family, self.measurements = family, measurements
        self.joined = Multihistogram(exponents[points, measurements], family.chains[points])
        couplings = family.couplings[points] if len(family.chains) > 1 else family.couplings
        steps = max(ceil(GRID_STEPS / (len(family.couplings) - 1)), 4)
        pieces = [np.linspace(low, high, steps, endpoint=False) for low, high in pairwise(couplings)]
        self.grid = self._refined(np.concatenate([*pieces, couplings[-1:]]).tolist())
        # Indexed by quantity, value or error, and coupling.
        self.bands = {name: np.empty((len(QUANTITIES), 2, len(self.grid))) for name in family.names}
        for index, coupling in enumerate(self.grid):
            if coupling in couplings:
                passing()
            weights = self.weights(coupling)
            for name, band in self.bands.items():
                values, direct = self._at(name, coupling, weights)
                band[:, :, index] = np.transpose([values, list(map(self.joined.error, direct))])

    def _refined(self, coarse: list[float]) -> Series:
        grid, ahead, weights = coarse[:1], coarse[:0:-1], self.weights(coarse[0])
        # A finer step is allowed only while the whole grid stays within its limit.
        while ahead:
            following = self.weights(ahead[-1])
            has_room = len(grid) + len(ahead) < MOST_GRID_STEPS
            if has_room and np.minimum(weights, following).sum() < GRID_OVERLAP:
                ahead.append((grid[-1] + ahead[-1]) / 2)
            else:
                grid.append(ahead.pop())
                weights = following
        return np.array(grid)

    def observable(self, name: str, coupling: float) -> Series:
        return self.family.observable(name, coupling)[self.measurements]

    def weights(self, coupling: float) -> Series:
        return self.joined.weights(self.family.exponent(coupling)[self.measurements])

    def susceptibility(self, name: str) -> Series:
        return self.bands[name][1, 0]

    def _at(self, name: str, coupling: float, weights: Series | None = None) -> _Linearised:
        weights = self.weights(coupling) if weights is None else weights
        with np.errstate(invalid="ignore"):
            return _linearised(weights, self.observable(name, coupling), self.family.volume)

    def _rivals(self, name: str, coupling: float, peak: _Linearised) -> bool:
        """Whether the susceptibility here may be as large as at the peak."""
        here = self._at(name, coupling)
        error = self.joined.error(peak.direct[1] - here.direct[1])
        return not peak.values[1] - here.values[1] > PEAK_SIGMAS * error

    def peak(self, name: str) -> Peak | None:
        """Around the largest value on the grid, which must be inside it."""
        top, grid, joined = int(self.susceptibility(name).argmax()), self.grid, self.joined
        step = 1e-2 * (grid[top + 1] - grid[top - 1])
        offset = minimize_scalar(
            lambda x: -self._at(name, grid[top] + x * step).values[1],
            bounds=(grid[[top - 1, top + 1]] - grid[top]) / step,
            options={"xatol": 1e-2},
        ).x
        below, centre, above = (self._at(name, grid[top] + (offset + x) * step) for x in (-1, 0, 1))
        curvature = (above.values[1] - 2 * centre.values[1] + below.values[1]) / step**2
        position = grid[top] + offset * step
        rivals = [coupling for coupling in grid if self._rivals(name, coupling, centre)]
        if not curvature < 0 or grid[0] in rivals or grid[-1] in rivals:
            return None
        # The slope is zero at the peak, so noise in the slope moves the peak by that over the curvature.
        coupling = joined.estimate(position, -(above.direct[1] - below.direct[1]) / (2 * step * curvature))
        # Noise can also put a narrow bump on a broad peak. A parabola's rivals end at 2·PEAK_SIGMAS errors.
        least = max((abs(rival - position) for rival in rivals), default=0.0) / (2 * PEAK_SIGMAS)
        coupling = derived(position, [(max(least / coupling.error, 1.0), coupling)])
        height, binder = (joined.estimate(centre.values[i], centre.direct[i]) for i in (1, 2))
        slope = (above.values[2] - below.values[2]) / (2 * step)
        return Peak(coupling, height, derived(binder.mean, [(1.0, binder), (slope, coupling)]))


def _curves(stretches: list[Stretch], name: str) -> Curves:
    grids, bands = [stretches[0].grid], [stretches[0].bands[name]]
    for before, after in pairwise(stretches):
        grids += [(before.grid[-1:] + after.grid[:1]) / 2, after.grid]
        bands += [np.full((len(QUANTITIES), 2, 1), nan), after.bands[name]]
    highest = max(stretches, key=lambda stretch: stretch.susceptibility(name).max())
    top = highest.susceptibility(name).argmax()
    if highest.grid[top] in (grids[0][0], grids[-1][-1]):
        peak, remark = None, "largest at the edge of the range"
    elif top in (0, len(highest.grid) - 1):
        peak, remark = None, "largest beside a gap"
    else:
        peak = highest.peak(name)
        remark = "" if peak else "no clear peak above both ends of the range"
    arrays = np.concatenate(bands, axis=2).reshape(2 * len(QUANTITIES), -1)
    return Curves(np.concatenate(grids), *arrays, peak=peak, remark=remark)  # type: ignore[misc]


def reweighted(
    family: Theories, passing: Callable[[], None] = lambda: None
) -> tuple[dict[str, Curves], list[Overlap], list[Stretch]]:
    """Each observable's curves, the links between neighbours, and the stretches between the weak links.

    `passing` is called once at each point.
    """
    counts = [sum(len(chain.updates) for chain in point) for point in family.chains]
    exponents, ends = family.sampled_exponents(), np.cumsum([0, *counts])
    links = neighbour_links(exponents, counts)
    breaks = [0, *(k for k, each in enumerate(links, 1) if not each.holds), len(counts)]
    stretches = [
        Stretch(family, exponents, slice(first, stop), slice(ends[first], ends[stop]), passing)
        for first, stop in pairwise(breaks)
    ]
    return {name: _curves(stretches, name) for name in family.names}, links, stretches
