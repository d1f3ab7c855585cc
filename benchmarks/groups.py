"""The Wilson action of the other groups on 8⁴: sweeps against SU(N), and plaquettes against other codes."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from elsewhere import here
from timing import Result, best_of, printed_numbers

import hsgen

LATTICE = "8^4"
# Each is on the weak side of its bulk transition or crossover.
COUPLINGS = {
    "U(1)": 1.1, "SU(2)": 2.4, "Sp(4)": 7.7, "SU(4)": 10.9, "SO(5)": 12.0, "SO(6)": 18.0, "Sp(6)": 16.1,
    "SU(6)": 25.0, "G2": 10.5, "SU(7)": 34.5,
}  # fmt: skip
OF_EQUAL_SIZE = {"U(1)": "SU(2)", "Sp(4)": "SU(4)", "Sp(6)": "SU(6)", "SO(6)": "SU(6)", "G2": "SU(7)"}
# The other codes' overrelaxation sweeps after each heatbath sweep.
SCHEDULES = (0, 1, 2, 4)


def _timer(group: str) -> partial[float]:
    theory = {"N": None, "gauge_group": group, "lattice": LATTICE, "beta": {"F": COUPLINGS[group]}}
    here("prepare", group, theory, updates=100)
    return partial(here, "best_time", group, "heatbath", 5)


def sweeps() -> Iterator[Result]:
    for group, unitary in OF_EQUAL_SIZE.items():
        best = best_of({name: _timer(name) for name in (group, unitary)}, 12)
        ours, theirs = (1e9 * best[name] / (4 * 8**4) for name in (group, unitary))
        detail = f"{ours:.1f} / {theirs:.1f} ns per link"
        yield Result(f"heatbath: {group} / {unitary}", detail, ours / theirs)


def _rate(history: list[float], seconds: float) -> tuple[float, str]:
    """Independent values in a second, of a chain with so many seconds for each value."""
    found = hsgen.estimate(np.array(history))
    length = len(history) / found.tau_int
    return 1 / (2 * found.tau_int * seconds), (
        f"{found}, τ_int {found.tau_int:.2g} × {1e3 * seconds:.3g} ms, {length:.0f} τ_int long"
    )


def _ours(group: str, updates: int) -> tuple[float, str]:
    options = {"gauge_group": group, "lattice": LATTICE, "beta": COUPLINGS[group], "check_start": False}
    result = hsgen.run(**options, threads=1, thermalise=300, updates=updates, progress=False)
    return _rate(result.history["chi[F]"].tolist(), result.seconds_per_update)


def peers(command: str | None, groups: list[str]) -> Iterator[Result]:
    """A command that takes a group, β and the overrelaxation sweeps after each heatbath sweep on 8⁴.

    It prints the seconds of such an update, and the plaquette after each one of a thermalised chain.
    Neither code is timed while it measures.
    """
    for group in groups if command else []:
        ours, detail = _ours(group, 4000)
        rivals = []
        for count in SCHEDULES:
            seconds, *history = printed_numbers(command, group, COUPLINGS[group], count)
            rivals.append((*_rate(history, seconds), count))
        theirs, other, count = max(rivals)
        yield Result(f"{group}: hsgen / the other, with {count} OR", f"{detail}; {other}", ours / theirs)
