"""Tunes the scales of a loop's cuts, from two moments of each factor.

A factor g of a word W is taken to be m·W plus noise. Then m, the mean of Re Tr(g†W)/N, and the size
sqrt<|g|²/N> give those of both its parts, and the stiffness is the sum of m over the pieces.
"""

from math import exp, log, sqrt

import numpy as np
from scipy.optimize import minimize

from hsgen.generator.scheme.reduction import cuts

# A scale stays within this logarithm of the size of its factor.
REACH = 5.0


def cut_scales(mean: float, size: float, N: int, pieces: int) -> tuple[list[float], float]:
    """The scales in the order of the cuts, and the stiffness that they give."""
    best = minimize(
        lambda point: log(_followed(mean, size, N, pieces, point)[1]),
        np.zeros(pieces - 1),
        method="L-BFGS-B",
        bounds=[(-REACH, REACH)] * (pieces - 1),
        options={"gtol": 1e-4, "maxiter": 40},
    )
    return _followed(mean, size, N, pieces, best.x)


def _followed(mean: float, size: float, N: int, pieces: int, point: np.ndarray) -> tuple[list[float], float]:
    """`point` holds the logarithm of each scale over the size of its factor."""
    moments, scales = {(0, pieces): (max(0.0, min(mean, size)), size)}, []
    for (start, middle, stop), logarithm in zip(cuts(0, pieces), point, strict=True):
        m, g = moments.pop((start, stop))
        ratio = exp(logarithm)
        scales.append(x := g * ratio)
        noise = max(g * g - m * m, 0.0)
        aligned = (m / g) ** 2
        # Q = g†·left + x·right† + noise is the right factor's conjugate, and gQ/x the left factor.
        shared = x * x + 2 * N * x
        left = g * g + noise * (1 + aligned) + 2 * x * m * (2 - aligned) + shared
        moments[start, middle] = m + g / ratio, sqrt(left) / ratio
        moments[middle, stop] = m + x, sqrt(g * g + 2 * x * m + shared)
    return scales, sum(m for m, _ in moments.values())
