"""Where to cut a chain that drifts, and averages over replicas."""

from collections.abc import Iterable, Sequence
from math import nan, sqrt

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate, fluctuations_of, remembering, rounded_up
from hsgen.analysis.fluctuations import Sampling, superpose
from hsgen.analysis.gamma import DRIFT_SIGMAS, estimate_at, transient

Replica = tuple[Series, Sampling]

DISAGREEMENT = "the replicas disagree"


def suggested_discard(drifting: Iterable[tuple[Series, float]], updates: range) -> int:
    """The updates, rounded up to two digits, after which these series have settled. Each has its noise."""
    return rounded_up(updates[max(transient(series, noise) for series, noise in drifting) - 1])


def wells_warning(algorithm: str, hidden_weight: float, cure: str = "--temper action") -> str:
    """Nor does a history show a well that the chain has never entered or left."""
    if not hidden_weight or algorithm == "cooling":
        return ""
    return (
        f"the action has a second well or a long tail, with a share of about {hidden_weight:.1g} of a loop's "
        f"weight. Local updates enter and leave it rarely, which the errors may not show: use {cure}"
    )


def pooled(replicas: Sequence[Replica], noise: float = 0.0, known: Sequence[Estimate] = ()) -> Estimate:
    """The mean over independent chains of two measurements or more, weighted by their lengths.

    If the mean of every chain is `known` and has no warning, it is not worked out again.
    """
    chains = [(series, sampling) for series, sampling in replicas if len(series) > 1]
    if not chains:
        return Estimate(nan, nan, nan, nan, 0, "too few measurements")
    is_known = len(known) == len(chains) and not any(each.warning for each in known)
    parts = known if is_known else [estimate_at(series, sampling, noise) for series, sampling in chains]
    lengths = np.array([len(series) for series, _ in chains])
    weights = lengths / lengths.sum()
    rows = [(part.mean, part.error, part.tau_int, part.tau_int_error) for part in parts]
    means, errors, taus, tau_errors = np.array(rows).T
    mean = float(weights @ means)
    warning = "the chain is too short to trust the error" if any(part.warning for part in parts) else ""
    if np.isnan(mean):
        warning = "some measurements are not finite"
    elif np.any(np.abs(means - mean) > DRIFT_SIGMAS * errors + 100 * noise + 1e-14 * abs(mean)):
        warning = DISAGREEMENT
    error = sqrt(weights**2 @ errors**2)
    tau_int_error = sqrt(weights**2 @ tau_errors**2)
    window = max(part.window for part in parts)
    together = Estimate(mean, error, float(weights @ taus), tau_int_error, window, warning)
    return remembering(together, superpose(zip(weights, map(fluctuations_of, parts), strict=True)))


def susceptibility(replicas: Sequence[Replica], volume: int, noise: float = 0.0) -> Estimate:
    """V(⟨O²⟩ - ⟨O⟩²). The error of ⟨O⟩ does not enter at first order."""
    measured = [series for series, _ in replicas if len(series) > 1]
    mean = sum(map(np.sum, measured)) / sum(map(len, measured)) if measured else nan
    squares = [(volume * (series - mean) ** 2, sampling) for series, sampling in replicas]
    return pooled(squares, volume * noise**2)
