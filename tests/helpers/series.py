"""Series with known statistics, and results made from them without running a chain."""

import numpy as np
from scipy.signal import lfilter

from hsgen.analysis.theories import Linear, SampledTheory, Theories
from hsgen.support.parallel import SINGLE
from hsgen.workflow.io.history import History, Progress
from hsgen.workflow.results.run import analyse
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.production import MIXED

PLAN = {
    "format": 1,
    "algorithm": "metropolis",
    "overrelax": 0,
    "redraw": False,
    "group": "subgroup",
    "loops": [],
}


def autoregressive(rho, count, seed):
    """A stationary series of unit variance with τ_int = (1 + ρ)/(2(1 - ρ))."""
    noise = np.random.default_rng(seed).normal(size=count + 2000)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[2000:]


def result_of(columns, discard=0, world=None, chain=None, **options):
    """The result of a run that measured these series."""
    settings, world = parse_settings(MIXED | options), world or SINGLE
    count = len(next(iter(columns.values())))
    updates = settings.measure_every * np.arange(1, count + 1)
    history = History(columns, np.column_stack([updates, *columns.values()])) if world.is_root else History()
    progress = Progress(
        settings.thermalise + int(updates[-1]), 1.0, chain or {"description": "made up"}, history
    )
    return analyse(settings, PLAN, progress, "complete", world, discard)


def theories_of(couplings, chains, x, observables, volume, sign=1):
    """With the weight exp(sign·coupling·x). `chains` has a list for each coupling."""
    ends = np.cumsum([len(chain.updates) for own in chains for chain in own])[:-1]
    x, *rows = ([[part] for part in np.split(series, ends)] for series in (x, *observables.values()))
    exponent = Linear(x, lambda coupling: np.array([0.0, sign * coupling]))
    named = dict(zip(observables, map(Linear, rows), strict=True))
    return Theories(list(map(SampledTheory, chains, couplings)), exponent, named, volume)
