"""Independent values of Tr Φ² per second: against su2higgs, and against hsgen's own Metropolis."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from timing import Result, printed_numbers

import hsgen

# The mass² of su2higgs. The site term has 6 more.
SYMMETRIC, TRANSITION = -0.4, -0.54502
SCALAR_SWEEPS = (1, 2, 5)
# At the transition: its scalar sweeps and link sweeps in an update, and the updates of one chain.
SCHEDULES = ((3, 1, 50_000), (5, 1, 40_000), (6, 2, 30_000))


def georgi_glashow(N: int, lattice: str, beta: float, mass2: float, quartic: float) -> dict[str, Any]:
    return {
        "N": N,
        "lattice": lattice,
        "beta": beta,
        "scalar": {"Phi": "adjoint"},
        "term": ["link: 2*tr(Phi*U*Phi'*dag(U))", f"site: -m*tr(Phi^2) - {quartic}*tr(Phi^2)^2"],
        "coupling": {"m": 6 + mass2},
        "observe": {"phi2": "site: tr(Phi^2)"},
        "threads": 1,
    }


def _rate(chains: list[np.ndarray], seconds: float) -> tuple[float, str]:
    """Of chains that are updated side by side in so many seconds, and measured in turn."""
    count = len(chains)
    tau = count * float(np.mean([hsgen.estimate(chain).tau_int for chain in chains]))
    length = count * sum(map(len, chains)) / tau
    detail = f"τ_int {tau:.3g} × {1e3 * seconds / count:.3g} ms, {length:.0f} τ_int long"
    return count / (2 * tau * seconds), detail


def _ours(options: dict[str, Any], updates: int) -> tuple[float, str]:
    """The time includes that of measuring."""
    chain = hsgen.Chain(**{"thermalise": 300} | options)
    # The first measurement compiles.
    chain.measure()
    history, start = [], time.process_time()
    for _ in range(updates):
        chain._driver.sampler.update()
        history.append(chain._driver.measure())
    seconds = (time.process_time() - start) / updates
    if "temper" not in options:
        return _rate([np.array([row["phi2"] for row in history])], seconds)
    count = 1 + int(max(row["_walker"] for row in history))
    walkers = [np.array([row["_walker:phi2"] for row in history[k::count]]) for k in range(count)]
    return _rate(walkers, seconds)


def _theirs(command: str, sweeps: int, mass2: float, updates: int, link_sweeps: int = 1) -> tuple[float, str]:
    seconds, *history = printed_numbers(command, sweeps, mass2, updates, link_sweeps)
    return _rate([np.array(history[len(history) // 10 :])], seconds)


def su2higgs(command: str | None) -> Iterator[Result]:
    """A command of scalar sweeps, mass², updates and link sweeps.

    It prints the seconds per Tr Φ², and each value. At the transition it is to use a multicanonical weight
    from one peak of Tr Φ² to the other. hsgen's range covers a little more.
    """
    if not command:
        return
    ours, detail = _ours(georgi_glashow(2, "12^3", 8, SYMMETRIC, 0.06), 8000)
    theirs, other = max(_theirs(command, sweeps, SYMMETRIC, 3000) for sweeps in SCALAR_SWEEPS)
    yield Result("symmetric phase: hsgen / su2higgs", f"{detail}; {other}", ours / theirs)
    ours, detail = _ours(
        georgi_glashow(2, "12^3", 8, TRANSITION, 0.06) | {"temper": "m=5.45:5.46", "thermalise": 4000}, 16_000
    )
    theirs, other = max(
        _theirs(command, sweeps, TRANSITION, updates, links) for sweeps, links, updates in SCHEDULES
    )
    yield Result("transition, both multicanonical: hsgen / su2higgs", f"{detail}; {other}", ours / theirs)


def against_metropolis() -> Iterator[Result]:
    for N in (3, 5, 8):
        for phase, mass2 in (("symmetric", 0.0), ("broken", -2.5)):
            model = georgi_glashow(N, "4x4x8", 2 * N**2, mass2, 1 / N**2)
            ours, detail = _ours(model, 1500)
            rivals = ({"algorithm": "metropolis"}, {"algorithm": "overheat-metropolis", "overrelax": 2})
            theirs, other = max(_ours(model | rival, 1000 * N) for rival in rivals)
            yield Result(f"SU({N}), {phase}: default / Metropolis", f"{detail}; {other}", ours / theirs)
