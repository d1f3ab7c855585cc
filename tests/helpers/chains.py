"""Chains in this process, and the comparison that every statistical test makes."""

import json
from math import hypot
from pathlib import Path

import numpy as np

from hsgen.analysis.gamma import estimate
from hsgen.model.request import Request
from hsgen.model.sampler import Sampler
from hsgen.runtime.kernels.acceptance import WEIGHTS
from hsgen.settings.values import parse_theory
from hsgen.simulation.chain import Chain
from hsgen.simulation.observables import Observer
from hsgen.simulation.plan import make_plan

# Values from an independent Metropolis simulation without auxiliaries, as [mean, error].
CASES = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("small_lattices.json").read_text())
}
ALLOWED_PULL = 4.5


def theory(N, lattice, beta, alpha=None, twist=None, gamma=None, tensor=None):
    return parse_theory(N, lattice, beta, alpha or None, gamma, twist or None, tensor)


def theory_of(case):
    return theory(case["N"], case["lattice"], case["beta"], case["alpha"], case.get("twist"))


def chain(model, start="hot", threads=1, seed=1, **sampler):
    made = Chain(model, make_plan(model, Sampler(**sampler)), seed=seed, threads=threads)
    made.start(start)
    return made


def sample(running, updates, thermalise=200, request=Request()):  # noqa: B008
    observer = Observer(running.field, request)
    for _ in range(thermalise):
        running.update(tune=True)
    rows = []
    for _ in range(updates):
        running.update()
        rows.append(observer.measure())
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def worst_pull(history, expected):
    estimates = {name: estimate(history[name]) for name in expected}
    assert all(np.isfinite([each.mean, each.error]).all() for each in estimates.values())
    return max(
        abs(estimates[name].mean - mean) / hypot(estimates[name].error, error)
        for name, (mean, error) in expected.items()
    )


def spoil(running):
    """Gives the auxiliaries a wrong weight, and the plain staples too."""
    updates, running.tuner = running.updates, None
    right = updates.draw
    updates.draw = lambda counter, amplitude: right(counter, 1.5 * amplitude)
    updates.parameters[WEIGHTS:] *= 0.8
    return running


def links_of(field):
    """Indexed [x_0, x_1, ..., direction, row, column]."""
    lattice = field.theory.lattice
    links = field.get_sites(0, field.theory.volume)
    d = len(lattice)
    return links.reshape(*lattice[::-1], *links.shape[1:]).transpose(*range(d)[::-1], d, d + 1, d + 2)


def set_links(field, links):
    d = field.theory.dimension
    ordered = links.transpose(*range(d)[::-1], d, d + 1, d + 2)
    field.set_sites(0, field.theory.volume, ordered.reshape(-1, *links.shape[d:]))
