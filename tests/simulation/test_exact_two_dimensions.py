"""In two dimensions plaquettes are independent, so Weyl's integration formula gives exact values."""

from itertools import combinations

import numpy as np
import pytest

from hsgen.model.representation import parse_representation
from tests.helpers.chains import ALLOWED_PULL, chain, sample, spoil, theory, worst_pull
from tests.helpers.search import action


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


@pytest.mark.parametrize(
    ("N", "beta"),
    [
        (2, {"F": 1.0, "(4)": -2.0, "(5)": 2.5}),
        (3, {"F": 3.0, "(3)": 2.0}),
        (3, {"F": 4.0, "(4,1)": -3.0}),
        (4, {"F": 6.0, "(2,2)": 3.0}),
        (4, {"F": 6.0, "(2;1)": -3.0}),
        pytest.param(5, {"F": 9.0, "(3,2)": 4.0}, marks=pytest.mark.long),
        (5, {"F": 9.0, "(1,1,1)": -2.0}),
    ],
)
def test_mixed_actions(N, beta):
    running, expected = chain(theory(N, "16x16", beta)), weyl_values(N, beta)
    assert worst_pull(sample(running, 2500), expected) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), 500, 30), expected) > ALLOWED_PULL


@pytest.mark.parametrize("algorithm", ["heatbath", "overheat"])
@pytest.mark.parametrize("beta", [0.05, 0.8, 1.5, 3.0, -3.0, 12.0])
def test_su2_sampler_at_every_strength(beta, algorithm):
    """These couplings cover the change between the samplers for weak and strong staples."""
    running = chain(theory(2, "32x32", {"F": beta, "A": 0.0}), algorithm=algorithm)
    expected = weyl_values(2, {"F": beta, "A": 0.0})
    assert worst_pull(sample(running, 4000), expected) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), 4000, 30), expected) > ALLOWED_PULL


@pytest.mark.parametrize("algorithm", ["auto", "heatbath", "metropolis"])
def test_zero_coupling_gives_the_haar_measure(algorithm):
    running = chain(theory(3, "8x8", {"F": 0.0, "A": 0.0}), "cold", algorithm=algorithm)
    expected = {"chi[F]": (0.0, 0.0), "chi[A]": (0.0, 0.0), "polyakov_abs2[1]": (1.0, 0.0)}
    assert worst_pull(sample(running, 2000), expected) < ALLOWED_PULL
    assert worst_pull(sample(chain(theory(3, "8x8", {"F": 0.2, "A": 0.0})), 2000), expected) > ALLOWED_PULL


@pytest.mark.parametrize("beta", [{"F": 1e9}, {"F": 1e9, "A": -2e8}])
def test_very_large_couplings_obey_equipartition(beta):
    """Each of the 8 modes of a plaquette holds ½, and the torus ties one plaquette down."""
    running = chain(theory(3, "16x16", beta), "cold")
    expected = {"action": (-sum(beta.values()) + 4 * 255 / 256, 0.0)}
    assert worst_pull(sample(running, 1000), expected) < ALLOWED_PULL
    assert worst_pull(sample(spoil(running), 500, 30), expected) > ALLOWED_PULL


@pytest.mark.parametrize("size", [1e-49, 1e50])
@pytest.mark.parametrize("algorithm", ["auto", "metropolis"])
def test_couplings_at_the_limits_stay_finite(size, algorithm):
    history = sample(
        chain(theory(3, "4x4", {"F": size, "A": -size / 5}), "cold", algorithm=algorithm), 200, 20
    )
    assert history["chi[F]"].mean() == pytest.approx(float(size > 1), abs=1e-12 if size > 1 else 0.05)
