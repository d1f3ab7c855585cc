"""The weight W(X) under which every X in a range is equally likely, as it is learnt."""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

BINS = (4, 256)
# A bin is so many times as wide as the step of X in one update.
STEPS_IN_A_BIN = 2.0
# The corrections have so many nodes in a bin. One is a Gaussian whose width is two nodes.
NODES_IN_A_BIN = 4
HILL_WIDTH = 2.0


@dataclass(frozen=True)
class TabulatedWeight:
    """The same W, quick to evaluate. Beyond its first and last `places` it goes on straight."""

    places: np.ndarray
    values: np.ndarray
    slopes: np.ndarray

    def slope(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.places, self.slopes)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        below, above = np.minimum(x - self.places[0], 0), np.maximum(x - self.places[-1], 0)
        return np.interp(x, self.places, self.values) + self.slopes[0] * below + self.slopes[-1] * above


@dataclass
class FlatWeight:
    """W′(X) is the coupling, less the stated one, at which X is in balance. Bins hold a first estimate.

    The bins cover X from `low` to `high`. Outside them W′ has the `outer_slopes`, so the distribution ends
    as those of the range's two ends do. Each bin has `counts` estimates of W′, which add up to `sums`.

    That estimate smooths a narrow barrier away. So W has a correction, which is linear between nodes, and is
    lowered wherever walkers gather. `summed_corrections` adds it up over time, since its mean is less noisy.
    """

    low: float
    high: float
    outer_slopes: list[float]
    sums: np.ndarray
    counts: np.ndarray
    correction: np.ndarray
    summed_corrections: np.ndarray

    @staticmethod
    def first_guess(low: float, high: float, step: float, outer_slopes: list[float]) -> "FlatWeight":
        bins = int(np.clip((high - low) / (STEPS_IN_A_BIN * step), *BINS))
        slopes = np.linspace(outer_slopes[0], outer_slopes[1], bins)
        correction, summed = np.zeros((2, NODES_IN_A_BIN * bins + 1))
        return FlatWeight(low, high, outer_slopes, slopes, np.ones(bins), correction, summed)

    def _in_nodes(self, x: np.ndarray) -> np.ndarray:
        last = len(self.correction) - 1
        return np.minimum(np.maximum((x - self.low) * (last / (self.high - self.low)), 0), last)

    def _bins(self, x: np.ndarray) -> np.ndarray:
        """From -1, which is below the first, to the number of bins."""
        bins = len(self.sums)
        return np.clip(np.floor((x - self.low) * (bins / (self.high - self.low))), -1, bins).astype(int)

    def slope(self, x: np.ndarray) -> np.ndarray:
        """Averaged over the width of a correction."""
        reach = HILL_WIDTH * (self.high - self.low) / (len(self.correction) - 1)
        return (self(x + reach) - self(x - reach)) / (2 * reach)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        width = (self.high - self.low) / len(self.sums)
        below, above = self.outer_slopes
        at_edges = np.append(0.0, (self.sums / self.counts).cumsum() * width)
        slopes = np.concatenate([[below], self.sums / self.counts, [above]])[self._bins(x) + 1]
        edge = np.maximum(self._bins(x), 0)
        correction = np.interp(self._in_nodes(x), np.arange(len(self.correction)), self.correction)
        return at_edges[edge] + slopes * (x - self.low - edge * width) + correction

    def tabulated(self) -> TabulatedWeight:
        """W bends only at nodes. One more node beyond each end gives the outer slopes."""
        spacing = (self.high - self.low) / (len(self.correction) - 1)
        places = self.low + spacing * np.arange(-1, len(self.correction) + 1)
        values = self(places)
        return TabulatedWeight(places, values, np.gradient(values, spacing))

    def lower_at(self, x: np.ndarray, rate: float) -> None:
        """Walkers that are spread evenly would lower W by `rate`. The mean of W is kept."""
        nodes, inside = len(self.correction), self._in_nodes(x[(x > self.low) & (x < self.high)])
        # What would spill over an end is mirrored back.
        centres = np.concatenate([inside, -inside, 2 * (nodes - 1) - inside])
        hills = np.exp(-0.5 * ((np.arange(nodes) - centres[:, None]) / HILL_WIDTH) ** 2).sum(axis=0)
        self.correction -= rate * nodes / (HILL_WIDTH * sqrt(2 * pi) * len(x)) * (hills - hills.mean())

    def learn(self, x: np.ndarray, slopes: np.ndarray) -> None:
        bins = self._bins(x)
        is_inside = (bins >= 0) & (bins < len(self.sums))
        np.add.at(self.sums, bins[is_inside], slopes[is_inside])
        np.add.at(self.counts, bins[is_inside], 1)
