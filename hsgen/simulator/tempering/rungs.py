"""The rungs of a ladder: their strengths, the exchanges between them, and where to place them.

The distance between two rungs is the root of the mean loss of exponent in an exchange. At a distance ℓ,
erfc(ℓ/2) of the exchanges are accepted, and distances add up along the ladder.
"""

from dataclasses import dataclass
from math import asinh, ceil, sqrt

import numpy as np

from hsgen.errors import InputError
from hsgen.simulator.planning.tempering import MAX_RUNGS

# The widest spacing, at which a quarter of the exchanges are accepted.
WIDEST_SPACING = 1.6
# A measured loss below this is noise.
LEAST_LOSS = 0.01


@dataclass
class Rungs:
    """The first rung has the strength 1 and the last 0. `holders` has the replica that is on each.

    For each pair of neighbours, `accepted` and `losses` are summed over `tries` exchanges.
    """

    strengths: np.ndarray
    holders: np.ndarray
    accepted: np.ndarray
    losses: np.ndarray
    tries: int = 0

    @staticmethod
    def at(strengths: np.ndarray, holders: np.ndarray | None = None) -> "Rungs":
        count = len(strengths)
        order = np.arange(count) if holders is None else holders
        return Rungs(strengths, order, np.zeros(count - 1), np.zeros(count - 1))

    @property
    def places(self) -> np.ndarray:
        """The rung of each replica."""
        return np.argsort(self.holders)

    def exchange(self, sums: np.ndarray, random: np.random.Generator) -> None:
        """Tries the even pairs and then the odd ones, so that a replica keeps going one way until it fails.

        `sums` are those of `Exponents`.
        """
        holders, thresholds = self.holders, random.exponential(size=len(self.accepted))
        weights = self.strengths[:, None] ** np.arange(sums.shape[1])
        for first in (0, 1):
            upper = np.arange(first, len(holders) - 1, 2)
            here, there = holders[upper], holders[upper + 1]
            loss = ((weights[upper] - weights[upper + 1]) * (sums[here] - sums[there])).sum(axis=1)
            is_accepted = loss < thresholds[upper]
            holders[upper] = np.where(is_accepted, there, here)
            holders[upper + 1] = np.where(is_accepted, here, there)
            self.accepted[upper] += is_accepted
            self.losses[upper] += loss
        self.tries += 1

    @property
    def distances(self) -> np.ndarray:
        """Of each rung from the first."""
        return np.append(0.0, np.sqrt(np.maximum(self.losses / max(self.tries, 1), LEAST_LOSS)).cumsum())

    def evenly_spaced(self, count: int) -> np.ndarray:
        """The strengths of so many rungs at equal distances."""
        distances = self.distances
        return np.interp(np.linspace(0, distances[-1], count), distances, self.strengths)


def rungs_for(length: float, lanes: int) -> int:
    """Enough for a ladder of this length. Lanes cost the same whether they are used or not, so all are."""
    count = lanes * ceil((length / WIDEST_SPACING + 1) / lanes)
    if count > MAX_RUNGS:
        raise InputError(
            f"this ladder would need about {count} rungs, and the limit is {MAX_RUNGS}: "
            "temper a smaller defect, a smaller lattice, or a range of one coupling"
        )
    return count


@dataclass(frozen=True)
class Guess:
    """A model of a ladder before any update, from which tuning starts.

    The loosened exponent has the `variance` of random links at first. As the strength c grows, the variance
    falls to that of so many Gaussian `modes`, which is modes/2c².
    """

    variance: float
    modes: float

    @property
    def _steepness(self) -> float:
        return asinh(sqrt(2 * max(self.variance, LEAST_LOSS) / self.modes))

    @property
    def length(self) -> float:
        return sqrt(self.modes / 2) * self._steepness

    def strengths(self, count: int) -> np.ndarray:
        rising = np.sinh(np.linspace(self._steepness, 0, count))
        return rising / rising[0]
