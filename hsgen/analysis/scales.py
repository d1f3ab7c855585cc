"""The scales t₀ (arXiv:1006.4518) and w₀ (arXiv:1203.4469) from each configuration's curve t²E(t)."""

from collections.abc import Mapping
from math import exp, isfinite, sqrt
from typing import NamedTuple

import numpy as np

from hsgen.analysis.autocorrelation import Series
from hsgen.analysis.estimates import Estimate
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import estimate_at
from hsgen.simulator.observables.request import curve_time

SPLINE_DEGREE = 5
# Each scale: the derivative by ln t that defines it, that function's name, and the scale's power of t.
DEFINITIONS = {"t0": (0, "t²⟨E⟩", 1.0), "w0": (1, "t d/dt t²⟨E⟩", 0.5)}


class Scales(NamedTuple):
    """In lattice units. A scale that was not reached is None, and a warning says why.

    `curve` is t²⟨E⟩ at `times`, as far as all the configurations that count were flowed.
    """

    reference: float
    estimates: dict[str, Estimate | None]
    warnings: list[str]
    times: list[float]
    curve: list[Estimate]


def _crossing(name: str, times: Series, curves: Series, reference: float) -> Series | str:
    """A series whose mean is the scale and whose noise is its own, to first order; or why there is none."""
    from scipy.interpolate import PPoly, make_interp_spline

    order, function, power = DEFINITIONS[name]
    if len(times) <= SPLINE_DEGREE:
        return "the flow gave no finite curve"
    logs = np.log(times)
    mean = PPoly.from_spline(make_interp_spline(logs, curves.mean(axis=0), SPLINE_DEGREE)).derivative(order)
    if mean(logs[0]) >= reference:
        return f"{function} is above {reference:.4g} already at t = {times[0]:g}"
    roots = mean.solve(reference, extrapolate=False)
    if not len(roots):
        return f"{function} rises to {mean(logs).max():.3g} and not to {reference:.4g} by t = {times[-1]:g}"
    log_time = roots.min()
    weights = make_interp_spline(logs, np.eye(len(logs)), SPLINE_DEGREE)(log_time, order)
    return exp(power * log_time) * (1 - power * (curves @ weights - reference) / mean(log_time, 1))


def find_scales(history: Mapping[str, Series], sampling: Sampling, reference: float) -> Scales:
    """A curve ends in NaN where its flow stopped. If early ones stopped too soon, up to half are left out."""
    columns = {time: series for name, series in history.items() if (time := curve_time(name))}
    if not (columns and sampling.updates):
        return Scales(reference, dict.fromkeys(DEFINITIONS), [], [], [])
    times, curves = np.array(list(columns)), np.column_stack(list(columns.values()))
    lengths = np.isfinite(curves).cumprod(axis=1).sum(axis=1)
    # From each configuration on, all curves have at least this length.
    common = np.minimum.accumulate(lengths[::-1])[::-1]
    tries = []
    for first in np.unique(common[: len(common) // 2 + 1], return_index=True)[1]:
        reach = common[first]
        complete = curves[first:, :reach]
        found = {name: _crossing(name, times[:reach], complete, reference) for name in DEFINITIONS}
        tries.append((int(first), found))
    first, found = min(tries, key=lambda each: sum(isinstance(x, str) for x in each[1].values()))
    reach, kept = common[first], sampling.without_first(first)
    estimates = {name: None if isinstance(x, str) else estimate_at(x, kept) for name, x in found.items()}

    why = (
        "There the flow has smoothed the whole lattice: it is too small for this coupling"
        if reach == len(times)
        else "The flows stopped where the mean had passed it, and that has drifted: discard the start"
    )
    warnings = [
        f"{name} was not reached: {x}" + (f". {why}" if " rises " in x else "")
        for name, x in found.items()
        if isinstance(x, str)
    ]
    if first:
        warnings.append(f"the scales leave out the first {first} of the flows, which stopped too soon")
    warnings += _doubts(estimates, times[-1])
    curve = [estimate_at(column, kept) for column in curves[first:, :reach].T]
    return Scales(reference, estimates, warnings, times[:reach].tolist(), curve)


def _doubts(estimates: dict[str, Estimate | None], whole_lattice: float) -> list[str]:
    """At the time `whole_lattice` the smoothing radius √(8t) is the lattice's size."""
    reached = {name: found for name, found in estimates.items() if found}
    doubts = [f"{name}: {x.warning}" for name, x in reached.items() if x.warning and isfinite(x.error)]
    latest = max((found.mean ** (1 / DEFINITIONS[name][2]) for name, found in reached.items()), default=0)
    if latest > whole_lattice / 4:
        doubts.append(
            f"the scales feel the finite volume: the flow's radius √(8t) = {sqrt(8 * latest):.2g} "
            "is over half of the lattice's size"
        )
    return doubts
