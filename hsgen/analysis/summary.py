"""From histories to what is reported: estimates, warnings, and averages over replicas."""

import re
from collections.abc import Iterable, Mapping, Sequence
from math import nan, sqrt

import numpy as np

from hsgen.analysis.autocorrelation import SHORTEST_CHAIN, Series
from hsgen.analysis.estimates import Estimate, fluctuations_of, remembering
from hsgen.analysis.fluctuations import Sampling, superpose
from hsgen.analysis.gamma import DRIFT_SIGMAS, drifts, estimate_at, transient

Replica = tuple[Series, Sampling]

LOWEST_ACCEPTANCE = 0.02
_BUILT_IN = re.compile(
    r"(chi|polyakov|wilson|term|dS)\w*\[.*\]|polyakov_(re|im)|action|rectangle|(energy|charge)(\[.*\])?"
)


def rounding_noise(name: str, series: Series) -> float:
    """How far rounding alone moves an observable, such as Im Tr Ω in SU(2), which symmetry fixes.

    hsgen's own are made of numbers of size 1. A user's may have any scale.
    """
    if not (len(series) and _BUILT_IN.fullmatch(name)):
        return 0.0
    return 1e-14 * max(abs(float(series[-1])), 1.0)


def drifting(history: Mapping[str, Series]) -> list[str]:
    return [name for name, series in history.items() if drifts(series, rounding_noise(name, series))]


def suggested_discard(history: Mapping[str, Series], names: Iterable[str], updates: range) -> int:
    """The updates, rounded up to two digits, after which these drifting observables have settled."""
    last = updates[max(transient(history[name], rounding_noise(name, history[name])) for name in names) - 1]
    unit = 10 ** max(len(str(last)) - 2, 0)
    return -(-last // unit) * unit


def discard_advice(discard: int) -> str:
    return f"thermalise for longer, or cut it afterwards with --discard {discard}"


def chain_warnings(
    history: Mapping[str, Series], estimates: Mapping[str, Estimate], updates: range
) -> list[str]:
    if not (history and updates):
        return ["nothing has been measured yet"]
    warnings = []
    if broken := [name for name in history if not np.isfinite(history[name]).all()]:
        warnings.append(f"some measurements of {', '.join(broken)} are not finite")
    if short := [name for name in history if estimates[name].warning and name not in broken]:
        warnings.append(
            f"the chain is too short (under {SHORTEST_CHAIN} τ_int) to trust the errors of {', '.join(short)}"
        )
    if names := drifting(history):
        advice = discard_advice(suggested_discard(history, names, updates))
        warnings.append(
            f"drift in {', '.join(names)}: the chain's start disagrees with its second half, so {advice}"
        )
    return warnings


def acceptance_warning(acceptance: float | None) -> str:
    """A chain that stands still has tiny errors, and nothing in its history shows why."""
    if acceptance is None or acceptance >= LOWEST_ACCEPTANCE:
        return ""
    return f"the sampler accepts under {LOWEST_ACCEPTANCE:.0%} of its proposals, so the chain may be stuck"


def wells_warning(algorithm: str, hidden_weight: float) -> str:
    """Nor does a history show a well that the chain has never entered or left."""
    if not hidden_weight or algorithm == "cooling":
        return ""
    return (
        f"the action has a second well or a long tail, with a share of about {hidden_weight:.1g} of a loop's "
        "weight. Local updates enter and leave it rarely, which the errors may not show: compare long chains "
        "from --start cold and hot"
    )


def pooled(replicas: Sequence[Replica], noise: float = 0.0) -> Estimate:
    """The mean over independent chains of two measurements or more, weighted by their lengths."""
    chains = [(series, sampling) for series, sampling in replicas if len(series) > 1]
    if not chains:
        return Estimate(nan, nan, nan, nan, 0, "too few measurements")
    parts = [estimate_at(series, sampling, noise) for series, sampling in chains]
    lengths = np.array([len(series) for series, _ in chains])
    weights = lengths / lengths.sum()
    means, errors, taus, tau_errors = np.array(
        [(p.mean, p.error, p.tau_int, p.tau_int_error) for p in parts]
    ).T
    mean = float(weights @ means)
    warning = "the chain is too short to trust the error" if any(part.warning for part in parts) else ""
    if np.isnan(mean):
        warning = "some measurements are not finite"
    elif np.any(np.abs(means - mean) > DRIFT_SIGMAS * errors + 100 * noise + 1e-14 * abs(mean)):
        warning = "the replicas disagree"
    together = Estimate(
        mean,
        sqrt(weights**2 @ errors**2),
        float(weights @ taus),
        sqrt(weights**2 @ tau_errors**2),
        max(part.window for part in parts),
        warning,
    )
    return remembering(together, superpose(zip(weights, map(fluctuations_of, parts), strict=True)))


def susceptibility(replicas: Sequence[Replica], volume: int, noise: float = 0.0) -> Estimate:
    """V(⟨O²⟩ - ⟨O⟩²). The error of ⟨O⟩ does not enter at first order."""
    mean = pooled(replicas, noise).mean
    squares = [(volume * (series - mean) ** 2, sampling) for series, sampling in replicas]
    return pooled(squares, volume * noise**2)
