"""The scales of curves whose answers are known, and how far the flows go for them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from hsgen.analysis.fluctuations import Sampling
from hsgen.analysis.scales import find_scales
from hsgen.generator.groups.group import special_unitary
from hsgen.generator.theory.theory import Theory
from hsgen.simulator.measuring.curve import Reach
from hsgen.simulator.observables.request import at_time, curve_column, curve_time


def reach_on(L):
    return Reach(Theory(special_unitary(3), (L,) * 4), 0.3)


def scales_of(curves, times, reference=0.3):
    history = dict(zip(map(curve_column, times), np.transpose(curves), strict=True))
    return find_scales(
        history | {"charge": np.zeros(len(curves))}, Sampling("", range(len(curves))), reference
    )


def curve(t, slope):
    return 0.05 * t / (t + 0.1) + slope * t + 0.004 * t * t


def exact(slope):
    t0 = brentq(lambda t: curve(t, slope) - 0.3, 0.1, 50)
    square = brentq(lambda t: t * (0.005 / (t + 0.1) ** 2 + slope + 0.008 * t) - 0.3, 0.1, 50)
    return {"t0": t0, "w0": square**0.5}


def flowed(slopes, L):
    """Each curve as far as a run would flow it."""
    reach = reach_on(L)
    curves = np.full((len(slopes), len(reach.times)), np.nan)
    for row, slope in zip(curves, slopes, strict=True):
        for index, time in enumerate(reach.times):
            if reach.is_enough(index):
                break
            row[index] = curve(time, slope)
            reach.add(index, row[index])
    return curves, reach.times


def test_the_scales_are_those_of_the_mean_curve_and_have_a_jackknifes_error():
    slopes = np.random.default_rng(1).normal(0.08, 0.02, 400)
    curves, times = flowed(slopes, 12)
    scales = scales_of(curves, times)
    assert scales.warnings == []
    jackknife = [exact(mean) for mean in (slopes.sum() - slopes) / 399]
    for name, value in exact(slopes.mean()).items():
        assert scales.estimates[name].mean == pytest.approx(value, rel=1e-5)
        assert scales.estimates[name].error == pytest.approx(
            20 * np.std([x[name] for x in jackknife]), rel=0.1
        )
        assert np.mean([exact(slope)[name] for slope in slopes]) > 1.005 * value
    # Late flows stop soon after the scales, and long before the lattice is smooth.
    assert times[np.isfinite(curves[-1]).sum() - 1] < 1.45 * scales.estimates["t0"].mean < times[-1] / 4


def test_the_errors_carry_autocorrelation():
    slopes = np.random.default_rng(2).normal(0.08, 0.01, 300)
    once, repeated = (scales_of(*flowed(each, 12)).estimates["t0"] for each in (slopes, slopes.repeat(4)))
    assert repeated.error == pytest.approx(once.error, rel=0.2)


def test_early_flows_that_stopped_too_soon_are_left_out():
    scales = scales_of(*flowed([0.9] + [0.08] * 60, 16))
    assert "leave out the first" in scales.warnings[0]
    assert scales.estimates["t0"].mean == pytest.approx(exact(0.08)["t0"], rel=1e-5)


def test_a_scale_that_is_not_reached_says_why():
    times = np.array(reach_on(4).times)
    small = scales_of([curve(times, 0.08)] * 2, times)
    assert small.estimates == {"t0": None, "w0": None}
    assert all("too small" in text and "by t = 2" in text for text in small.warnings)
    early = scales_of([curve(times, 0.08)], times, reference=0.001)
    assert early.estimates["t0"] is None
    assert "already at t = 0.0625" in early.warnings[0]
    cut = scales_of([np.where(times < 1, curve(times, 0.08), np.nan)], times)
    assert "discard" in cut.warnings[0]
    assert "no finite curve" in scales_of([times * np.nan], times).warnings[0]


def test_a_scale_beyond_half_the_lattice_is_doubted():
    scales = scales_of(*flowed([0.08], 6))
    assert scales.estimates["t0"].mean == pytest.approx(exact(0.08)["t0"], rel=1e-5)
    assert "finite volume" in scales.warnings[-1]


@given(st.floats(1e-9, 1e4))
def test_a_column_keeps_its_time(time):
    assert curve_time(curve_column(time)) == time
    assert curve_time(at_time("energy", time)) is None
