"""The kernels that need nothing of hsgen: Numba's against the header, built with two sets of flags."""

import ctypes
import runpy
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import Result, best_times

from hsgen import derive

THEORIES = [
    (2, {"F": 2, "(3)": 1}),
    (3, {"F": 4, "(2)": 1.5}),
    (3, {"F": 4, "(3)": 1.5}),
    (5, {"F": 16.665, "(2,1)": 2.8448}),
    (8, {"F": 40, "(2)": 4}),
    (8, {"F": 40, "(2,1)": 4}),
]
FLAGS = {"-O2": ["-O2"], "native": ["-O3", "-march=native"]}
# Of all loops together. A call's own cost then hardly counts.
ENTRIES = 20_000
CALLER = """#include "k.h"
void each_factor(int loops, const double _Complex *u, const double *g, double _Complex *f) {
    for (int i = 0; i < loops; i++) k_factor(u + i * K_N * K_N, g + i * K_GAUSSIANS, f + i * K_N * K_N);
}
"""


def _header(folder: str, name: str) -> Callable[..., None]:
    command = ["cc", *FLAGS[name], "-shared", "-fPIC", "k.c", "-o", f"k{name}.so"]
    subprocess.run(command, cwd=folder, check=True)
    return ctypes.CDLL(f"{folder}/k{name}.so").each_factor


def standalone() -> Iterator[Result]:
    for N, beta in THEORIES:
        with tempfile.TemporaryDirectory() as folder:
            for language in ("numba", "c"):
                derive(N=N, beta=beta, language=language, name="k", out=folder)
            Path(folder, "k.c").write_text(CALLER)
            module, headers = runpy.run_path(f"{folder}/k.py"), {x: _header(folder, x) for x in FLAGS}
        count = ENTRIES // N**2
        loops = np.tile(np.eye(N, dtype=complex), (count, 1, 1, 1))
        gaussians = np.random.default_rng(0).standard_normal((count, module["GAUSSIANS"]))
        factors = np.empty_like(loops)
        tasks = {x: partial(headers[x], count, loops.ctypes, gaussians.ctypes, factors.ctypes) for x in FLAGS}
        times = best_times(tasks | {"Numba": partial(module["each_factor"], loops, gaussians, factors)}, 50)
        detail = ", ".join(f"{name} {1e9 * seconds / count:.1f} ns" for name, seconds in times.items())
        for name in FLAGS:
            what = f"SU({N}), {' + '.join(beta)}: a factor in Numba / in C, {name}"
            yield Result(what, detail, times["Numba"] / times[name])
