import copy
from dataclasses import asdict
from math import hypot

import numpy as np
import pytest
from scipy import special

from hsgen import Estimate, estimate
from tests.helpers.series import autoregressive, result_of

COUNT = 4000
SLOW = autoregressive(0.9, COUNT, seed=1)
X = 0.6 + 0.02 * SLOW + 0.01 * autoregressive(0.2, COUNT, seed=2)
Y = 0.4 + 0.015 * SLOW + 0.005 * autoregressive(0.5, COUNT, seed=3)
Z = 1.5 + 0.1 * autoregressive(0.7, COUNT, seed=4)

FUNCTIONS = {
    "Creutz ratio": lambda x, y, z: -np.log(x * y / (x * x)),
    "numbers on both sides": lambda x, y, z: (2 - x) * 3 + 1 / y - (y + np.float64(1)) / 7 + np.int64(2) * -y,
    "powers": lambda x, y, z: x**y + 2**x + (-y) ** 2,
    "functions": lambda x, y, z: np.arccosh(1 + x) * np.sqrt(y) + np.tanh(x) - np.exp(abs(-y)),
    "two chains": lambda x, y, z: np.sin(x / y) * z - z**2 / 10,
    "arrays": lambda x, y, z: np.log(np.array([x, y]) * np.array([2.0, 3.0])) @ np.array([1.0, -1.0]),
}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_agrees_with_pyerrors(name):
    from pyerrors import Obs

    theirs = FUNCTIONS[name](Obs([X], ["a"]), Obs([Y], ["a"]), Obs([Z], ["b"]))
    theirs.gamma_method()
    one, other = result_of({"x": X, "y": Y}).observables, result_of({"z": Z}, seed=2).observables
    named = [estimate(series, chain=chain) for series, chain in zip((X, Y, Z), "aab", strict=True)]
    for arguments in ((one["x"], one["y"], other["z"]), named):
        ours = FUNCTIONS[name](*arguments)
        assert (ours.mean, ours.error) == pytest.approx((theirs.value, theirs.dvalue), rel=1e-7)
        if name != "two chains":
            assert ours.tau_int == pytest.approx(theirs.e_tauint["a"], rel=1e-7)


def test_correlation_cancels_and_independence_does_not():
    x, y = estimate(X), estimate(Y)
    assert (x / y).error < 0.4 * (x.mean / y.mean) * hypot(x.error / x.mean, y.error / y.mean)
    assert (x - x).error == 0
    assert (1e12 + x).error == x.error
    first, second = (result_of({"x": X}, stream=stream).observables["x"] for stream in (0, 1))
    assert (first - second).error == pytest.approx(np.sqrt(2) * x.error)


def test_runs_that_share_their_random_numbers_are_paired():
    first, second = (result_of({"x": x}, beta=beta).observables["x"] for x, beta in ((X, 2.0), (Y, 2.1)))
    assert (first - second).error == pytest.approx(estimate(X - Y).error)


def test_a_bare_series_is_paired_with_the_run_it_came_from():
    run, other = result_of({"x": X}, measure_every=5), result_of({"z": Z}, seed=2).observables["z"]
    x, square = run.observables["x"], estimate(run.history["x"] ** 2)
    variance, direct = square - x**2, estimate((X - X.mean()) ** 2)
    assert (variance.mean, variance.error) == pytest.approx((direct.mean, direct.error))
    assert variance.tau_int == pytest.approx(5 * direct.tau_int)
    # A third chain of the same length must not take the bare series for its own.
    assert ((square + 1e-6 * other) - x**2).error == pytest.approx(direct.error, rel=1e-2)


def test_a_cut_chain_is_still_the_same_chain():
    from pyerrors import Obs

    whole, cut = (result_of({"x": X}, discard).observables["x"] for discard in (0, 400))
    theirs = Obs([X], ["a"]) - Obs([X[400:]], ["a"], idl=[range(401, COUNT + 1)])
    theirs.gamma_method()
    assert (whole - cut).error == pytest.approx(theirs.dvalue, rel=1e-9)
    sparse = result_of({"x": X[1::2]}, measure_every=2).observables["x"]
    assert (whole - sparse).error == pytest.approx(estimate((X[::2] - X[1::2]) / 2).error)


def test_any_ufunc_and_arrays_of_estimates():
    x, y = estimate(X), estimate(Y)
    slope = 2 / np.sqrt(np.pi) * np.exp(-(x.mean**2))
    assert special.erf(x).error == pytest.approx(slope * x.error)
    assert np.hypot(x, y).error == pytest.approx(np.sqrt(x * x + y * y).error)
    assert np.mean([x, y]).error == pytest.approx(estimate((X + Y) / 2).error)
    assert [each.mean for each in np.array([1, 2]) * x] == [x.mean, 2 * x.mean]
    assert np.isfinite(x)
    with pytest.raises(TypeError):
        x + "1"


def test_an_estimate_keeps_its_fields():
    x = estimate(X)
    assert (
        list(asdict(x)) == list(vars(x)) == ["mean", "error", "tau_int", "tau_int_error", "window", "warning"]
    )
    bare = Estimate(**asdict(x))
    assert (bare, hash(bare)) == (x, hash(x))
    assert ((bare - bare).error, (bare - x).error) == (0, pytest.approx(np.sqrt(2) * x.error))
    assert (copy.deepcopy(x) - x).error == 0
    assert "too short" in (estimate(X[:50]) + x).warning


def test_printing():
    found = Estimate(0.6024031, 0.000762, 1.31, 0.1, 7)
    assert (str(found), f"{found:>12}", f"{found:.4f}") == ("0.60240(76)", " 0.60240(76)", "0.6024 ± 0.0008")
    assert repr(found) == "Estimate(0.60240(76), tau_int=1.31)"
