"""Tells trapped magnetic flux from flux that comes and goes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

# The fewest quanta that count, and the share by which two looks at the same flux may differ.
LEAST_QUANTA = 0.5
LIKENESS = 0.25


def quanta(flux: Sequence[float]) -> float:
    """Each costs the same action."""
    return float(np.square(flux).sum())


def flux_warning(looks: Sequence[Sequence[Any]], discard: int = 0) -> str:
    """Each look is the number of an update and the flux after it. Trapped flux is the same in two of them."""
    held = [
        k
        for k, (_, flux) in enumerate(looks)
        if quanta(flux) >= LEAST_QUANTA
        and any(
            quanta(np.subtract(flux, looks[other][1])) < LIKENESS * quanta(flux)
            for other in (k - 1, k + 1, *[k] * (len(looks) == 1))
            if 0 <= other < len(looks)
        )
    ]
    if not held:
        return ""
    gone = next((k for k in range(held[-1], len(looks)) if quanta(looks[k][1]) < LEAST_QUANTA), len(looks))
    update, later = looks[gone - 1][0], looks[gone:]
    found = "magnetic flux through the torus"
    cure = "start again with --start centre-symmetric, which has none"
    if not later:
        return (
            f"the field has trapped {found}, still there at update {update}. Updates hardly ever remove it, "
            f"and it biases the action and other means: {cure}"
        )
    if later[0][0] <= discard:
        return ""
    return (
        f"the field had trapped {found} at update {update}, which biases the means: "
        f"cut that with --discard {later[0][0]}, or {cure}"
    )
