"""Chains in this process, and the comparison that every statistical test makes."""

import json
from itertools import combinations
from math import hypot
from pathlib import Path

import numpy as np

from hsgen.analysis.gamma import estimate
from hsgen.generator.groups.representation import parse_representation
from hsgen.runtime.kernels.acceptance import WEIGHTS
from hsgen.simulator.measuring.observer import Observer
from hsgen.simulator.observables.request import Request
from hsgen.simulator.planning.choices import SamplerChoices
from hsgen.simulator.planning.plan import make_plan
from hsgen.simulator.sampling.chain import MarkovChain
from hsgen.workflow.settings.values import parse_theory
from tests.helpers.search import action

# Values from an independent Metropolis simulation without auxiliaries, as [mean, error].
CASES = {
    case["name"]: case for case in json.loads(Path(__file__).with_name("small_lattices.json").read_text())
}
ALLOWED_PULL = 4.5


def theory(N, lattice, beta, alpha=None, twist=None, gamma=None, tensor=None, **terms):
    return parse_theory(N, lattice, beta, alpha or None, gamma, twist or None, tensor, **terms)


def theory_of(case):
    return theory(case["N"], case["lattice"], case["beta"], case["alpha"], case.get("twist"))


def chain(model, start="hot", threads=1, seed=1, **sampler):
    made = MarkovChain(model, make_plan(model, SamplerChoices(**sampler)), seed=seed, threads=threads)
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


def weyl_values(N, beta):
    """The mean normalised characters. The integrand is periodic, so a plain grid converges exponentially."""
    points = {2: 400, 3: 60, 4: 30, 5: 20}[N]
    # The offsets keep the eigenvalues apart, so that the character's denominator never vanishes.
    axes = [2 * np.pi * (np.arange(points) + 0.37 * np.sqrt(k + 1)) / points for k in range(N - 1)]
    angles = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, N - 1)
    z = np.exp(1j * np.column_stack([angles, -angles.sum(axis=1)]))
    steps = np.arange(N)[::-1]
    vandermonde = np.prod([z[:, i] - z[:, j] for i, j in combinations(range(N), 2)], axis=0)
    characters = {}
    for representation, _ in action(beta).characters:
        numerator = np.linalg.det(z[:, :, None] ** (steps + representation.highest_weight(N)))
        characters[representation] = (numerator / vandermonde).real / representation.dimension(N)
    exponent = sum(value * characters[parse_representation(name)] for name, value in beta.items())
    weight = np.abs(vandermonde) ** 2 * np.exp(exponent - exponent.max())
    return {f"chi[{name}]": (np.average(values, weights=weight), 0.0) for name, values in characters.items()}


def spoil(running):
    """Gives the auxiliaries a wrong weight, and the plain staples too. Both add disorder."""
    updates, running.tuner = running.updates, None
    right = updates.draw
    updates.draw = lambda counter, amplitude, route: right(counter, 1.5 * amplitude, route)
    updates.parameters[WEIGHTS:] -= 0.2 * np.abs(updates.parameters[WEIGHTS:])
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
