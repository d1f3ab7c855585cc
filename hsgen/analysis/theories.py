"""What reweighting needs to know: theories along a coupling, and measurements that were made among them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.fluctuations import Sampling


class Linear(NamedTuple):
    """A quantity whose definition may hold the coupling: a constant, plus a few series with factors.

    `series` is indexed [chain][series][measurement]. `factors` of a coupling begin with the constant.
    """

    series: Sequence[Sequence[Series]]
    factors: Callable[[float], Series] = lambda coupling: np.array([0.0, 1.0])

    def at(self, coupling: float) -> Series:
        """Its value on the measurements of all chains."""
        constant, *factors = self.factors(coupling)
        ends = np.cumsum([len(own[0]) for own in self.series])
        values = np.full(ends[-1], constant)
        for part, own in zip(np.split(values, ends[:-1]), self.series, strict=True):
            for factor, series in zip(factors, own, strict=True):
                part += factor * series
        return values


class SampledTheory(NamedTuple):
    """Chains that sample one distribution: the theory at `coupling`.

    The walkers of a tempered range have a `further` weight, whose logarithm is a function of the exponent's
    one series. They then cover a `span` of couplings, and only some of their measurements are `counted`.
    """

    chains: list[Sampling]
    coupling: float
    span: tuple[float, float] | None = None
    further: Callable[[Series], Series] | None = None
    counted: np.ndarray | None = None


@dataclass(frozen=True)
class Theories:
    """The `sources` ascend, and all series are of their chains in turn.

    `exponent` is -S, up to what does not depend on the coupling. `volume` is the number of sites.
    """

    sources: list[SampledTheory]
    exponent: Linear
    observables: dict[str, Linear]
    volume: int

    def of_sources(self, first: int, stop: int) -> "Theories":
        begin, end = (sum(len(x.chains) for x in self.sources[:count]) for count in (first, stop))
        exponent, *observables = (
            x._replace(series=x.series[begin:end]) for x in (self.exponent, *self.observables.values())
        )
        named = dict(zip(self.observables, observables, strict=True))
        return Theories(self.sources[first:stop], exponent, named, self.volume)
