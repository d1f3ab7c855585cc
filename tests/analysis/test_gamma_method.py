import numpy as np
import pytest
from scipy.signal import lfilter

from hsgen.analysis.gamma import autocorrelation, drifts, estimate
from hsgen.analysis.summary import estimate_in_updates, pooled, susceptibility, with_error


def autoregressive(rho, count, seed):
    """A stationary series of unit variance with τ_int = (1 + ρ)/(2(1 - ρ))."""
    noise = np.random.default_rng(seed).normal(size=count + 2000)
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[2000:]


@pytest.mark.parametrize(("rho", "count"), [(0.0, 1000), (0.8, 5000), (0.97, 300), (-0.5, 777), (0.5, 9)])
def test_agrees_with_pyerrors(rho, count):
    import pyerrors

    series = 3 + autoregressive(rho, count, seed=1)
    theirs = pyerrors.Obs([series], ["e"])
    theirs.gamma_method()
    ours = estimate(series)
    assert ours.window == theirs.e_windowsize["e"]
    assert (ours.mean, ours.error, ours.tau_int, ours.tau_int_error) == pytest.approx(
        (theirs.value, theirs.dvalue, theirs.e_tauint["e"], theirs.e_dtauint["e"]), rel=1e-9
    )


def test_finds_the_exact_autocorrelation():
    series = autoregressive(0.8, 200_000, seed=2)
    found = estimate(series)
    assert abs(found.tau_int - 4.5) < 4 * found.tau_int_error < 0.6
    assert found.error == pytest.approx(np.sqrt(9 / 200_000), rel=0.05)
    np.testing.assert_allclose(autocorrelation(series)[:5], 0.8 ** np.arange(5), atol=0.01)
    assert not found.warning
    assert estimate_in_updates(series, 10).tau_int == pytest.approx(10 * found.tau_int)


def test_short_and_constant_series():
    assert "too short" in estimate(autoregressive(0.97, 300, seed=3)).warning
    assert np.isnan(estimate([1.0]).error)
    assert np.isnan(estimate([]).mean)
    assert estimate([1.0, 2.0]).error > 0
    constant = estimate(np.full(50, 0.1))
    assert (constant.error, constant.tau_int, constant.warning) == (pytest.approx(0, abs=1e-15), 0.5, "")


def test_drift_is_told_from_autocorrelation():
    chains = [autoregressive(0.8, 2000, seed) for seed in range(100)]
    assert not any(map(drifts, chains))
    assert all(drifts(chain + 8 * np.exp(-np.arange(2000) / 100)) for chain in chains)
    assert all(drifts(chain + np.linspace(0, 5, 2000)) for chain in chains)


def test_replicas_and_susceptibility():
    replicas = [2 + 0.5 * autoregressive(0.5, 20_000, seed) for seed in range(4)]
    together = pooled(replicas)
    assert together.error == pytest.approx(0.5 * np.sqrt(3 / 80_000), rel=0.05)
    assert not together.warning
    spread = susceptibility(replicas, volume=16)
    assert abs(spread.mean - 4) < 4 * spread.error < 0.15
    assert "disagree" in pooled([replicas[0], replicas[1] + 0.2]).warning


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.656153, 0.00004, "0.656153(40)"),
        (-12.34, 1.26, "-12.3(1.3)"),
        (0.5, 0.0996, "0.50(10)"),
        (123456.0, 780.0, "1.2346(78)e5"),
        (1.0, 0.0, "1"),
        (0.25, float("nan"), "0.25"),
    ],
)
def test_errors_in_brackets(value, error, text):
    assert with_error(value, error) == text


def test_rounding_noise_is_no_signal():
    # Im Tr Ω in SU(2): it wanders as slowly as the links leave the group.
    found = estimate(1e-16 * np.random.default_rng(0).normal(size=200).cumsum())
    assert (found.tau_int, found.warning) == (0.5, "")
