"""Sums a long series over blocks of time. That keeps the error of its mean, in less memory and time."""

from dataclasses import replace

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, fluctuations_of, remembering
from hsgen.analysis.fluctuations import Fluctuations, Opaque, Sampling, superpose
from hsgen.analysis.replicas import Turns


class Blocks:
    """At most so many blocks of a chain. A block has one *entry* for each replica of a tempered chain."""

    def __init__(self, chain: Sampling, most: int) -> None:
        length, replicas = len(chain.updates), chain.replicas
        self.size, self.width = -(-length // most), 1 if replicas is None else int(replicas.max()) + 1
        self.count, self._chain = -(-length // self.size), chain
        labels = None if replicas is None else np.tile(np.arange(self.width), self.count)
        self.sampling = Sampling(chain.chain, chain.updates[:: self.size]).of_replicas(labels)

    def entries(self) -> np.ndarray:
        """That of each measurement."""
        replicas = self._chain.replicas
        times = np.arange(len(self._chain.updates)) // self.size
        return times if replicas is None else times * self.width + replicas

    def turns(self) -> Turns:
        return Turns(np.repeat(np.arange(self.count), self.width), self.sampling.replicas)


def in_blocks(chain: Sampling | Opaque, deviations: Series, most: int) -> Fluctuations:
    """The fluctuations of one chain, in blocks if that makes them shorter."""
    if isinstance(chain, Opaque):
        return {chain: deviations}
    blocks = Blocks(chain, most)
    if blocks.size <= blocks.width or len(deviations) != len(chain.updates):
        return {chain: deviations}
    sums = np.bincount(blocks.entries(), deviations, blocks.count * blocks.width).astype(float)
    return {blocks.sampling: sums * (blocks.count / len(deviations))}


def condensed(found: Estimate, most: int) -> Estimate:
    """It keeps its fields. Arithmetic on it keeps the errors, but finds no τ_int below half a block."""
    parts = ((1.0, in_blocks(source, values, most)) for source, values in fluctuations_of(found).items())
    return remembering(replace(found), superpose(parts))
