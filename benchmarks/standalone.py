"""The kernels that need nothing of hsgen, against the cost of the Gaussians that they use."""

import ctypes
import runpy
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from timing import Result, best_times

from hsgen import derive

THEORIES = {3: {"F": 4, "(2)": 1.5}, 5: {"F": 16.665, "(2,1)": 2.8448}}
LOOPS = 2000
CALLER = """#include "k.h"
void each_factor(int loops, const double _Complex *u, const double *g, double _Complex *f) {
    for (int i = 0; i < loops; i++) k_factor(u + i * K_N * K_N, g + i * K_GAUSSIANS, f + i * K_N * K_N);
}
"""


def standalone() -> Iterator[Result]:
    for N, beta in THEORIES.items():
        with tempfile.TemporaryDirectory() as folder:
            for language in ("numba", "c"):
                derive(N=N, beta=beta, language=language, name="k", out=folder)
            Path(folder, "k.c").write_text(CALLER)
            subprocess.run(["cc", "-O2", "-shared", "-fPIC", "k.c", "-o", "k.so"], cwd=folder, check=True)
            module, library = runpy.run_path(f"{folder}/k.py"), ctypes.CDLL(f"{folder}/k.so")
        loops = np.tile(np.eye(N, dtype=complex), (LOOPS, 1, 1, 1))
        gaussians, factors = np.empty((LOOPS, module["GAUSSIANS"])), np.empty_like(loops)
        tasks = {
            "Gaussians": partial(np.random.default_rng(0).standard_normal, out=gaussians),
            "Numba": partial(module["each_factor"], loops, gaussians, factors),
            "C": partial(library.each_factor, LOOPS, loops.ctypes, gaussians.ctypes, factors.ctypes),
        }
        times = best_times(tasks, 10)
        for language in ("C", "Numba"):
            what = f"SU({N}), {' + '.join(beta)}: a factor in {language} / its Gaussians from NumPy"
            detail = f"{1e9 * times[language] / LOOPS:.0f} ns per loop"
            yield Result(what, detail, times[language] / times["Gaussians"])
