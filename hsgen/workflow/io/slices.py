"""A stream of links, one time slice at a time: for formats that order a slice differently, and plaquettes."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, repeat
from math import comb, fsum, prod
from typing import NamedTuple

import numpy as np

from hsgen.workflow.io.matrices import Links

# For the plaquette in the header of openQCD and HiRep. Both sum in double precision.
TOLERANCE = 1e-10


def regrouped(parts: Iterable[np.ndarray], lengths: Iterable[int]) -> Iterator[np.ndarray]:
    """The same rows in arrays of other lengths. Stops early if the rows do."""
    source, waiting, count = iter(parts), [], 0
    for length in lengths:
        while count < length:
            if (part := next(source, None)) is None:
                return
            waiting.append(part)
            count += len(part)
        rows = np.concatenate(waiting) if len(waiting) > 1 else waiting[0]
        yield rows[:length]
        count -= length
        waiting = [rows[length:]] if count else []


def time_slices(chunks: Iterable[Links], lattice: tuple[int, ...]) -> Iterator[Links]:
    """Each is indexed [z, y, x, direction, row, column]."""
    for sites in regrouped(chunks, repeat(prod(lattice[:-1]), lattice[-1])):
        yield sites.reshape(*lattice[-2::-1], *sites.shape[1:])


def shifted_in_space(chunks: Iterable[Links], lattice: tuple[int, ...]) -> Iterator[Links]:
    """The site 1, 1, 1 of each slice becomes its origin."""
    for links in time_slices(chunks, lattice):
        yield np.roll(links, -1, axis=tuple(range(len(lattice) - 1))).reshape(-1, *links.shape[-3:])


def is_uniform(links: Links) -> bool:
    """Whether all sites of a slice have the same spatial links."""
    return np.allclose(links[..., :3, :, :], links[0, 0, 0, :3], rtol=0, atol=TOLERANCE)


def sum_of_traces(lower: Links, right: Links, left: Links, upper: Links) -> float:
    # NumPy adds pairwise, which keeps the digits that openQCD demands of a header.
    return float(((lower @ right) * (left @ upper).conj()).real.sum())


class Explanation(NamedTuple):
    """Of a header that does not hold hsgen's mean. The notice follows the file's name."""

    notice: str
    twist: tuple[int, ...] = ()


class SlicePlaquettes:
    """The mean of Re Tr U_p / N over links that pass by, without any twist. It holds three slices at most."""

    def __init__(self, N: int, lattice: tuple[int, ...]) -> None:
        self._N, self._lattice = N, lattice
        self._per_slice = N * prod(lattice[:-1]) * comb(len(lattice), 2)
        self._within: list[float] = []
        self._between: list[float] = []

    def watch(self, chunks: Iterable[Links]) -> Iterator[Links]:
        """Passes the links on, a slice at a time."""
        first = previous = None
        for links in time_slices(chunks, self._lattice):
            self._within.append(self._spatial(links))
            if previous is not None:
                self._between.append(self._temporal(previous, links))
            first, previous = links if first is None else first, links
            if len(self._within) == self._lattice[-1]:
                self._between.append(self._temporal(links, first))
            self._inspect(len(self._within) - 1, links)
            yield links.reshape(-1, *links.shape[-3:])

    def _inspect(self, t: int, links: Links) -> None:
        """Where a format notes what `explain` needs of the slice t."""

    @staticmethod
    def _ahead(links: Links, direction: int, step: int) -> Links:
        return np.roll(links[..., direction, :, :], -1, axis=-3 - step)

    def _plane(self, links: Links, i: int, j: int, upper: Links) -> float:
        """`upper` has the links in direction i, one step on in direction j."""
        return sum_of_traces(links[..., i, :, :], self._ahead(links, j, i), links[..., j, :, :], upper)

    def _spatial(self, links: Links) -> float:
        planes = combinations(range(len(self._lattice) - 1), 2)
        return fsum(self._plane(links, i, j, self._ahead(links, i, j)) for i, j in planes)

    def _temporal(self, links: Links, later: Links) -> float:
        return fsum(self._plane(links, i, -1, later[..., i, :, :]) for i in range(len(self._lattice) - 1))

    @property
    def plain(self) -> float:
        """Over all plaquettes. Those across an open boundary count too, as zeros."""
        return fsum(self._within + self._between) / (self._per_slice * self._lattice[-1])

    @property
    def weighted(self) -> float:
        """With the weights of an open boundary."""
        ends = [-self._within[0] / 2, -self._within[-1] / 2]
        return fsum(self._within + self._between[:-1] + ends) / (self._per_slice * (self._lattice[-1] - 1))

    def explain(self, stated: float, is_open: bool, given: Mapping[str, float]) -> Explanation | None:
        """How a format's own code arrives at another mean, with the parameters that are given if any."""
        return None
