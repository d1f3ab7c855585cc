"""Turns a list of terms into tables, and runs the chain. The conventions are those of docs/commands.md."""

from math import exp, prod

import numpy as np

from tests.plain import sweeps
from tests.plain.paths import paths
from tests.plain.polynomials import dagger, monomials

# One polynomial on one path. `start` and `end` are the places of the first scalar field at the path's ends.
# The polynomial of a linear item is slope·Re Tr U and a constant.
ITEM = np.dtype(
    [(name, np.int64) for name in ("polynomial", "length", "start", "end", "has_scalars", "is_linear")]
    + [("slope", float), ("weight", float), ("phase", complex)]
)
ACCEPTANCE, LARGEST_STEP, SCALAR_HITS = 0.4, 4.0, 6


def padded(nested, depth, dtype=np.int64):
    """Nested lists as an array, with at least two zeros after each list."""
    shape, level = [], [nested]
    for _ in range(depth):
        shape.append(max(map(len, level), default=0) + 2)
        level = [inner for outer in level for inner in outer]
    array = np.zeros(shape, dtype)

    def fill(view, lists):
        if view.ndim == 1:
            view[: len(lists)] = lists
        else:
            for row, inner in zip(view, lists, strict=False):
                fill(row, inner)

    fill(array, nested)
    return array


def polynomial_tables(polynomials):
    """Of each: the products to trace, each monomial's traces (negative if conjugated), and coefficients."""
    words, factors = [], []
    for polynomial in polynomials:
        distinct = sorted({max(word, dagger(word)) for _, traces in polynomial for word in traces})
        number = {dagger(word): -1 - k for k, word in enumerate(distinct)}
        number |= {word: 1 + k for k, word in enumerate(distinct)}
        words.append(distinct)
        factors.append([[number[word] for word in traces] for _, traces in polynomial])
    coefficients = [[coefficient for coefficient, _ in polynomial] for polynomial in polynomials]
    traces = np.zeros(2 * max(map(len, words)) + 1, complex)
    return padded(words, 3), padded(factors, 3), padded(coefficients, 2, float), traces


class Simulation:
    """Samples exp(Σ terms), from links that are 1 and scalars that are 0.

    `terms` and the values of `observe` are texts "PATH: POLYNOMIAL". `tensor` has the twist of each plane.
    `scalars` maps names to "adjoint", "fundamental" or "fundamental:K", where K ≤ N: an N×K matrix is
    kept as a square one, with columns of zeros. The links of the directions in `frozen` stay as they are.
    """

    def __init__(
        self, N, lattice, terms, observe, *, tensor=(), is_open=False, scalars=(), frozen=(), seed=1
    ):
        self.N, self.rng, self.scalars = N, np.random.default_rng(seed), dict(scalars)
        volume, dimension = prod(lattice), len(lattice)
        first_scalar = 1 + volume * dimension
        fields = first_scalar + volume * len(self.scalars)
        names = ["U", *(name + end for name in self.scalars for end in ("", "'"))]

        items, links, polynomials, owners = [], [], [], []
        touching = [[] for _ in range(fields)]
        for owner, text in [*(("action", term) for term in terms), *observe.items()]:
            path_name, formula = text.split(":")
            polynomials.append(polynomial := monomials(formula, N, names))
            letters = {abs(letter) for _, traces in polynomial for word in traces for letter in word}
            is_linear = all(traces in ([], [(1,)], [(-1,)]) for _, traces in polynomial)
            slope = sum(coefficient for coefficient, traces in polynomial if traces)
            for path in paths(path_name.strip(), lattice, tensor, is_open):
                ends = [first_scalar + site * len(self.scalars) for site in (path.start, path.end)]
                held = {abs(link) for link in path.links}
                held |= {ends[letter % 2] + letter // 2 - 1 for letter in letters - {1}}
                for place in held if owner == "action" else ():
                    touching[place].append(len(items))
                kind = (bool(letters - {1}), is_linear, slope)
                phase = np.exp(2j * np.pi * path.turns / N)
                items.append((len(polynomials) - 1, len(path.links), *ends, *kind, path.weight, phase))
                links.append(path.links)
                owners.append(owner)
        self.items = np.array(items, ITEM)
        self.tables = (self.items, padded(links, 2), *polynomial_tables(polynomials))
        self.touching = padded(touching, 2), np.array([len(row) for row in touching])

        self.observables = ["action", *observe]
        weights = self.items["weight"] * (np.array(owners) == np.array(self.observables)[:, None])
        self.averages = weights / np.array([-volume, *weights[1:].sum(axis=1)])[:, None]

        self.matrices = np.zeros((fields + self.touching[1].max() + sweeps.LINEAR, N, N), complex)
        self.links = self.matrices[1:first_scalar].reshape(*lattice, dimension, N, N)
        self.links[:] = np.eye(N)
        self.places = {
            "U": np.array([i for i in range(1, first_scalar) if (i - 1) % dimension not in frozen])
        }
        for k, name in enumerate(self.scalars):
            self.places[name] = np.arange(first_scalar + k, fields, len(self.scalars))
        self.steps = {name: 0.5 for name, places in self.places.items() if len(places)}

    def scalar_changes(self, name):
        kind, _, flavours = self.scalars[name].partition(":")
        shape = (len(self.places[name]), SCALAR_HITS, self.N, 2 * self.N)
        noise = self.steps[name] * self.rng.uniform(-1, 1, shape).view(complex)
        if kind == "fundamental":
            return noise * (np.arange(self.N) < int(flavours or 1))
        noise = noise + noise.conj().mT
        return noise - np.linalg.trace(noise)[..., None, None] * np.eye(self.N) / self.N

    def sweep(self, tune=False):
        for name, step in self.steps.items():
            common = (self.matrices, self.tables, self.places[name], *self.touching)
            if name == "U":
                accepted = sweeps.update_links(*common, step, max(1, 6 // (self.N - 1)), self.rng)
            else:
                changes = self.scalar_changes(name)
                thresholds = -self.rng.exponential(size=changes.shape[:2])
                accepted = sweeps.update_scalars(*common, changes, thresholds)
            if tune:
                self.steps[name] = min(step * exp(0.2 * (accepted - ACCEPTANCE)), LARGEST_STEP)

    def measure(self):
        return self.averages @ sweeps.values(self.matrices, self.tables, np.arange(len(self.items)))

    def run(self, count, thermalise):
        """The history of each observable, over `count` sweeps."""
        for _ in range(thermalise):
            self.sweep(tune=True)
        rows = []
        for _ in range(count):
            self.sweep()
            rows.append(self.measure())
        return dict(zip(self.observables, np.transpose(rows), strict=True))
