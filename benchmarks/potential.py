"""What --potential costs, for SU(3) on 12⁴ at β = 5.8."""

import subprocess
import sys
import time
from collections.abc import Iterator

from timing import Result, best_times, warm_chain

from hsgen.simulator.measuring.static_loops import StaticLoopMeans
from hsgen.simulator.observables.request import Request

COMMAND = "run --N 3 --lattice 12^4 --beta 5.8 --potential --until r0=1% --threads 2"
# Each number has 8 bytes, and is written to two files.
BYTES_PER_COLUMN = 16


def measurement() -> Iterator[Result]:
    chain = warm_chain(3, "12^4", {"F": 5.8})
    loops = Request(potential=True).static_loops(chain.theory)
    assert loops
    means = StaticLoopMeans(chain.field, loops)
    times = best_times({"update": chain.update, "potential": means.measure}, 10)
    detail = (
        f"{1e3 * times['potential']:.0f} ms, {BYTES_PER_COLUMN * len(means.measure()) / 1e3:.1f} kB stored"
    )
    yield Result("SU(3) 12⁴: measurement / update", detail, times["potential"] / times["update"])


def sommer_scale(seeds: int = 3) -> Iterator[Result]:
    """The whole command, on two threads, over the time of one update on one."""
    update = best_times({"update": warm_chain(3, "12^4", {"F": 5.8}).update}, 10)["update"]
    for seed in range(1, seeds + 1):
        start, words = (
            time.perf_counter(),
            [sys.executable, "-m", "hsgen", *COMMAND.split(), f"--seed={seed}"],
        )
        lines = subprocess.run(words, check=True, capture_output=True, text=True).stdout.splitlines()
        seconds, found = time.perf_counter() - start, next(x for x in lines if x.startswith("r0 "))
        yield Result(
            f"r₀ to 1 %, seed {seed} / update", f"{found.split()[1]} in {seconds:.0f} s", seconds / update
        )
