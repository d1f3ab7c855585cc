"""The cost of sweeps, auxiliaries and measurements, on one thread."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from timing import WILSON_COUPLINGS, Result, best_times, gigaflops, links, sweep, warm_chain, yardstick

from hsgen.paper_tables.rows import paper_rows
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulation.observables import Observer

# HILA f9d6f126, AVX2: ns per link for heatbath and overrelaxation, where the yardstick ran at HILA_GIGAFLOPS.
HILA = {2: (185, 49), 3: (522, 177), 4: (1490, 542), 5: (3005, 1336), 8: (7683, 5525)}
HILA_GIGAFLOPS = 46
SWEEPS = (("heatbath", modes.HEATBATH, 2.0), ("overrelaxation", modes.OVERRELAX, 1.5))


def sweeps() -> Iterator[Result]:
    chains = {N: warm_chain(N, "8x8x8x8", {"F": beta}) for N, beta in WILSON_COUPLINGS.items()}
    tasks: dict[object, Callable[[], object]] = {"yardstick": yardstick()}
    tasks |= {(N, name): sweep(chain, mode) for N, chain in chains.items() for name, mode, _ in SWEEPS}
    times = best_times(tasks, rounds=8, repeats=4)
    speed = gigaflops(times["yardstick"])
    yield Result("yardstick, against that of HILA's figures", f"{speed:.1f} GFLOP/s", speed / HILA_GIGAFLOPS)
    for column, (name, _, target) in enumerate(SWEEPS):
        for N, chain in chains.items():
            ours, theirs = 1e9 * times[N, name] / links(chain), HILA[N][column] * HILA_GIGAFLOPS / speed
            yield Result(
                f"SU({N}) {name}: speed against HILA", f"{ours:.0f} ns per link", theirs / ours, target
            )


def auxiliaries() -> Iterator[Result]:
    for name in ("su5-3", "su5-21"):
        row = paper_rows()[name]
        chain = warm_chain(row.N, row.lattice, row.beta)
        times = best_times(
            {"draw": partial(chain.updates.draw, Counter()), "sweep": sweep(chain, modes.OVERRELAX)}, 10
        )
        detail = f"{1e9 * times['draw'] / links(chain):.0f} ns per link"
        yield Result(
            f"{name}: draw / overrelaxation sweep", detail, times["draw"] / times["sweep"], at_most=1.5
        )


def shapes() -> Iterator[Result]:
    for name, suited in (("su5-deformed-nt3", "8x8x8x4"), ("su5-deformed-deconfined", "8x8x8x1")):
        row = paper_rows()[name]
        chains = [warm_chain(row.N, lattice, row.beta, row.alpha) for lattice in (row.lattice, suited)]
        times = best_times({chain: chain.update for chain in chains}, 20)
        awkward, even = (1e9 * times[chain] / links(chain) for chain in chains)
        yield Result(
            f"{row.lattice} / {suited}, per link", f"{awkward:.0f} ns per link", awkward / even, at_most=1.5
        )


def measuring() -> Iterator[Result]:
    rows = [paper_rows()[name] for name in ("su4-2", "su5-21", "su5-deformed-nt3")]
    cases = {f"SU({N}) Wilson": (N, "8x8x8x8", {"F": WILSON_COUPLINGS[N]}, None) for N in (2, 3, 5)}
    for name, case in (cases | {row.name: (row.N, row.lattice, row.beta, row.alpha) for row in rows}).items():
        chain = warm_chain(*case)
        times = best_times({"measure": Observer(chain.field).measure, "update": chain.update}, 15)
        detail = f"{1e9 * times['measure'] / links(chain):.0f} ns per link"
        yield Result(
            f"{name}: measurement / update", detail, times["measure"] / times["update"], at_most=0.25
        )


def large_n() -> Iterator[Result]:
    for N in (121, 289):
        beta = {"F": 0.72 * N * N}
        chain = warm_chain(
            N, "1x1x1x1", beta, twist=1, start="twist-eater", updates=3, algorithm="heatbath", overrelax=0
        )
        matrix = np.random.default_rng(0).normal(size=(N, 2 * N)).view(complex)
        times = best_times({"update": chain.update, "product": partial(np.matmul, matrix, matrix)}, 6)
        what = f"twisted one-site SU({N}): heatbath update / complex product"
        yield Result(what, f"{1e3 * times['update']:.0f} ms", times["update"] / times["product"], at_most=100)
