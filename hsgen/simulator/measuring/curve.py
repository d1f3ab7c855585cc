"""Where the curve t²E(t) is measured, and how far each configuration is flowed for the scales."""

from math import log, sqrt
from typing import Any

import numpy as np

from hsgen.generator.theory.theory import Theory
from hsgen.simulator.observables.declared import central_slices

FIRST_TIME = 1 / 16
TIMES_PER_DOUBLING = 4
# Bounds on the last time of the curve.
LAST_TIMES = (1.0, 1024.0)
# The flow goes past the scales by the factor MARGIN + SPREAD × (the relative error of E there).
# The second part is about three errors of the scales.
MARGIN = 1.1
SPREAD = 20.0


class Reach:
    """Decides how far a configuration is flowed.

    The scales belong to the ensemble's mean curve, so a flow cannot stop where its own curve passes them.
    It goes on until the mean of all curves so far has passed both scales, with a margin that shrinks
    as curves are added. At the latest it stops where the smoothing radius √(8t) is the lattice's size.
    """

    def __init__(self, theory: Theory, reference: float) -> None:
        self.reference, self.dimension = reference, theory.dimension
        colours = theory.group.dimension
        self.gluons = theory.volume // theory.lattice[-1] * len(central_slices(theory)) * colours
        # On a twisted or reduced lattice the colours make up for the volume.
        volume = theory.volume * (colours if any(theory.twist) or 1 in theory.lattice else 1)
        last = np.clip(volume ** (2 / self.dimension) / 8, *LAST_TIMES)
        count = 1 + int(np.ceil(TIMES_PER_DOUBLING * log(last / FIRST_TIME, 2) - 1e-9))
        self.times = [float(f"{FIRST_TIME * 2 ** (k / TIMES_PER_DOUBLING):.4g}") for k in range(count)]
        self.sums, self.counts = np.zeros(count), np.zeros(count)

    def add(self, index: int, value: float) -> None:
        self.sums[index] += value
        self.counts[index] += 1

    def is_enough(self, length: int) -> bool:
        """Whether a curve may end after its first `length` times."""
        if length <= 2 * TIMES_PER_DOUBLING:
            return False
        times, mean = np.array(self.times[:length]), self.sums[:length] / self.counts[:length]
        slopes, middles = np.diff(mean) / np.diff(np.log(times)), np.sqrt(times[1:] * times[:-1])
        scale = max(self._passing(times, mean), self._passing(middles, slopes))
        # E averages over independent regions of side √(8t), for each gluon and configuration.
        error = (8 * scale) ** (self.dimension / 4) / sqrt(self.gluons * self.counts[0])
        return self.times[length - 1] >= scale * (MARGIN + SPREAD * error)

    def _passing(self, times: np.ndarray, values: np.ndarray) -> float:
        """The time at which the values first reach the reference."""
        above = np.flatnonzero(values >= self.reference)
        if not len(above):
            return np.inf
        around = slice(max(above[0] - 1, 0), above[0] + 1)
        return float(np.interp(self.reference, values[around], times[around]))

    def state(self) -> dict[str, Any]:
        return {"sums": self.sums.tolist(), "counts": self.counts.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        self.sums, self.counts = np.array(state["sums"]), np.array(state["counts"])
