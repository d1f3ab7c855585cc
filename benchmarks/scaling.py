"""Threads, ranks, large lattices, start-up and other processors. Most need processes of their own."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from timing import WILSON_COUPLINGS, Result, best_times, links, seconds, warm_chain

from hsgen.jobs.launchers import launch_world

SU3 = {"F": WILSON_COUPLINGS[3]}
PROCESSORS = {"AVX2 only": ("haswell", "+avx,+avx2,+fma"), "generic x86-64": ("generic", "")}


def _peak_bytes() -> int:
    """Linux's own record. That of getrusage includes the parent's peak."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _report(lattice: str, beta: dict[str, float], rounds: int) -> None:
    """Run as a script: times SU(3) updates in a process of their own."""
    world = launch_world()
    chain = warm_chain(3, lattice, beta, updates=3, world=world)
    time = best_times({0: chain.update}, rounds)[0]
    fields = [*chain.field.links, *(field for pair in chain.updates.factors.values() for field in pair)]
    figures = {
        "ns": 1e9 * time / links(chain),
        "peak": _peak_bytes(),
        "fields": sum(field.data.nbytes for field in fields),
    }
    if world.is_root:
        print(json.dumps(figures))


def _elsewhere(lattice: str, beta: dict[str, float], rounds: int, *launcher: str, **variables: str) -> Any:
    command = [*launcher, sys.executable, __file__, json.dumps([lattice, beta, rounds])]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


def threads() -> Iterator[Result]:
    chains = {count: warm_chain(3, "16x16x16x16", SU3, threads=count) for count in (1, 2)}
    times = best_times({count: chain.update for count, chain in chains.items()}, 20)
    yield Result("SU(3) 16⁴: two threads against one", f"{1e3 * times[2]:.1f} ms", times[1] / times[2], 1.7)


def ranks() -> Iterator[Result]:
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if mpiexec is None:
        print("ranks: skipped, because there is no mpiexec", file=sys.stderr)
        return
    passes = [
        [_elsewhere("16x16x16x16", SU3, 15, mpiexec, "-n", count)["ns"] for count in "12"] for _ in range(3)
    ]
    one, two = (min(column) for column in zip(*passes, strict=True))
    yield Result("SU(3) 16⁴: two ranks against one", f"{one:.0f} and {two:.0f} ns per link", one / two, 1.6)


def volume() -> Iterator[Result]:
    chains = [warm_chain(3, lattice, SU3, updates=3) for lattice in ("8x8x8x8", "32x32x32x32")]
    times = best_times({chain: chain.update for chain in chains}, 5)
    small, large = (1e9 * times[chain] / links(chain) for chain in chains)
    yield Result("SU(3) Wilson, per link: 32⁴ / 8⁴", f"{large:.0f} ns per link", large / small, at_most=1.6)
    del chains, times
    for name, beta in (("Wilson", SU3), ("F + A", {"F": 9.25, "A": -3.556})):
        # The first process may have to compile, which takes memory of its own.
        _, tiny, big = (_elsewhere(lattice, beta, 1) for lattice in ("4x4x4x4", "4x4x4x4", "32x32x32x32"))
        detail = f"{big['peak'] / 2**20:.0f} MiB, of which {tiny['peak'] / 2**20:.0f} are constant"
        ratio = (big["peak"] - tiny["peak"]) / big["fields"]
        yield Result(f"SU(3) {name} 32⁴: peak memory / links and factors", detail, ratio, at_most=1.3)


def processors() -> Iterator[Result]:
    for name, (cpu, features) in PROCESSORS.items():
        target = {"NUMBA_CPU_NAME": cpu, "NUMBA_CPU_FEATURES": features}
        passes = [
            [_elsewhere("8x8x8x8", SU3, 50, **variables)["ns"] for variables in ({}, target)]
            for _ in range(2)
        ]
        native, other = (min(column) for column in zip(*passes, strict=True))
        yield Result(f"SU(3) update compiled for {name} / native", f"{other:.0f} ns per link", other / native)


def start_up() -> Iterator[Result]:
    flags = "--N 5 --lattice 8x8x8x8 --beta F=16.665 --beta (2,1)=2.8448 --thermalise 0 --updates 1"
    command = [sys.executable, "-m", "hsgen", "run", *flags.split()]
    with tempfile.TemporaryDirectory() as cache:
        run = partial(
            subprocess.run, command, env=os.environ | {"HSGEN_CACHE": cache}, check=True, capture_output=True
        )
        for name, limit in (("first", 45), ("repeated", 3)):
            taken = seconds(run)
            yield Result(
                f"{name} run of su5-21: start-up / {limit} s", f"{taken:.1f} s", taken / limit, at_most=1
            )


if __name__ == "__main__":
    _report(*json.loads(sys.argv[1]))
