"""Where the curve t²E(t) is measured, and how far each configuration is flowed for the scales."""

from math import log, sqrt
from typing import Any

import numpy as np

from hsgen.model.theory import Theory

FIRST_TIME = 1 / 16
TIMES_PER_DOUBLING = 4
LAST_TIMES = (1.0, 1024.0)
# The flow goes past the scales by this factor, and by about three errors of their running estimate.
MARGIN = 1.1
SPREAD = 20.0


class Reach:
    """The scales belong to the ensemble's mean curve, so a configuration cannot stop at its own.

    Each is flowed until the mean of all curves so far has passed both scales, with a margin that
    shrinks as they add up, or else until the smoothing radius √(8t) is the lattice's size.
    """

    def __init__(self, theory: Theory, reference: float) -> None:
        self.reference = reference
        self.gluons = theory.volume * (theory.N**2 - 1)
        # On a twisted or reduced lattice the colours make up for the volume.
        volume = self.gluons if any(theory.twist) or 1 in theory.lattice else theory.volume
        last = np.clip(sqrt(volume) / 8, *LAST_TIMES)
        count = 1 + int(np.ceil(TIMES_PER_DOUBLING * log(last / FIRST_TIME, 2) - 1e-9))
        self.times = [float(f"{FIRST_TIME * 2 ** (k / TIMES_PER_DOUBLING):.4g}") for k in range(count)]
        self.sums, self.counts = np.zeros(count), np.zeros(count)

    def add(self, index: int, value: float) -> None:
        self.sums[index] += value
        self.counts[index] += 1

    def is_enough(self, length: int) -> bool:
        """Whether a curve may end after so many times."""
        if length <= 2 * TIMES_PER_DOUBLING:
            return False
        times, mean = np.array(self.times[:length]), self.sums[:length] / self.counts[:length]
        slopes, middles = np.diff(mean) / np.diff(np.log(times)), np.sqrt(times[1:] * times[:-1])
        scale = max(self._passing(times, mean), self._passing(middles, slopes))
        # E averages over volume/(8t)² independent regions, for each gluon and configuration.
        error = 8 * scale / sqrt(self.gluons * self.counts[0])
        return self.times[length - 1] >= scale * (MARGIN + SPREAD * error)

    def _passing(self, times: np.ndarray, values: np.ndarray) -> float:
        above = np.flatnonzero(values >= self.reference)
        if not len(above):
            return np.inf
        around = slice(max(above[0] - 1, 0), above[0] + 1)
        return float(np.interp(self.reference, values[around], times[around]))

    def state(self) -> dict[str, Any]:
        return {"sums": self.sums.tolist(), "counts": self.counts.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        self.sums, self.counts = np.array(state["sums"]), np.array(state["counts"])
