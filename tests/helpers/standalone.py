"""Schemes of every kind for the kernels to take away, and what their own formulas make of given Gaussians."""

from dataclasses import replace
from functools import cache
from itertools import accumulate

import numpy as np

from hsgen import derive
from hsgen.generator.algebra.numeric import evaluate
from hsgen.generator.algebra.words import Space
from hsgen.generator.codegen.standalone import standalone_source
from hsgen.generator.groups.family import SU
from hsgen.generator.groups.kinds import MatrixKind
from hsgen.generator.scheme.proof import prove
from hsgen.generator.scheme.scheme import real_dimension
from tests.generator.search.test_letters import HOPPING, scheme_of
from tests.helpers import groups
from tests.helpers.schemes import every_kind, kernel_module, random_letters, random_loops, random_parameters

THEORIES = {
    "paper": {"N": 5, "beta": {"F": 16.665, "(2,1)": 2.8448}},
    "linear": {"N": 2, "beta": 2.3},
    "nothing": {"N": 3, "beta": 0},
    "scalar": {"N": 3, "beta": {"F": 5.5, "A": 1}},
    "traceless": {"N": 4, "beta": {"F": 9, "(2)": -2}, "reduced": True},
    "split": {"N": 3, "beta": {"F": 5, "(5)": -1}, "split": 2},
    "cut_split": {"N": 4, "term": "rectangle: chi[(3)] - 2*chi[F]", "lattice": "1x1", "split": 1},
    "line": {"N": 4, "lattice": "4x4x2", "alpha": "0.5,0.25"},
    "large": {"N": 65, "beta": {"F": 3000, "A": -100}, "reduced": True},
    "heap": {"N": 160, "beta": {"F": 20000, "(2)": -100}, "reduced": True},
    "u1": {"gauge_group": "U(1)", "beta": {"F": 1, "(3)": -0.7}},
    "u1_cut": {"gauge_group": "U(1)", "beta": {"F": 1, "(5)": 0.3}, "reduced": True},
    "u3": {"gauge_group": "U(3)", "beta": {"F": 3, "(2)": 1}, "reduced": True},
    "so5": {"gauge_group": "SO(5)", "beta": {"F": 3, "(2,1)": 5}},
    "so6_split": {"gauge_group": "SO(6)", "beta": {"F": 3, "(3)": 5, "(2)": -4}, "split": 2},
    "sp4": {"gauge_group": "Sp(4)", "beta": {"F": 3, "(1,1)": -4}},
    "sp4_cut": {"gauge_group": "Sp(4)", "beta": {"F": 3, "(2)": 3}, "reduced": True},
    "g2": {"gauge_group": "G2", "beta": {"F": 3, "A": 6}},
}


def with_random_values(scheme, n):
    return replace(scheme, N=n), random_parameters(scheme, n, np.random.default_rng(0))


@cache
def every_case():
    """Under each name, a scheme and its values."""
    found = {}
    for name, options in THEORIES.items():
        (item,) = derive(**options, language="c").schemes
        found[name] = item.scheme, item.values
    found["kinds"] = with_random_values(every_kind(), 3)
    found["fields"] = with_random_values(scheme_of(f"{HOPPING} + tr(dag(H)*U*H')^2", 3, pieces=2), 3)
    return found


def uncompiled(scheme, values):
    source = standalone_source(scheme, values, "numba", "kernel")
    assert "hsgen" not in source.split('"""', 2)[2]
    return kernel_module(source.replace("@inlined\n", ""))


def own_noise_of(space, numbers, n, kind):
    """Real or quaternionic. Row by row, an entry takes a Gaussian for each part that is free."""
    order, numbers = kind.order(n), list(numbers)
    symmetry = -1 if space is Space.ANTI_HERMITIAN else int(space.is_hermitian)
    is_traceless, mirror = space.is_traceless and symmetry >= 0, symmetry * np.array([1, -1, -1, -1])
    parts = np.zeros((order, order, 4))
    for i, j, k in np.ndindex(order, order, kind.parts):
        is_last = is_traceless and (i, j, k) == (order - 1, order - 1, 0)
        if symmetry and j < i:
            parts[i, j, k] = numbers.pop(0) / 2**0.5
            parts[j, i, k] = mirror[k] * parts[i, j, k]
        elif not (is_last or (symmetry and (j > i or mirror[k] < 0))):
            parts[i, j, k] = numbers.pop(0)
    assert not numbers
    if is_traceless:
        np.fill_diagonal(parts[..., 0], reflected(parts[..., 0].diagonal()))
    a, b = np.moveaxis(parts.view(complex), -1, 0)
    return a if kind.parts == 1 else np.block([[a, b], [-b.conj(), a.conj()]]) / 2**0.5


def reflected(diagonal):
    if len(diagonal) == 1:
        return diagonal
    v = np.eye(len(diagonal))[-1] - len(diagonal) ** -0.5
    return diagonal - 2 * v * (v @ diagonal) / (v @ v)


def noise_of(space, numbers, n, kind=MatrixKind.COMPLEX):
    """As the operations of a kernel describe it."""
    if not space.is_matrix:
        return complex(*numbers)
    if kind.has_real_traces:
        return own_noise_of(space, numbers, n, kind)
    entries = np.zeros(n * n * (1 if space.is_hermitian else 2))
    entries[: len(numbers)] = numbers
    value = (entries if space.is_hermitian else entries.view(complex)).reshape(n, n)
    if space.is_hermitian:
        value = (value + value.T) / 2 + 1j * (value - value.T) / 2
    if space.is_traceless:
        np.fill_diagonal(value, reflected(value.diagonal()))
    return value


class Sample:
    """One loop, its Gaussians, and what the scheme's own formulas make of them."""

    def __init__(self, scheme, values):
        n, rng = scheme.N, np.random.default_rng(4)
        loops, letters = random_loops(scheme, n, rng), random_letters(scheme, n, rng)
        if scheme.family is not SU:
            pieces = groups.random_elements(scheme.group.name, (scheme.pieces,))
            whole = pieces[0] @ pieces[1].conj().T if scheme.pieces == 2 else pieces[0]
            loops = dict(zip(scheme.piece_names, pieces, strict=True)) | {"U": whole}
        counts = (
            round(real_dimension(x.space, scheme.matrices).evaluate({"N": n})) for x in scheme.auxiliaries
        )
        starts = [*accumulate(counts, initial=0)]
        self.gaussians, self.noise = rng.normal(size=starts[-1]), []
        known = scheme.resolve(n, values) | loops | letters
        for item, start, stop in zip(scheme.auxiliaries, starts, starts[1:], strict=False):
            self.noise.append(noise_of(item.space, self.gaussians[start:stop], n, scheme.matrices))
            spread = (2 * item.weight.evaluate(known)) ** -0.5
            known[item.name] = evaluate(item.shift, known) + spread * self.noise[-1]
        self.inputs = np.array([*(loops[name] for name in scheme.piece_names), *letters.values()])
        self.whole = np.array([loops["U"], *letters.values()])
        self.factors = np.array([evaluate(formula, known) for formula in prove(scheme).factors])
        self.remainder = evaluate(scheme.exponent, known).real - evaluate(scheme.target, known).real

    def assert_factors(self, found, precision=1e-11):
        tolerance = precision * (1 + np.abs(self.factors).max())
        np.testing.assert_allclose(
            np.reshape(found, self.factors.shape), self.factors, rtol=0, atol=tolerance
        )
