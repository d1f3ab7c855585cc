"""In two dimensions plaquettes are independent, so Weyl's integration formula gives exact values."""

import pytest

from tests.helpers.chains import ALLOWED_PULL, chain, sample, spoil, theory, weyl_values, worst_pull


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
@pytest.mark.parametrize("algorithm", ["auto", "overheat"])
def test_mixed_actions(N, beta, algorithm):
    running, expected = chain(theory(N, "16x16", beta), algorithm=algorithm), weyl_values(N, beta)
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
