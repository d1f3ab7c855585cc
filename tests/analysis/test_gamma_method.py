import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hsgen import InputError
from hsgen.analysis.autocorrelation import autocorrelation
from hsgen.analysis.estimates import with_error
from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.gamma import drifts, estimate, estimate_at
from hsgen.analysis.summary import pooled, susceptibility
from tests.helpers.series import autoregressive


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
    assert estimate_at(series, Sampling("", range(0, 2_000_000, 10))).tau_int == pytest.approx(
        10 * found.tau_int
    )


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
    replicas = [
        (2 + 0.5 * autoregressive(0.5, 20_000, i), Sampling(f"r{i}", range(20_000))) for i in range(4)
    ]
    together = pooled(replicas)
    assert together.error == pytest.approx(0.5 * np.sqrt(3 / 80_000), rel=0.05)
    assert not together.warning
    assert (2 * together).error == pytest.approx(2 * together.error)
    spread = susceptibility(replicas, volume=16)
    assert abs(spread.mean - 4) < 4 * spread.error < 0.15
    assert "disagree" in pooled([replicas[0], (replicas[1][0] + 0.2, replicas[1][1])]).warning


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.656153, 0.00004, "0.656153(40)"),
        (-12.34, 1.26, "-12.3(1.3)"),
        (0.5, 0.0996, "0.50(10)"),
        (123456.0, 780.0, "1.2346(78)e5"),
        (1.234e-15, 5.6e-17, "1.234(56)e-15"),
        (1.0, 0.0, "1"),
        (0.25, float("nan"), "0.25"),
    ],
)
def test_errors_in_brackets(value, error, text):
    assert with_error(value, error) == text


@settings(max_examples=30)
@given(st.floats(-290, 290), st.sampled_from([0, -1, 1e3, 1e10]))
def test_scale_and_offset_do_not_matter(digits, offset):
    series, scale = autoregressive(0.9, 3000, seed=4), 10**digits
    plain, moved = estimate(series), estimate((series + offset) * scale)
    assert (moved.error / scale, moved.tau_int) == pytest.approx((plain.error, plain.tau_int), rel=1e-5)
    assert moved.mean / scale == pytest.approx(plain.mean + offset, rel=1e-12)
    assert str(moved).count("(") == 1


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ([1.0, np.nan, 2.0], "entry 1 is nan"),
        ([1.0, 2.0, -np.inf], "entry 2 is -inf"),
        ([1.0, None], "entry 1"),
        (np.ma.array([1.0, 9e9, 2.0], mask=[0, 1, 0]), "masked"),
        (np.ones((4, 50)), "one dimension"),
        (3.0, "one dimension"),
        ([[1.0], [1.0, 2.0]], "real numbers"),
        (np.array([1j, 2]), "complex"),
        (["a", "b"], "real numbers"),
        (iter([1.0, 2.0]), "real numbers"),
    ],
)
def test_what_is_no_series_is_refused(series, cause):
    with pytest.raises(InputError, match=cause):
        estimate(series)


def test_other_forms_of_a_series_are_taken():
    series = (autoregressive(0.5, 100, seed=5) > 0).astype(float)
    forms = series[:, None], series[None], np.ma.array(series), series.astype(bool), series.astype("f4")
    assert {estimate(form) for form in (*forms, series.tolist())} == {estimate(series)}
