"""What users stored in format 2 still opens whole, and its chains go on as they would have."""

import json
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import hsgen
from tests.compatibility.format2.write import MORE, RUNS, observe

STORED = Path(__file__).with_name("format2")
EXPECTED = json.loads((STORED / "expected.json").read_text())
SCANNED = [name for name in EXPECTED if name.startswith("scan/")]
QUICK = ("whole", "split")
# Processors may round differently, and a few updates magnify that.
ROUNDING, SINGLE_ROUNDING = 1e-8, 1e-3


def assert_holds(found, expected, place=""):
    """`found` may have more keys."""
    if isinstance(expected, dict):
        assert expected.keys() <= found.keys(), place
        for key, inner in expected.items():
            assert_holds(found[key], inner, f"{place}/{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, inner in enumerate(expected):
            assert_holds(found[index], inner, f"{place}/{index}")
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=ROUNDING, nan_ok=True), place
    else:
        assert found == expected, place


def assert_continued(result, name):
    stored, expected = EXPECTED[name]["stored"], EXPECTED[name]["continued"]
    tolerance = SINGLE_ROUNDING if name == "single" else ROUNDING
    assert list(result.measured_at) == expected["measured_at"]
    for key, more in expected["more"].items():
        whole = stored["history"].get(key, []) + more
        np.testing.assert_allclose(result.history[key], whole, rtol=0, atol=tolerance, err_msg=key)
    assert result.acceptance == pytest.approx(expected["acceptance"])
    assert {key: scale.mean for key, scale in result.scales.items()} == pytest.approx(expected["scales"])


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    return shutil.copytree(STORED, tmp_path_factory.mktemp("stored") / "format2")


@pytest.mark.parametrize("name", [*RUNS, *SCANNED])
def test_a_stored_run_opens_whole(unchanged, name):
    result, expected = hsgen.load(unchanged / name), EXPECTED[name]["stored"]
    assert list(result.measured_at) == expected["measured_at"]
    assert {key: list(result.history[key]) for key in expected["history"]} == expected["history"]
    assert_holds(result.to_json(), expected["json"])


def test_a_stored_scan_opens_whole(unchanged):
    assert_holds(hsgen.load(unchanged / "scan").to_json(), EXPECTED["scan"]["stored"])


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in RUNS]
)
def test_a_stored_run_continues(tmp_path, name):
    folder = shutil.copytree(STORED / name, tmp_path / name)
    # In two steps, so that what is written beside the old files is read too.
    hsgen.resume(folder, MORE // 2, threads=1, observe=observe(name))
    assert_continued(hsgen.resume(folder, MORE // 2, threads=1, observe=observe(name)), name)
    assert_continued(hsgen.load(folder), name)


@pytest.mark.slow
def test_a_stored_scan_continues(tmp_path):
    result = hsgen.resume_scan(shutil.copytree(STORED / "scan", tmp_path / "scan"), MORE, processes=1)
    points = [(point.couplings, point.measurements) for point in result.points]
    assert points == [({"c": -0.2}, 32), ({"c": 0.1}, 32)]
    for name in SCANNED:
        assert_continued(hsgen.load(tmp_path / name), name)


def test_a_saved_configuration_has_the_plaquette_that_its_run_measured():
    stored = EXPECTED["split"]["stored"]
    plaquette = stored["history"]["chi[F]"][stored["measured_at"].index(8)]
    assert hsgen.measure(STORED / "split/configurations/000000008.nersc").plaquette == pytest.approx(
        plaquette
    )


@pytest.mark.parametrize("name", EXPECTED["kernels"])
def test_a_stored_scheme_is_still_proved(name):
    assert hsgen.verify(STORED / "kernels" / f"{name}.toml").verified


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED["kernels"])
def test_a_stored_kernel_gives_the_same_numbers(name):
    expected, kernel = EXPECTED["kernels"][name], runpy.run_path(str(STORED / "kernels" / f"{name}.py"))
    pieces, factors = (
        np.array(expected[x]).view(complex).reshape(-1, 2, 3, 3) for x in ("pieces", "factors")
    )
    found = kernel["factors"](pieces if len(pieces) > 1 else pieces[0], seed=9, **expected["values"])
    np.testing.assert_allclose(np.reshape(found, factors.shape), factors, rtol=0, atol=ROUNDING)
    if kernel["SPLIT"]:
        work = np.zeros((kernel["REMAINDER_WORK"], 3, 3), complex)
        found = kernel["remainder"](*pieces[0], work, kernel["coefficients"](3, **expected["values"]))
        np.testing.assert_allclose(found, expected["remainder"], rtol=0, atol=ROUNDING)
