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


class Sampling(NamedTuple):
    """Where a series was measured. `chain` is empty if the series did not say."""

    chain: str
    updates: range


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
    right for independent chains too, whose correlation is then measured to be zero.
    """
    doubtful = {len(updates) for chain, updates in series if not chain}
    joined = {chain: len(updates) for chain, updates in series if chain and len(updates) in doubtful}
    clocks = {len(updates): updates for chain, updates in sorted(series, key=lambda each: each.chain)}
    chains: dict[str | int, list[tuple[float, Fluctuations]]] = {}
    for (chain, updates), deviations in series.items():
        clock = clocks[len(updates)] if len(updates) in doubtful else updates
        key = joined.get(chain, chain) or len(updates)
        chains.setdefault(key, []).append((1.0, {Sampling("", clock): deviations}))
    return [_series_of(superpose(terms)) for terms in chains.values()]


def _series_of(fluctuations: Fluctuations) -> dict[Sampling, Series]:
    return {source: values for source, values in fluctuations.items() if isinstance(source, Sampling)}


def _of_one_chain(series: dict[Sampling, Series]) -> Uncertainty:
    """Series that cover different stretches, or have different spacings, meet in bins of the widest."""
    spacing = max(updates.step for _, updates in series)
    first = min(updates[0] for _, updates in series)
    count = (max(updates[-1] for _, updates in series) - first) // spacing + 1
    total = np.zeros(count)
    for (_, updates), deviations in series.items():
        bins = (np.arange(updates.start, updates.stop, updates.step) - first) // spacing
        total += np.bincount(bins, deviations * (count / len(updates)), count)
    if not np.isfinite(total).all():
        return Uncertainty(nan, nan, nan, 0)
    error, tau_int, tau_int_error, window, warning = uncertainty(total)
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
    return Uncertainty(
        error,
        sum(share * part.tau_int for share, part in shares),
        hypot(*(share * part.tau_int_error for share, part in shares)),
        max(part.window for _, part in shares),
        next((part.warning for _, part in shares if part.warning), ""),
    )
