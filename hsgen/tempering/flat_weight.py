"""The weight W(X) under which every X in a range is equally likely, as it is learnt."""

from dataclasses import dataclass

import numpy as np

BINS = (4, 256)
# A bin is so many times as wide as the step of X in one update.
STEPS_IN_A_BIN = 3.0


@dataclass
class FlatWeight:
    """W′(X) is the coupling, less the stated one, at which X is in balance. It is constant in each bin.

    The bins cover X from `low` to `high`. Outside them W′ has the `outer_slopes`, so the distribution ends
    as those of the range's two ends do. Each bin has `counts` estimates of W′, which add up to `sums`.
    """

    low: float
    high: float
    outer_slopes: list[float]
    sums: np.ndarray
    counts: np.ndarray

    @staticmethod
    def first_guess(low: float, high: float, step: float, outer_slopes: list[float]) -> "FlatWeight":
        bins = int(np.clip((high - low) / (STEPS_IN_A_BIN * step), *BINS))
        slopes = np.linspace(outer_slopes[0], outer_slopes[1], bins)
        return FlatWeight(low, high, outer_slopes, slopes, np.ones(bins))

    def _bins(self, x: np.ndarray) -> np.ndarray:
        """From -1, which is below the first, to the number of bins."""
        bins = len(self.sums)
        return np.clip(np.floor((x - self.low) * (bins / (self.high - self.low))), -1, bins).astype(int)

    def slope(self, x: np.ndarray) -> np.ndarray:
        below, above = self.outer_slopes
        return np.concatenate([[below], self.sums / self.counts, [above]])[self._bins(x) + 1]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        width = (self.high - self.low) / len(self.sums)
        at_edges = np.append(0.0, (self.sums / self.counts).cumsum() * width)
        edge = np.maximum(self._bins(x), 0)
        return at_edges[edge] + self.slope(x) * (x - self.low - edge * width)

    def learn(self, x: np.ndarray, slopes: np.ndarray) -> None:
        bins = self._bins(x)
        is_inside = (bins >= 0) & (bins < len(self.sums))
        np.add.at(self.sums, bins[is_inside], slopes[is_inside])
        np.add.at(self.counts, bins[is_inside], 1)
