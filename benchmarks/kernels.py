"""The cost of auxiliaries, awkward shapes, measurements and large N, on one thread."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from timing import WILSON_COUPLINGS, Result, best_times, links, sweep, warm_chain

from hsgen.generator.paper.rows import paper_rows
from hsgen.runtime import modes
from hsgen.runtime.engine import Counter
from hsgen.simulator.measuring.observer import Observer


def auxiliaries() -> Iterator[Result]:
    for name in ("su5-3", "su5-21"):
        row = paper_rows()[name]
        chain = warm_chain(row.N, row.lattice, row.beta, algorithm="overheat")
        times = best_times(
            {"draw": partial(chain.updates.draw, Counter()), "sweep": sweep(chain, modes.OVERRELAX)}, 10
        )
        detail = f"{1e9 * times['draw'] / links(chain):.0f} ns per link"
        yield Result(f"{name}: draw / overrelaxation sweep", detail, times["draw"] / times["sweep"])


def shapes() -> Iterator[Result]:
    for name, suited in (("su5-deformed-nt3", "8x8x8x4"), ("su5-deformed-deconfined", "8x8x8x1")):
        row = paper_rows()[name]
        chains = [warm_chain(row.N, lattice, row.beta, row.alpha) for lattice in (row.lattice, suited)]
        times = best_times({chain: chain.update for chain in chains}, 20)
        awkward, even = (1e9 * times[chain] / links(chain) for chain in chains)
        yield Result(f"{row.lattice} / {suited}, per link", f"{awkward:.0f} ns per link", awkward / even)


def measuring() -> Iterator[Result]:
    rows = [paper_rows()[name] for name in ("su4-2", "su5-21", "su5-deformed-nt3")]
    cases = {f"SU({N}) Wilson": (N, "8x8x8x8", {"F": WILSON_COUPLINGS[N]}, None) for N in (2, 3, 5)}
    for name, case in (cases | {row.name: (row.N, row.lattice, row.beta, row.alpha) for row in rows}).items():
        chain = warm_chain(*case)
        times = best_times({"measure": Observer(chain.field).measure, "update": chain.update}, 15)
        detail = f"{1e9 * times['measure'] / links(chain):.0f} ns per link"
        yield Result(f"{name}: measurement / update", detail, times["measure"] / times["update"])


def large_n() -> Iterator[Result]:
    for N in (121, 289):
        beta = {"F": 0.72 * N * N}
        chain = warm_chain(
            N, "1x1x1x1", beta, twist=1, start="twist-eater", updates=3, algorithm="heatbath", overrelax=0
        )
        matrix = np.random.default_rng(0).normal(size=(N, 2 * N)).view(complex)
        times = best_times({"update": chain.update, "product": partial(np.matmul, matrix, matrix)}, 6)
        what = f"twisted one-site SU({N}): heatbath update / complex product"
        yield Result(what, f"{1e3 * times['update']:.0f} ms", times["update"] / times["product"])
