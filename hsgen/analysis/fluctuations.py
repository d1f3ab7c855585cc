"""What an estimate remembers of its chains, so that a function of estimates has the right error.

To first order, a function of means is the mean of one series for each chain (U. Wolff,
hep-lat/0306017, eq. 37).
"""

from collections.abc import Iterable
from dataclasses import dataclass
from math import hypot, nan
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series, Uncertainty, uncertainty
from hsgen.analysis.replicas import Labels, Turns


class Sampling(NamedTuple):
    """Where a series was measured. `chain` is empty if the series did not say.

    In a tempered run each measurement is of one of the `replicas`, packed into bytes so that this is a key.
    A series that is summed over blocks has several of them for each of its `updates`.
    """

    chain: str
    updates: range
    packed_replicas: bytes = b""

    @property
    def replicas(self) -> Labels | None:
        return np.frombuffer(self.packed_replicas, np.uint16) if self.packed_replicas else None

    def of_replicas(self, replicas: np.ndarray | None) -> "Sampling":
        packed = b"" if replicas is None else replicas.astype(np.uint16).tobytes()
        return self._replace(packed_replicas=packed)

    def without_first(self, count: int) -> "Sampling":
        replicas = self.replicas
        later = self._replace(updates=self.updates[count:])
        return later.of_replicas(None if replicas is None else replicas[count:])


@dataclass(frozen=True, eq=False)
class Opaque:
    """An error without a series: it is independent of everything but itself."""

    uncertainty: Uncertainty


# For a sampling, the deviations whose mean is the estimate's noise; for an opaque error, its factor.
Fluctuations = dict[Sampling | Opaque, Series]


def superpose(terms: Iterable[tuple[float, Fluctuations]]) -> Fluctuations:
    total: Fluctuations = {}
    for factor, fluctuations in terms:
        for source, deviations in fluctuations.items():
            total[source] = factor * deviations + total.get(source, 0.0)
    return total


def _chains(series: dict[Sampling, Series]) -> list[dict[Sampling, Series]]:
    """The series of each chain.

    One that names no chain may belong to any of its length, so all those are taken as one. That is
    right for independent chains too, whose correlation is then measured to be zero. One that names no
    replicas takes those of another with the same updates.
    """
    doubtful = {len(each.updates) for each in series if not each.chain}
    joined = {x.chain: len(x.updates) for x in series if x.chain and len(x.updates) in doubtful}
    clocks = {len(each.updates): each.updates for each in sorted(series, key=lambda each: each.chain)}
    chains: dict[str | int, list[tuple[Sampling, Series]]] = {}
    for (chain, updates, replicas), deviations in series.items():
        clock = clocks[len(updates)] if len(updates) in doubtful else updates
        key = joined.get(chain, chain) or len(updates)
        chains.setdefault(key, []).append((Sampling("", clock, replicas), deviations))
    found = []
    for members in chains.values():
        known = {x.updates: x for x, values in members if x.packed_replicas and len(values) == len(x.updates)}
        named = ((x if x.packed_replicas else known.get(x.updates, x), y) for x, y in members)
        found.append(_series_of(superpose((1.0, {sampling: values}) for sampling, values in named)))
    return found


def _series_of(fluctuations: Fluctuations) -> dict[Sampling, Series]:
    return {source: values for source, values in fluctuations.items() if isinstance(source, Sampling)}


def _in_bins(series: dict[Sampling, Series], spacing: int) -> Uncertainty:
    """Series that cover different stretches, or have different spacings, meet in bins of the widest."""
    first = min(each.updates[0] for each in series)
    count = (max(each.updates[-1] for each in series) - first) // spacing + 1
    bins, replicas, values = [], [], []
    for sampling, deviations in series.items():
        updates, own = sampling.updates, sampling.replicas
        times = np.repeat(
            np.arange(updates.start, updates.stop, updates.step), len(deviations) // len(updates)
        )
        bins.append((times - first) // spacing)
        replicas.append(np.full(len(updates), -1) if own is None else own)
        values.append(deviations * (count / len(updates)))
    return Turns(np.concatenate(bins), np.concatenate(replicas)).uncertainty(np.concatenate(values))


def _of_one_chain(series: dict[Sampling, Series]) -> Uncertainty:
    if not all(np.isfinite(deviations).all() for deviations in series.values()):
        return Uncertainty(nan, nan, nan, 0)
    (sampling, deviations), *others = series.items()
    spacing = max(each.updates.step for each in series)
    found = _in_bins(series, spacing) if others or sampling.packed_replicas else uncertainty(deviations)
    error, tau_int, tau_int_error, window, warning = found
    return Uncertainty(error, tau_int * spacing, tau_int_error * spacing, window * spacing, warning)


def total_uncertainty(fluctuations: Fluctuations) -> Uncertainty:
    """Chains add in quadrature, and their τ_int is averaged by their shares of the variance."""
    parts = [_of_one_chain(series) for series in _chains(_series_of(fluctuations))]
    parts += [
        source.uncertainty._replace(error=abs(float(factor[0])) * source.uncertainty.error)
        for source, factor in fluctuations.items()
        if isinstance(source, Opaque)
    ]
    error = hypot(*(part.error for part in parts))
    shares = [((part.error / error) ** 2, part) for part in parts if part.error]
    if not shares:
        return Uncertainty(0.0, 0.5, 0.0, 0)
    tau_int = sum(share * part.tau_int for share, part in shares)
    tau_int_error = hypot(*(share * part.tau_int_error for share, part in shares))
    window = max(part.window for _, part in shares)
    warning = next((part.warning for _, part in shares if part.warning), "")
    return Uncertainty(error, tau_int, tau_int_error, window, warning)
