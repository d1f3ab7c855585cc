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

from timing import AVX2, WILSON_COUPLINGS, Result, best_times, links, seconds, warm_chain

from hsgen.workflow.jobs.launchers import launch_world

SU3 = {"F": WILSON_COUPLINGS[3]}
PROCESSORS = {"AVX2 only": AVX2, "generic x86-64": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}}
STARTED = {
    "SU(3) Wilson": "--N 3 --lattice 8x8x8x8 --beta 6",
    "su5-21": "--N 5 --lattice 8x8x8x8 --beta F=16.665 --beta (2,1)=2.8448",
    "su4-8": "--N 4 --lattice 4x4x4x4 --beta F=10 --beta (8)=1",
    "su5-4-reduced-deformed": "--N 5 --lattice 6x6x6x1 --beta F=22 --beta (4)=2 --alpha 0.2,0.05",
}


def _peak_bytes() -> int:
    """Linux's own record. That of getrusage includes the parent's peak."""
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def _report(lattice: str, beta: dict[str, float], rounds: int, sampler: dict[str, str]) -> None:
    """Run as a script: times SU(3) updates in a process of their own."""
    world = launch_world()
    chain = warm_chain(3, lattice, beta, updates=3, world=world, **sampler)
    time = best_times({0: chain.update}, rounds)[0]
    factors = [x for family in chain.updates.families for pieces in family.factors.values() for x in pieces]
    fields = [*chain.field.links, *factors]
    figures = {
        "ns": 1e9 * time / links(chain),
        "peak": _peak_bytes(),
        "fields": sum(field.data.nbytes for field in fields),
    }
    if world.is_root:
        print(json.dumps(figures))


def _elsewhere(
    lattice: str, beta: dict[str, float], rounds: int, *launcher: str, sampler: Any = None, **variables: str
) -> Any:
    command = [*launcher, sys.executable, __file__, json.dumps([lattice, beta, rounds, sampler or {}])]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


def threads() -> Iterator[Result]:
    chains = {count: warm_chain(3, "16x16x16x16", SU3, threads=count) for count in (1, 2)}
    times = best_times({count: chain.update for count, chain in chains.items()}, 20)
    yield Result("SU(3) 16⁴: two threads against one", f"{1e3 * times[2]:.1f} ms", times[1] / times[2])


def ranks() -> Iterator[Result]:
    mpiexec = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    if mpiexec is None:
        print("ranks: skipped, because there is no mpiexec", file=sys.stderr)
        return
    for name, beta in (("Wilson", SU3), ("F + (2)", {"F": 5.0, "(2)": 1.0})):
        passes = [
            [_elsewhere("16x16x16x16", beta, 8, mpiexec, "-n", count)["ns"] for count in "12"]
            for _ in range(3)
        ]
        one, two = (min(column) for column in zip(*passes, strict=True))
        yield Result(
            f"SU(3) {name}, 16⁴: two ranks against one", f"{one:.0f} and {two:.0f} ns per link", one / two
        )


def volume() -> Iterator[Result]:
    chains = [warm_chain(3, lattice, SU3, updates=6) for lattice in ("8x8x8x8", "32x32x32x32")]
    times = best_times({chain: chain.update for chain in chains}, 5)
    small, large = (1e9 * times[chain] / links(chain) for chain in chains)
    yield Result("SU(3) Wilson, per link: 32⁴ / 8⁴", f"{large:.0f} ns per link", large / small)


def _peak_memory(beta: dict[str, float], **sampler: str) -> tuple[int, int, int]:
    """On 32⁴, on a tiny lattice, and of the links and factors alone."""
    # The first process may have to compile, which takes memory of its own.
    lattices = ("4x4x4x4", "4x4x4x4", "32x32x32x32")
    _, tiny, big = (_elsewhere(lattice, beta, 1, sampler=sampler) for lattice in lattices)
    return big["peak"], tiny["peak"], big["fields"]


def memory() -> Iterator[Result]:
    for name, beta in (("Wilson", SU3), ("F + A", {"F": 9.25, "A": -3.556})):
        for algorithm in ("auto", "overheat")[: len(beta)]:
            what = f"SU(3) {name} 32⁴, {algorithm}: peak memory"
            peak, constant, fields = _peak_memory(beta, algorithm=algorithm)
            detail = f"{peak / 2**20:.0f} MiB, of which {constant / 2**20:.0f} are constant"
            yield Result(f"{what} / links and factors", detail, (peak - constant) / fields)
            single, *_ = _peak_memory(beta, algorithm=algorithm, precision="single")
            yield Result(f"{what}, single / double", f"{single / 2**20:.0f} MiB", single / peak)


def processors() -> Iterator[Result]:
    for name, target in PROCESSORS.items():
        passes = [
            [_elsewhere("8x8x8x8", SU3, 50, **variables)["ns"] for variables in ({}, target)]
            for _ in range(2)
        ]
        native, other = (min(column) for column in zip(*passes, strict=True))
        yield Result(f"SU(3) update compiled for {name} / native", f"{other:.0f} ns per link", other / native)


def _start_up(python: str, flags: str) -> tuple[float, float]:
    """With an empty cache, and again."""
    command = [python, "-m", "hsgen", "run", *flags.split(), "--thermalise", "0", "--updates", "1"]
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"HSGEN_CACHE": cache}
        run = partial(subprocess.run, command, env=variables, cwd=cache, check=True, capture_output=True)
        return seconds(run), min(seconds(run), seconds(run))


def start_up(release: str | None) -> Iterator[Result]:
    for name, flags in STARTED.items():
        first, again = _start_up(sys.executable, flags)
        yield Result(f"{name}: first / repeated start", f"{first:.1f} and {again:.2f} s", first / again)
        if release:
            old = _start_up(release, flags)
            for which, ours, theirs in zip(("first", "repeated"), (first, again), old, strict=True):
                yield Result(f"{name}: {which} start of 0.1.0 / this", f"{theirs:.2f} s", theirs / ours)


if __name__ == "__main__":
    _report(*json.loads(sys.argv[1]))
