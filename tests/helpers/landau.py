"""Stored scans whose histories are drawn from a mean-field model, so that every limit is known exactly.

An order parameter m ≥ 0 has the weight exp V·(P·β·chi(m) - potential(m)), with P plaquettes for each site.
"""

from math import comb

import numpy as np
from scipy.special import softmax
from scipy.stats import norm

from hsgen.workflow.io.directory import RunDirectory
from hsgen.workflow.io.history import History, Progress
from hsgen.workflow.io.scanfile import Scan
from hsgen.workflow.io.stages import Stage
from tests.helpers.series import PLAN, autoregressive

M = np.linspace(0, 1.5, 6001)
CRITICAL = 2.0
# For each order: chi(m), and the potential at β = CRITICAL.
MODELS = {
    # γ/ν is half of the number of growing extents.
    "continuous": lambda second: (M**2, M**4),
    # The wells at m = 0.2 and 0.8 are equally deep and wide. A second coupling above 1 removes the barrier.
    "first": lambda second: (M, 4 * ((M - 0.5) ** 2 - 0.09 * (1 - second)) ** 2),
    "crossover": lambda second: (M, 10 * (M - 0.5) ** 2 + 300 * (M - 0.5) ** 4),
}


def store(settings, columns):
    """A run directory with this history."""
    settings.out.mkdir(parents=True)
    theory, count = settings.theory, len(columns["action"])
    run = RunDirectory.create(settings.out, settings.to_table(), PLAN, [Stage(count)])
    history = History(columns, np.column_stack([np.arange(1, count + 1), *columns.values()]))
    progress = Progress(settings.thermalise + count, 1.0, {"description": "made up"}, history)
    links = np.zeros((theory.volume, theory.dimension, theory.N, theory.N), complex)
    run.write_checkpoint(count, progress, [links], {})


def landau_scan(order, out, updates=3000, sign=1, **options):
    scan = Scan.from_options({"N": 2, "updates": updates, "out": out, "check_start": False} | options)
    out.mkdir()
    scan.write()
    for settings in (run for point in range(len(scan.points)) for run in scan.runs(point)):
        theory, beta = settings.theory, {str(key): x for key, x in settings.theory.written.beta}
        planes, (chi, potential) = comb(theory.dimension, 2), MODELS[order](beta.get("A", 0.0))
        weights = softmax(theory.volume * (sign * planes * (beta["F"] - CRITICAL) * chi - potential))
        uniform = norm.cdf(autoregressive(0.5, updates, [settings.seed, settings.stream, theory.volume]))
        m = np.interp(uniform, weights.cumsum() - weights / 2, M)
        plaquette = np.interp(m, M, chi)
        columns = {"chi[F]": plaquette, "action": -planes * beta["F"] * plaquette}
        columns |= {"chi[A]": 0 * m} if "A" in beta else {}
        store(settings, columns | {f"polyakov_abs[{theory.dimension - 1}]": m, "polyakov_abs[0]": m})
    return out
