"""Reweighting on a model that can be summed exactly: two phases, each with Gaussian fluctuations."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import softmax
from scipy.stats import norm

from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.multihistogram import Multihistogram
from hsgen.analysis.transitions import QUANTITIES, reweighted
from tests.helpers.series import autoregressive, theories_of

VOLUME = 7
X = np.linspace(-4, 14, 3601)
DENSITY = np.log(norm.pdf(X, 3.5) + 0.4 * norm.pdf(X, 6.5))


def exact(coupling):
    """The QUANTITIES of x² under the weight exp(coupling·x)."""
    weights = softmax(DENSITY + coupling * X)
    first, second, fourth = (weights @ X ** (2 * n) for n in (1, 2, 4))
    return first, VOLUME * (second - first**2), 1 - fourth / (3 * second**2)


PEAK = minimize_scalar(lambda coupling: -exact(coupling)[1], bounds=(-1, 1)).x


@dataclass
class TwoPhases:
    couplings: list
    count: int = 2000
    seed: int = 0
    sign: int = 1

    def __post_init__(self):
        self.chains, parts = [], []
        for k, coupling in enumerate(self.couplings):
            count = self.count + 100 * k
            uniform = norm.cdf(autoregressive(0.7, count, seed=[self.seed, k]))
            parts.append(np.interp(uniform, softmax(DENSITY + coupling * X).cumsum(), X + 0.0025))
            self.chains.append([Sampling(f"point{k}", range(count))])
        self.x = np.concatenate(parts)

    def observable(self):
        return self.x**2

    def theories(self):
        return theories_of(
            self.couplings, self.chains, self.x, {"square": self.observable()}, VOLUME, self.sign
        )


def curves_of(*arguments, **options):
    curves, links, _ = reweighted(TwoPhases(*arguments, **options).theories())
    return curves["square"], [link.holds for link in links]


def worst_pull(curves):
    truth, found = np.transpose(list(map(exact, curves.coupling))), curves.arrays()
    return max(np.abs((found[q] - truth[i]) / found[f"{q}_error"]).max() for i, q in enumerate(QUANTITIES))


def test_agrees_with_pymbar(monkeypatch):
    monkeypatch.setenv("PYMBAR_DISABLE_JAX", "1")
    from pymbar import MBAR

    family = TwoPhases([-0.8, -0.1, 0.3, 1.2])
    exponents = np.outer(family.couplings, family.x)
    theirs = MBAR(-exponents, [len(chain.updates) for (chain,) in family.chains])
    ours, square = Multihistogram(family.theories()), family.x**2
    for coupling in (-0.5, 0.3, 1.0):
        found = theirs.compute_expectations(square, u_kn=-coupling * family.x)
        weights = ours.weights(coupling)[ours.cells.of]
        assert weights @ square == pytest.approx(found["mu"][0], rel=1e-9)
        # pymbar's errors are for independent measurements, so ours are taken without autocorrelation here.
        direct = ours.influences(weights * (square - weights @ square))
        naive = np.sqrt(sum(len(series) * series.var() for series in direct))
        assert naive == pytest.approx(found["sigma"][0], rel=0.02)


def test_the_curves_and_the_peak_are_the_exact_ones():
    curves, holds = curves_of([-0.6, 0.2, 1.0, 1.6], count=10_000)
    assert all(holds)
    assert worst_pull(curves) < 3.5
    for found, truth in zip(curves.peak, (PEAK, *exact(PEAK)[1:]), strict=True):
        assert abs(found.mean - truth) < 3 * found.error < 0.1 * truth
    assert worst_pull(curves_of([-0.6, 0.2, 1.0, 1.6], sign=-1)[0]) > 20


def test_the_errors_are_the_scatter_of_repetitions(monkeypatch):
    monkeypatch.setattr("hsgen.analysis.transitions.GRID_STEPS", 8)
    repeats = [curves_of([-0.4, 0.5, 1.4], seed=seed)[0] for seed in range(60)]
    samples = [[(each.mean, each.error) for each in curves.peak] for curves in repeats]
    for curves, sample in zip(repeats, samples, strict=True):
        sample += [(curves.arrays()[q][2], curves.arrays()[f"{q}_error"][2]) for q in QUANTITIES]
    values, errors = np.transpose(samples, (2, 0, 1))
    # Sixty repetitions know a scatter to 9 %. Without autocorrelation the ratios would be over 2.
    np.testing.assert_allclose(values.std(axis=0, ddof=1) / errors.mean(axis=0), 1, atol=0.27)


class Broad(TwoPhases):
    """A peak at 0 that is so flat that noise gives it most of its curvature."""

    def __post_init__(self):
        self.chains = [[Sampling(str(coupling), range(self.count))] for coupling in self.couplings]
        x, uniform = np.linspace(-60, 60, 4801), np.random.default_rng(self.seed).random(self.count * 4)
        cumulated = [softmax(c * x - x**2 / 32 - x**4 / 6e4).cumsum() for c in self.couplings]
        self.x = np.concatenate(
            [np.interp(u, c, x) for u, c in zip(np.split(uniform, 4), cumulated, strict=True)]
        )

    def observable(self):
        return self.x


def test_a_bump_on_a_broad_peak_does_not_fake_precision(monkeypatch):
    monkeypatch.setattr("hsgen.analysis.transitions.GRID_STEPS", 18)
    peaks = [
        reweighted(Broad([-1.5, -0.5, 0.5, 1.5], 500, seed).theories())[0]["square"].peak
        for seed in range(20)
    ]
    pulls = [peak.coupling.mean / peak.coupling.error for peak in peaks if peak]
    assert len(pulls) > 12
    assert np.median(np.abs(pulls)) < 1.5


def test_an_edge_is_no_peak():
    for couplings in ([-1.0, -0.5, 0.1], [0.9, 1.2, 1.5]):
        curves, _ = curves_of(couplings)
        assert (curves.peak, curves.remark) == (None, "largest at the edge of the range")


def test_a_flat_curve_has_no_peak():
    found = [curves_of([PEAK - 0.01, PEAK + 0.01], count=200, seed=seed)[0] for seed in range(8)]
    assert [curves.peak for curves in found] == [None] * 8


def test_nothing_is_joined_across_a_gap():
    curves, holds = curves_of([-2.5, -2.0, 3.5, 4.0])
    assert (holds, curves.peak) == ([True, False, True], None)
    assert list(curves.coupling[np.isnan(curves.mean)]) == [0.75]
    assert not np.any((curves.coupling > -2) & (curves.coupling < 3.5) & np.isfinite(curves.mean))
