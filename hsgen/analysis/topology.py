"""Rounds a smoothed topological charge, counts its changes, and estimates its moments."""

from math import erfc, sqrt
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import estimate_at
from hsgen.analysis.replicas import by_replica

# After smoothing, the clover charge falls short of an integer by up to a quarter.
SCALES = np.linspace(1.0, 1.35, 71)
# With fewer changes than this, the error of ⟨Q²⟩ is itself uncertain by about half.
FEWEST_CHANGES = 20
# Numbers that know nothing of integers lie 0.29 from them, in the root mean square.
LARGEST_MISFIT = 0.25
# The share of the counted changes that noise may be expected to make.
LARGEST_FALSE_SHARE = 0.2


class RoundedCharge(NamedTuple):
    """`values` are the possible charges nearest to `scale` times those measured.

    `misfit` is their rms distance, in steps of the charge.
    """

    values: Series
    scale: float
    misfit: float

    def is_rough(self, changes: int) -> bool:
        """Whether so many changes may be noise, which makes two each time that it passes ±½."""
        false = 2 * len(self.values) * erfc(0.5 / (sqrt(2) * self.misfit)) if self.misfit else 0.0
        return self.misfit > LARGEST_MISFIT or false > LARGEST_FALSE_SHARE * changes


def rounded_charge(charge: Series, fraction: float = 0.0, step: float = 1.0) -> RoundedCharge:
    """With the scale that fits best. A charge is a multiple of `step`, and a twist may add ±`fraction`."""
    if not len(charge):
        return RoundedCharge(charge, 1.0, 0.0)

    def nearest(scale: float, shift: float) -> Series:
        return np.round((scale * charge - shift) / step) * step + shift

    misfit, scale, shift = min(
        (float(np.sqrt(np.mean((scale * charge - nearest(scale, shift)) ** 2))), float(scale), shift)
        for scale in SCALES
        for shift in {fraction, -fraction}
    )
    return RoundedCharge(nearest(scale, shift), scale, misfit / step)


def changes_of(values: Series, sampling: Sampling) -> int:
    """A replica that comes back with its old charge is no change."""
    return sum(int(np.count_nonzero(np.diff(each))) for each in by_replica(values, sampling.replicas))


def charge_moments(values: Series, sampling: Sampling, centred: bool) -> tuple[Estimate, Estimate, Estimate]:
    """⟨Q⟩, ⟨Q²⟩ and b₂ = -(⟨Q⁴⟩ - 3⟨Q²⟩²)/(12⟨Q²⟩).

    With `centred`, b₂ is that of Q - ⟨Q⟩, as it must be where no symmetry makes ⟨Q⟩ vanish.
    """
    origin = values.mean() if centred else 0.0
    first, second, third, fourth = (estimate_at((values - origin) ** n, sampling) for n in (1, 2, 3, 4))
    # To first order, the noise of the mean enters the fourth moment alone.
    fourth = fourth - 4 * third.mean * first if centred else fourth
    b2 = -(fourth - 3 * second**2) / (12 * second)
    return estimate_at(values, sampling), estimate_at(values**2, sampling), b2
