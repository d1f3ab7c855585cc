"""Counts the journeys of replicas from one end of a ladder or a range to the other, and back."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class RoundTrips:
    """`last_ends` has 0 for a replica that has been at neither end, and else -1 or 1 for the last one."""

    last_ends: list[int] = field(default_factory=list)
    crossings: int = 0

    @property
    def count(self) -> int:
        return self.crossings // 2

    def visit(self, at_first_end: np.ndarray, at_last_end: np.ndarray) -> None:
        ends = at_last_end.astype(int) - at_first_end
        before = np.array(self.last_ends or [0] * len(ends))
        self.crossings += int(np.count_nonzero(ends * before < 0))
        self.last_ends = np.where(ends, ends, before).tolist()
