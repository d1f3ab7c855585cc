"""What users stored with hsgen 0.1.0 still opens, and its chains go on as they would have."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import hsgen

STORED = Path(__file__).with_name("format1")
EXPECTED = json.loads((STORED / "expected.json").read_text())
MORE = 4
# Kernels may round differently, and a few updates magnify that.
ROUNDING = 1e-8
# Each run, and the measurements in its last checkpoint.
RUNS = {"reduced-deformed": 20, "metropolis": 6, "thermalising": 0}


def assert_as_released(result, name, count=None):
    expected = EXPECTED[name]
    assert list(result.measured_at) == expected["measured_at"][:count]
    assert list(result.history) == (list(expected["history"]) if count != 0 else [])
    for key, series in result.history.items():
        tolerance = ROUNDING if count is None else 0
        np.testing.assert_allclose(
            series, expected["history"][key][:count], rtol=0, atol=tolerance, err_msg=key
        )


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_and_continues(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    assert_as_released(hsgen.load(folder), name, RUNS[name])
    # In two steps, so that what is written beside the old files is read too.
    hsgen.resume(folder, MORE // 2, threads=1)
    result = hsgen.resume(folder, MORE // 2, threads=1)
    assert_as_released(result, name)
    assert_as_released(hsgen.load(folder), name)
    assert result.acceptance == pytest.approx(EXPECTED[name]["acceptance"])


def test_metropolis_goes_on_tuning_from_its_stored_state(tmp_path):
    """How it refits its coupling may change, so here the chain need not be the same."""
    name = "thermalising-metropolis"
    result = hsgen.resume(shutil.copytree(STORED / name, tmp_path / name), MORE, threads=1)
    assert list(result.measured_at) == EXPECTED[name]["measured_at"]
    assert result.acceptance == pytest.approx(EXPECTED[name]["acceptance"], abs=0.05)


def test_a_stored_scan_opens_and_continues(tmp_path):
    folder = shutil.copytree(STORED / "scan", tmp_path / "scan")
    result = hsgen.resume_scan(folder, MORE, processes=1)
    assert [(point.couplings, point.measurements) for point in result.points] == [
        ({"beta[F]": 1.0}, 20),
        ({"beta[F]": 2.0}, 20),
    ]
    for name in ("point000-replica0", "point000-replica1", "point001-replica0", "point001-replica1"):
        assert_as_released(hsgen.load(folder / name), f"scan/{name}")


def test_a_stored_scheme_is_still_proved():
    assert hsgen.verify(STORED / "rep_21_plus.toml").verified


def test_a_stored_kernel_draws_the_same_factors():
    expected = EXPECTED["kernel"]
    loops, factors = (np.array(expected[key]).view(complex).reshape(-1, 3, 3) for key in ("loops", "factors"))
    kernel = runpy.run_path(str(STORED / "rep_21_plus.py"))
    found = kernel["factors"](loops, seed=9, **expected["values"])
    np.testing.assert_allclose(found, factors, rtol=0, atol=ROUNDING)
