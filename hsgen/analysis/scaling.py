"""Finite-size scaling: from one observable on lattices of several sizes to an infinite volume."""

from collections.abc import Sequence
from math import log
from typing import NamedTuple

import numpy as np

from hsgen.analysis.estimates import Estimate, derived
from hsgen.analysis.fits import averaged, candidates
from hsgen.analysis.transitions import Peak

FIRST, CONTINUOUS, CROSSOVER = "first", "continuous", "crossover"
# The power of 1/L by which a small lattice is taken to depart from scaling.
CORRECTION = 2.0
# Each bound on γ/ν must hold by so many errors.
SIGMAS = 2.0
# A first-order peak grows as the volume. Its γ/ν must reach the first share of that within errors, and surely
# exceed the second.
AS_THE_VOLUME, SURELY_STEEP = 0.9, 0.6
# An order parameter has γ/ν = 2 - η, with η between 0 and 1. A small lattice may add a little.
CRITICAL_GROWTH = (1.0, 2.1)
# A peak that grows by a smaller power than this has stopped growing.
NO_GROWTH = 0.2
# If the last two sizes have less than this share of the growth of the first two, it may yet come to an end.
SLOWING = 0.75


class Size(NamedTuple):
    """The peak on one lattice, whose growing extents are in proportion to `length`."""

    length: int
    peak: Peak


def _log_height(size: Size) -> Estimate:
    height = size.peak.height
    return derived(log(height.mean), [(1 / height.mean, height)])


def growth(sizes: Sequence[Size], in_the_limit: bool = False) -> Estimate:
    """The power of the length with which the peak grows on these sizes, or `in_the_limit`, which is γ/ν."""
    lengths, heights = np.array([size.length for size in sizes]), list(map(_log_height, sizes))
    columns = [np.log(lengths), np.ones(len(sizes))]
    models = [columns, *[[*columns, lengths**-CORRECTION]] * in_the_limit]
    return averaged(choice for model in models for choice in candidates(model, heights))


def _local_growth(small: Size, large: Size) -> Estimate:
    return (_log_height(large) - _log_height(small)) / log(large.length / small.length)


def _bounds(found: Estimate) -> tuple[float, float]:
    return found.mean - SIGMAS * found.error, found.mean + SIGMAS * found.error


def grows_as_volume(power: Estimate, dimensions: int) -> bool:
    low, high = _bounds(power)
    return high >= AS_THE_VOLUME * dimensions and low > SURELY_STEEP * dimensions


def order_without_phases(sizes: Sequence[Size], power: Estimate, dimensions: int) -> str | None:
    """Where the largest lattice shows one phase. `dimensions` counts the extents that grow."""
    low, high = _bounds(power)
    if len(sizes) < 3:
        return None
    if high < NO_GROWTH:
        return CROSSOVER
    is_slowing = _bounds(_local_growth(*sizes[-2:]) - SLOWING * _local_growth(*sizes[:2]))[1] < 0
    is_critical = CRITICAL_GROWTH[0] < low < CRITICAL_GROWTH[1] and high < dimensions
    return CONTINUOUS if is_critical and not is_slowing else None


def limit_of(lengths: Sequence[int], couplings: Sequence[Estimate], powers: Sequence[float]) -> Estimate:
    """Of couplings that approach it as one of these powers of 1/length. With the power 0 they stand still."""
    ones = np.ones(len(lengths))
    models = [[ones, np.power(lengths, -float(power))] if power else [ones] for power in powers]
    return averaged(choice for columns in models for choice in candidates(columns, couplings))
