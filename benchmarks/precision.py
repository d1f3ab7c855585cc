"""A whole run with --until against the best hand-made run to the same error, on one core."""

from collections.abc import Iterator, Sequence
from math import exp, inf, log, sqrt
from statistics import fmean
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from timing import Result

import hsgen
from hsgen.analysis.autocorrelation import uncertainty
from hsgen.analysis.estimates import fluctuations_of
from hsgen.analysis.fluctuations import Sampling

# The hand-made run is told how long to thermalise, and makes no second start.
COMMON = {"threads": 1, "progress": False}
BY_HAND = COMMON | {"thermalise": 100, "check_start": False}
OVERRELAXATIONS = (0, 1, 3, 7, 15)
THINNINGS = (1, 2, 3, 4, 6, 8, 12, 16)
# Each pilot of the hand-made run gets this share of its time. None of that is counted against it.
PILOT_SHARE = 0.2


class SlowCase(NamedTuple):
    """`sweeps` is the least number between two measurements that a pilot tries."""

    options: dict[str, Any]
    row: str
    sweeps: int = 1


HOPPING = ["link: 2*tr(Phi*U*Phi'*dag(U))", "site: -5.1*tr(Phi^2)-0.2*tr(Phi^2)^2"]
SLOW_CASES = {
    "su3-deconfinement": SlowCase({"N": 3, "lattice": "20x20x2", "beta": 8.0}, "polyakov_abs[2]"),
    "su2-deconfinement": SlowCase({"N": 2, "lattice": "10^3x3", "beta": 2.17}, "polyakov_abs[3]"),
    "su3-topology": SlowCase({"N": 3, "lattice": "6^4", "beta": 5.65, "cooling": 12}, "topology[q2]", 4),
    "mixed-t0": SlowCase({"N": 2, "lattice": "8^4", "beta": ["F=1.9", "A=0.5"], "scales": True}, "t0", 16),
    "su4-string": SlowCase({"N": 4, "lattice": "10x10x12", "beta": 22, "spectrum": True}, "sqrt_sigma", 2),
    "improved-loop": SlowCase(
        {"N": 3, "lattice": "10^3", "beta": 12, "action": "symanzik", "wilson_loop": "4x4"}, "wilson[4x4]"
    ),
    "adjoint-scalar": SlowCase(
        {"N": 2, "lattice": "10^3", "beta": 6, "scalar": "Phi=adjoint", "term": HOPPING}
        | {"observe": {"phi2": "site: tr(Phi^2)"}},
        "phi2",
    ),
    "double-trace": SlowCase({"N": 3, "lattice": "8^3x2", "beta": 5.6, "alpha": [0.35]}, "polyakov_abs[3]"),
}


def timed(row: str, **options: Any) -> tuple[float, Any, hsgen.RunResult]:
    began = perf_counter()
    result = hsgen.run(**options)
    return perf_counter() - began, {**result.observables, **result.derived}[row], result


def pilot(case: SlowCase, overrelax: int, seconds: float) -> tuple[float, int, int]:
    """The least squared error times time of this schedule, with its overrelaxations and its best interval."""
    every = max(case.sweeps // (1 + overrelax), 1)
    options = (
        case.options | BY_HAND | {"overrelax": overrelax, "measure_every": every, "seed": 100 + overrelax}
    )
    hsgen.run(**options | {"thermalise": 0, "updates": every})
    taken, found, result = timed(case.row, **options, updates=10**9, wall_time=f"{seconds}s")
    if not found or "too short" in found.warning:
        return inf, overrelax, every
    series = next(x for source, x in fluctuations_of(found).items() if isinstance(source, Sampling))
    update = result.seconds_per_update
    measurement = (taken - update * (result.updates + BY_HAND["thermalise"])) / len(series)

    def cost(thinning: int) -> float:
        parts = (series[k::thinning] for k in range(thinning))
        variance = np.mean([uncertainty(x - x.mean()).error ** 2 for x in parts])
        return float(variance * len(series) * (every * update + measurement / thinning))

    best = min((x for x in THINNINGS if len(series) >= 50 * x), key=cost)
    return cost(best), overrelax, every * best


def against_hand(name: str, case: SlowCase, seconds: float) -> Result:
    """The target is the error that the best pilot promises for `seconds`. Times are scaled to one error."""
    pilots = [pilot(case, overrelax, PILOT_SHARE * seconds) for overrelax in OVERRELAXATIONS]
    cost, overrelax, every = min(pilots)
    options = case.options | BY_HAND | {"overrelax": overrelax, "measure_every": every}
    by_hand, theirs, _ = timed(case.row, **options, updates=10**9, wall_time=f"{seconds}s", seed=2)
    target = float(f"{sqrt(cost / seconds):.2g}")
    steered, ours, result = timed(case.row, **case.options, **COMMON, until={case.row: target})
    assert result.until and result.until["reached"], result.until
    costs = ", ".join(f"{x / cost:.2g}" for x, _, _ in pilots)
    measured = (
        f"{ours} for {target:g} in {steered:.0f} s, ending on {result.plan['overrelax']} OR every "
        f"{result.settings.measure_every}; by hand {theirs} in {by_hand:.0f} s on {overrelax} OR every "
        f"{every}; pilots {costs}; over the best pilot {steered * ours.error**2 / cost:.2g}"
    )
    ratio = steered * ours.error**2 / (by_hand * theirs.error**2)
    return Result(f"{name}, `{case.row}`: --until / by hand", measured, ratio)


def precision(seconds: float, names: Sequence[str] = ()) -> Iterator[Result]:
    ratios = []
    for name in names or SLOW_CASES:
        yield (result := against_hand(name, SLOW_CASES[name], seconds))
        ratios.append(result.ratio)
    yield Result("--until / by hand", f"geometric mean of {len(ratios)}", exp(fmean(map(log, ratios))))
