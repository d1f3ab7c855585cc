"""Compares a chain with a short stretch of another that was thermalised from the opposite start."""

from math import hypot, inf, sqrt
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series, centred
from hsgen.analysis.replicas import replicas_of, uncertainty_of

# Starts disagree at this many errors.
DISAGREEMENT_SIGMAS = 5.0


class StartComparison(NamedTuple):
    """The other chain's mean and its error, and by how many errors it differs from the first chain's."""

    mean: float
    error: float
    sigmas: float


def _cautious_tau(series: Series) -> float:
    """A short chain tends to find too small a τ_int."""
    found = uncertainty_of(centred(np.asarray(series)), replicas_of(series))
    return found.tau_int + 2 * found.tau_int_error


def compare_starts(
    own: Series, spacing: int, other: Series, other_spacing: int, noise: float
) -> StartComparison:
    """Each series has two values or more, and a spacing in updates. Rounding alone may differ by `noise`.

    If both are in equilibrium they have one variance and one τ_int, so the larger of each serves for both.
    That also pardons an other chain that is still on its way. It must differ in its last half too.
    """
    if not (np.isfinite(own).all() and np.isfinite(other).all()):
        return StartComparison(float(other.mean()), inf, 0.0)
    spread = max(own.std(ddof=1), other.std(ddof=1))
    tau = max(_cautious_tau(own) * spacing, _cautious_tau(other) * other_spacing)

    def error(updates: int) -> float:
        return float(spread * sqrt(min(2 * tau / updates, 1.0)))

    def sigmas(stretch: Series) -> float:
        allowed = hypot(error(len(own) * spacing), error(len(stretch) * other_spacing), noise)
        return float(abs(stretch.mean() - own.mean()) / allowed) if allowed else 0.0

    late = other[len(other) // 2 :]
    distance = min(sigmas(other), sqrt(2) * sigmas(late))
    return StartComparison(float(other.mean()), error(len(other) * other_spacing), distance)
