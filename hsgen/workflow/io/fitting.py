"""Finds the parameters that a header's plaquette depends on, while it goes on serving as a checksum.

Some real value of a parameter explains any header. But people type short numbers, and their means lie far
apart. A damaged file falls anywhere between two of those means, and an intact one right on top of one.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from hsgen.workflow.io.slices import TOLERANCE

# How often a damaged file passes one list of candidates.
_CHANCE = 1e-6
# What rounding leaves of a perfect match, and the most that HiRep itself puts down to rounding.
_LEAST, _MOST = 1e-15, 1e-12


def matches(mean: float, stated: float) -> bool:
    """For a mean without any free parameter."""
    return abs(mean - stated) <= TOLERANCE * max(1, abs(stated))


def singled_out(
    candidates: Mapping[str, ArrayLike], means: np.ndarray, stated: float
) -> dict[str, float] | None:
    """The candidate whose mean is the stated one, if the next best misses it by far more."""
    misses = np.nan_to_num(np.abs(means - stated).ravel() / max(1, abs(stated)), nan=np.inf)
    if len(misses) < 2:
        return None
    best, second = np.argpartition(misses, 1)[:2]
    if max(misses[best], _LEAST) > min(_CHANCE * misses[second], _MOST):
        return None
    return {name: float(np.broadcast_to(x, means.shape).flat[best]) for name, x in candidates.items()}


def fit_notice(found: Mapping[str, float]) -> str:
    return (
        f". The file does not state {', '.join(found)}: hsgen took what fits the header, so a damaged "
        "file has a slight chance to pass. Compare with the input of the run that wrote it"
    )
