"""Tells trapped magnetic flux from flux that comes and goes, as it does at strong coupling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

# Flux is trapped if so many looks in a row find the same, within a share of it.
LOOKS = 3
LIKENESS = 0.25
# Monopoles take a part of a quantum away. A run with fewer looks needs a clearer sign.
LEAST_QUANTA = 0.5
LEAST_QUANTA_OF_FEW_LOOKS = 0.8


def quanta(flux: ArrayLike) -> float:
    """Each costs the same action."""
    return float(np.square(flux).sum())


def _is_trapped(fluxes: Sequence[Sequence[float]]) -> bool:
    size = quanta(fluxes[0])
    least = LEAST_QUANTA if len(fluxes) == LOOKS else LEAST_QUANTA_OF_FEW_LOOKS
    return size >= least and all(quanta(np.subtract(x, fluxes[0])) < LIKENESS * size for x in fluxes)


def flux_warning(looks: Sequence[Sequence[Any]], discard: int = 0) -> str:
    """Each look is the number of an update and the flux after it."""
    updates, fluxes = [look[0] for look in looks], [look[1] for look in looks]
    ends = range(min(LOOKS, max(len(looks), 1)), len(looks) + 1)
    held = [end for end in ends if _is_trapped(fluxes[max(end - LOOKS, 0) : end])]
    if not held:
        return ""
    gone = next((k for k in range(held[-1], len(looks)) if quanta(fluxes[k]) < LEAST_QUANTA), None)
    cure = "start again with --start centre-symmetric, which has none"
    if gone is None:
        return (
            f"the field has trapped magnetic flux, which was still there at update {updates[-1]}. Updates "
            f"hardly ever remove it, and it biases the action and other means: {cure}"
        )
    if updates[gone] <= discard:
        return ""
    return (
        f"the field had trapped magnetic flux at update {updates[gone - 1]}, which biases the means: "
        f"cut that with --discard {updates[gone]}, or {cure}"
    )
