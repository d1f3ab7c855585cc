"""Gathers measurements that have the same weight at every coupling into *cells*.

Weights are then worked out for each cell, and their cost does not grow with the length of the chains.
"""

from itertools import pairwise

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.theories import Theories

# If the exponent has one series, its range is cut into so many cells, or so many for each source if that is
# more. A cell is then under a fiftieth of a histogram's width, and moves a mean by under 10⁻⁴ of it.
CELLS, CELLS_FOR_A_SOURCE = 2**15, 256


def most_cells(theories: Theories) -> int:
    """With several series in the exponent, each measurement is a cell."""
    series = theories.exponent.series
    measurements = sum(len(own[0]) for own in series)
    wanted = max(CELLS, CELLS_FOR_A_SOURCE * len(theories.sources))
    return min(wanted, measurements) if len(series[0]) == 1 else measurements


class Cells:
    """`of` has the cell of each measurement, and `counts` the measurements in each cell.

    Cell 0 holds those that do not count. `places` are the cells' means of the exponent's series.
    """

    def __init__(self, theories: Theories) -> None:
        self._theories, sources = theories, theories.sources
        series = [np.concatenate(parts) for parts in zip(*theories.exponent.series, strict=True)]
        self.ends = np.cumsum([0, *(len(chain.updates) for x in sources for chain in x.chains)])
        self._source_ends = self.ends[np.cumsum([0, *(len(x.chains) for x in sources)])]
        bins = np.arange(1, self.ends[-1] + 1, dtype=np.int32)
        if most_cells(theories) < len(bins):
            scale = (most_cells(theories) - 1) / (np.ptp(series[0]) or 1.0)
            bins[:] = (series[0] - series[0].min()) * scale + 1
        for source, start in zip(sources, self._source_ends, strict=False):
            if source.counted is not None:
                bins[start + np.flatnonzero(~source.counted)] = 0
        is_used = np.bincount(bins) > 0
        is_used[0] = True
        self.of = (np.cumsum(is_used, dtype=np.int32) - 1)[bins]
        sizes = np.bincount(self.of)
        self.counts = np.r_[0.0, sizes[1:]]
        self.places = np.array([self.sums(x) for x in series]) / np.maximum(sizes, 1)
        self.places[:, 0] = self.places[:, 1]

    def sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of, values, len(self.counts))

    def counts_by_source(self) -> Series:
        parts = (self.of[start:stop] for start, stop in pairwise(self._source_ends))
        return np.array([np.bincount(part, minlength=len(self.counts)) for part in parts]) * (self.counts > 0)

    def exponent(self, coupling: float) -> Series:
        """Up to a constant."""
        return self._theories.exponent.factors(coupling)[1:] @ (self.places - self.places[:, :1])

    def sampled_exponents(self) -> Series:
        """[source][cell]: the logarithm of the weight with which it was sampled."""
        return np.array(
            [
                self.exponent(x.coupling) + (x.further(self.places[0]) if x.further else 0.0)
                for x in self._theories.sources
            ]
        )
