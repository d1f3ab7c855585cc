"""From histories to what is reported: estimates, warnings, and averages over replicas."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import floor, isfinite, log10, nan, sqrt

import numpy as np
from numpy.typing import NDArray

from hsgen.analysis.gamma import DRIFT_SIGMAS, SHORTEST_CHAIN, Estimate, drifts, estimate

Series = NDArray[np.float64]

LOWEST_ACCEPTANCE = 0.02


def estimate_in_updates(series: Series, spacing: int) -> Estimate:
    """The estimate of a series measured every `spacing` updates, with its times in updates."""
    found = estimate(series)
    return replace(
        found,
        tau_int=found.tau_int * spacing,
        tau_int_error=found.tau_int_error * spacing,
        window=found.window * spacing,
    )


def chain_warnings(history: Mapping[str, Series], estimates: Mapping[str, Estimate]) -> list[str]:
    if not history:
        return ["nothing has been measured yet"]
    findings = {
        "some measurements of {} are not finite": [
            name for name in history if not np.isfinite(history[name]).all()
        ],
        f"the chain is too short (under {SHORTEST_CHAIN} τ_int) to trust the errors of {{}}": [
            name for name in history if estimates[name].warning
        ],
        "drift in {}: the chain's start disagrees with its second half, so thermalise for longer": [
            name for name in history if drifts(history[name])
        ],
    }
    return [text.format(", ".join(names)) for text, names in findings.items() if names]


def acceptance_warning(acceptance: float | None) -> str:
    """A chain that stands still has tiny errors, and nothing in its history shows why."""
    if acceptance is None or acceptance >= LOWEST_ACCEPTANCE:
        return ""
    return f"Metropolis accepts under {LOWEST_ACCEPTANCE:.0%} of its proposals, so the chain may be stuck"


def pooled(replicas: Sequence[Series], spacing: int = 1) -> Estimate:
    """The mean over independent chains of two measurements or more, weighted by their lengths."""
    chains = [series for series in replicas if len(series) > 1]
    if not chains:
        return Estimate(nan, nan, nan, nan, 0, "too few measurements")
    parts = [estimate_in_updates(series, spacing) for series in chains]
    weights = np.array([len(series) for series in chains]) / sum(map(len, chains))
    means, errors, taus, tau_errors = np.array(
        [(p.mean, p.error, p.tau_int, p.tau_int_error) for p in parts]
    ).T
    mean = float(weights @ means)
    warning = "the chain is too short to trust the error" if any(part.warning for part in parts) else ""
    if np.any(np.abs(means - mean) > DRIFT_SIGMAS * errors + 1e-12 * max(abs(mean), 1.0)):
        warning = "the replicas disagree"
    return Estimate(
        mean,
        sqrt(weights**2 @ errors**2),
        float(weights @ taus),
        sqrt(weights**2 @ tau_errors**2),
        max(part.window for part in parts),
        warning,
    )


def susceptibility(replicas: Sequence[Series], volume: int, spacing: int = 1) -> Estimate:
    """V(⟨O²⟩ - ⟨O⟩²). The error of ⟨O⟩ does not enter at first order."""
    mean = pooled(replicas).mean
    return pooled([volume * (series - mean) ** 2 for series in replicas], spacing)


def with_error(value: float, error: float) -> str:
    """A number with two digits of its error in brackets, like 0.65615(40)."""
    if not isfinite(value):
        return "-"
    if not isfinite(error) or error <= 1e-14 * max(abs(value), 1e-2):
        return f"{round(value, 13) + 0.0:.12g}"
    decimals = 1 - floor(log10(float(f"{error:.1e}")))
    if decimals < 0:
        exponent = floor(log10(max(abs(value), error)))
        return f"{with_error(value / 10**exponent, error / 10**exponent)}e{exponent}"
    return (
        f"{value:.{decimals}f}({error:.1f})"
        if decimals == 1
        else f"{value:.{decimals}f}({error * 10**decimals:.0f})"
    )
