"""Finds the range of a coupling in which two phases coexist, nearest to its stated value.

Each round runs `Probes` on a grid of couplings. The next grid covers the stretch where hot and cold starts
stay apart or X jumps, or else where X rises most steeply. A stretch at the grid's edge is followed outwards.
"""

from collections.abc import Callable
from math import ceil, floor, log10, sqrt
from typing import NamedTuple

import numpy as np

from hsgen.errors import InputError
from hsgen.simulator.tempering.probes import COUPLINGS, Probes, Response

FIRST_UPDATES, UPDATES = 60, 240
MOST_ROUNDS, MOST_WIDENINGS = 10, 4
# Two phases lie so many standard deviations of X apart.
APART = 4.0
# A hot start sheds its last defects slowly. So a gap under this share of the largest is no phase.
LEAST_GAP_SHARE = 0.4
# The range's width times the rise of X across it. That is the logarithm of the factor by which the odds of
# the two ends change, so that each end is firmly in its own phase.
LEAST_LOG_ODDS = 30.0


class FoundRange(NamedTuple):
    """It holds the stated value. A walker takes about `crossing` updates to get from end to end."""

    low: float
    high: float
    has_two_phases: bool
    crossing: float


class _Stretch(NamedTuple):
    """From one index of the grid to another. An index beyond the grid says that it goes on there."""

    first: int
    last: int
    has_two_phases: bool


def _stretch(response: Response, stated: float) -> _Stretch:
    grid, lower, upper, widths, _ = response
    gaps, width = upper - lower, np.maximum(widths[:-1], widths[1:])
    # Within one phase, X rises by its variance times the change of the coupling.
    jumps = lower[1:] - upper[:-1] - 2 * np.diff(grid) * width**2
    least = LEAST_GAP_SHARE * max(gaps.max(), jumps.max())
    is_apart = gaps > np.maximum(APART * widths, least)
    # One entry for each interval, those beyond the two ends included.
    has_jump = np.pad(jumps > np.maximum(APART * width, least), 1)
    is_marked = has_jump | np.pad(is_apart, (0, 1)) | np.pad(is_apart, (1, 0))
    if not is_marked.any():
        steepest = int(np.diff(lower + upper).argmax())
        return _Stretch(steepest - 1, steepest + 2, False)
    bounds = np.flatnonzero(np.diff(np.pad(is_marked, 1).astype(int))).reshape(-1, 2) - 1
    ends = grid[np.clip(bounds, 0, COUPLINGS - 1)]
    first, last = bounds[np.maximum(ends[:, 0] - stated, stated - ends[:, 1]).argmin()].tolist()
    return _Stretch(first, last, True)


def _reachable(probes: Probes, coupling: float) -> float:
    """This value, or one nearer to the stated one if the action is not bounded there."""
    try:
        probes.tempering.check_bounded(probes.theory, coupling)
    except InputError:
        return _reachable(probes, (coupling + probes.tempering.stated) / 2)
    return coupling


def _found(response: Response, first: int, last: int, stated: float, has_two_phases: bool) -> FoundRange:
    """The ends are rounded outwards, to two digits of the width."""
    grid, means = response.couplings, (response.lower + response.upper) / 2
    low, high = min(grid[first], stated), max(grid[last], stated)
    digits = 1 - floor(log10(grid[last] - grid[first]))
    rise = means[last] - means[first]
    # Between the stretch and a stated value outside it, X rises as within one phase.
    rise += (grid[first] - low) * response.widths[first] ** 2 + (high - grid[last]) * response.widths[
        last
    ] ** 2
    low, high = (
        round(floor(low * 10**digits) / 10**digits, digits),
        round(ceil(high * 10**digits) / 10**digits, digits),
    )
    return FoundRange(min(low, stated), max(high, stated), has_two_phases, float(rise / response.step) ** 2)


def find_range(probes: Probes, look: Callable[[], None]) -> FoundRange:
    """Without two phases, it is the range in which X changes fastest."""
    name, stated = probes.tempering.name, probes.tempering.stated
    width = probes.response(np.full(COUPLINGS, stated), FIRST_UPDATES, look).widths.min()
    if not width > 0:
        raise InputError(f"no range of {name} can be found, since the term that it multiplies never changes")
    # This change of the coupling alters the weight of one site by a factor of about e.
    reach = float(f"{sqrt(probes.theory.volume) / width:.2g}")
    low, high, widenings, seen = stated - reach, stated + reach, 0, [stated]
    has_two_phases = False
    for number in range(1, MOST_ROUNDS + 1):
        grid = np.linspace(_reachable(probes, low), _reachable(probes, high), COUPLINGS)
        response, seen = probes.response(grid, UPDATES, look), [*seen, grid[0], grid[-1]]
        first, last, is_split = _stretch(response, stated)
        has_two_phases, span = has_two_phases or is_split, grid[-1] - grid[0]
        # An edge within an earlier grid is known to hold.
        goes_down, goes_up = first < 0 and grid[0] == min(seen), last >= COUPLINGS and grid[-1] == max(seen)
        first, last = max(first, 0), min(last, COUPLINGS - 1)
        if goes_down or goes_up:
            if (widenings := widenings + 1) > MOST_WIDENINGS:
                break
            low, high = grid[first] - span * goes_down, grid[last] + span * goes_up
            continue
        while last - first < COUPLINGS - 1:
            if (grid[last] - grid[first]) * (response.upper[last] - response.lower[first]) > LEAST_LOG_ODDS:
                break
            first, last = max(first - 1, 0), min(last + 1, COUPLINGS - 1)
        if 2 * (last - first) >= COUPLINGS or number == MOST_ROUNDS:
            return _found(response, first, last, stated, has_two_phases)
        low, high = grid[first], grid[last]
    finding = "hot and cold starts stay apart up to the edge" if is_split else "there is no transition"
    raise InputError(
        f"no range of {name} was found: from {min(seen):.3g} to {max(seen):.3g}, {finding}. "
        f"Give one, like --temper {name}=LOW:HIGH"
    )
