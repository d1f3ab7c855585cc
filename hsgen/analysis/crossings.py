"""Where Binder's cumulants of several sizes cross. At a continuous transition they do so at its coupling."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fits import FitChoice, averaged, candidates
from hsgen.analysis.moments import BINDER
from hsgen.analysis.scaling import CORRECTION
from hsgen.analysis.transitions import Stretch

# Two curves only merge if the error of their crossing is over this share of the range.
VAGUE = 0.25


class BinderCrossing(NamedTuple):
    """The coupling at which the cumulants of two sizes are equal, and their value there."""

    lengths: tuple[int, int]
    coupling: Estimate
    binder: Estimate


class Cumulant:
    """Of one observable on one lattice. `curve` is smooth, and `at` gives estimates."""

    def __init__(self, length: int, stretch: Stretch, name: str) -> None:
        self.length, self.grid = length, stretch.grid
        self.curve = CubicSpline(self.grid, np.nan_to_num(stretch.bands[name][BINDER, 0]))
        self.at = cache(lambda coupling: stretch.binder(name, coupling))
        self.centre = self.grid[stretch.susceptibility(name).argmax()]

    def slope(self, coupling: float) -> float:
        return float(self.curve(coupling, 1))


def _meeting(small: Cumulant, large: Cumulant) -> float | None:
    """Of the couplings at which the larger lattice's curve crosses more steeply, that nearest to its peak."""
    grid = np.union1d(small.grid, large.grid)
    grid = grid[(grid >= max(small.grid[0], large.grid[0])) & (grid <= min(small.grid[-1], large.grid[-1]))]
    signs = np.sign(large.curve(grid) - small.curve(grid))
    changes = np.flatnonzero(signs[:-1] * signs[1:] < 0)
    found = (brentq(lambda c: large.curve(c) - small.curve(c), *grid[k : k + 2]) for k in changes)
    steeper = [c for c in found if large.slope(c) * small.slope(c) > small.slope(c) ** 2]
    return min(steeper, key=lambda c: abs(c - large.centre), default=None)


def _crossing(small: Cumulant, large: Cumulant) -> BinderCrossing | None:
    if (near := _meeting(small, large)) is None:
        return None
    shift = (small.at(near) - large.at(near)) / (large.slope(near) - small.slope(near))
    if not shift.error < VAGUE * np.ptp(large.grid):
        return None
    return BinderCrossing(
        (small.length, large.length), near + shift, small.at(near) + small.slope(near) * shift
    )


def crossings(cumulants: Sequence[Cumulant]) -> list[BinderCrossing]:
    """Of each size with the next."""
    return [found for pair in pairwise(cumulants) if (found := _crossing(*pair))]


def _fits(cumulants: Sequence[Cumulant], near: float, left_out: int) -> Iterator[FitChoice]:
    """Of all these sizes, with the curves taken as straight round `near`."""
    values = [x.at(near) for x in cumulants]
    columns = [-np.array([x.slope(near) for x in cumulants]), np.ones(len(cumulants))]
    corrected = [*columns, np.array([x.length**-CORRECTION for x in cumulants])]
    for model in (columns, corrected) if len(cumulants) >= len(corrected) else (columns,):
        shift, criterion = next(candidates(model, values))
        yield FitChoice(near + shift, criterion + 2 * left_out)


def common_crossing(cumulants: Sequence[Cumulant]) -> tuple[Estimate, int] | None:
    """The coupling at which the cumulant does not depend on the size, and the number of sizes that show it.

    Each size that crosses the largest gives fits of the sizes from it on, round that crossing.
    """
    choices, most = list[FitChoice](), 0
    for cut, small in enumerate(cumulants[:-1]):
        if found := _crossing(small, cumulants[-1]):
            near = found.coupling.mean
            used = [x for x in cumulants[cut:] if x.grid[0] <= near <= x.grid[-1]]
            choices += _fits(used, near, len(cumulants) - len(used))
            most = max(most, len(used))
    return (averaged(choices), most) if choices else None
