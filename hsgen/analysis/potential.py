"""Sommer's scale r₀ and the string tension, from the force between two static charges."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations_with_replacement
from math import pi

from hsgen.analysis.estimates import Estimate, EstimateAt

# Under r, V(r) - V(r - 1), at its improved distance.
Forces = Mapping[int, EstimateAt]

SOMMER_VALUE = 1.65
# The rise of r²F round r₀ must be known to this share, or the error of r₀ is not linear in the noise.
KNOWN_RISE = 0.3
# A string is long from this σr² on, and smooth from this r on.
LONG_STRING, SMOOTH_STRING = 1.0, 2.0
# So many errors above zero.
CLEAR_TENSION = 4.0
# A force lies clearly on one side of a value from so many errors on.
CLEAR_SIDE = 3.0


def first_beyond_scale(forces: Forces) -> int | None:
    """The first r whose force has r²F above Sommer's value."""
    return next((r for r, force in forces.items() if force.r**2 * force.mean >= SOMMER_VALUE), None)


def is_clearly_off_scale(force: EstimateAt) -> bool:
    return abs(force.r**2 * force.mean - SOMMER_VALUE) > CLEAR_SIDE * force.r**2 * force.error


def excess_noise(near: EstimateAt, far: EstimateAt) -> float:
    """Above 1, these forces are too noisy for r₀. A rise that was found large by chance does not help."""
    expected = SOMMER_VALUE * (1 - (near.r / far.r) ** 2)
    return (far.r**2 * far - near.r**2 * near).error / (KNOWN_RISE * expected)


def sommer_scale(near: EstimateAt, far: EstimateAt) -> Estimate:
    """Between two forces, F is taken to be a + b/r²."""
    low, high = (force.r**2 * force for force in (near, far))
    return (near.r**2 + (far.r**2 - near.r**2) * (SOMMER_VALUE - low) / (high - low)) ** 0.5


def _luescher(dimension: int) -> float:
    return (dimension - 2) * pi / 24


def _next_term(dimension: int, r: float) -> float:
    """Of the Nambu-Goto string's force, after Lüscher's; times σ."""
    return 1.5 * _luescher(dimension) ** 2 / r**4


def _tensions(forces: Forces, dimension: int, is_linear: bool) -> Iterator[Estimate]:
    """From each stretch of distances at which the string is long, and with which all later forces agree."""
    local = {r: force - _luescher(dimension) / force.r**2 for r, force in forces.items()}
    long = [
        r
        for r, force in forces.items()
        if is_linear or (force.r > SMOOTH_STRING and local[r].mean * force.r**2 >= LONG_STRING)
    ]
    for first, last in combinations_with_replacement(long, 2):
        if not set(stretch := range(first, last + 1)) <= set(long):
            continue
        mean = sum((local[r] for r in stretch[1:]), local[first]) / len(stretch)
        if mean.mean <= CLEAR_TENSION * mean.error:
            continue
        next_term = sum(_next_term(dimension, forces[r].r) for r in stretch) / len(stretch)
        tension = mean + replace(mean, mean=0.0, error=next_term / mean.mean)
        changes = (local[r] - tension for r in forces if r >= first and not is_linear)
        if all(abs(x.mean) <= CLEAR_SIDE * x.error for x in changes):
            yield tension


def string_tension(forces: Forces, dimension: int, is_linear: bool = False) -> Estimate | None:
    """F less Lüscher's term (d - 2)π/24r², averaged over the stretch that gives the least error.

    That error includes the size of the Nambu-Goto string's next term. `is_linear` says that the potential is
    known to be linear from r = 0 on.
    """
    return min(_tensions(forces, dimension, is_linear), key=lambda found: found.error, default=None)


def least_error_of(tension: Estimate, dimension: int, farthest: float) -> float:
    """That which no statistics removes, if forces are measured up to this distance."""
    return _next_term(dimension, farthest) / tension.mean
