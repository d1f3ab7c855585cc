"""What users stored in format 3, with scalars, replicas and spectra, opens and goes on as it would have."""

import json
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import hsgen
from tests.compatibility.format3.write import ADJOINT, GENERAL, MORE, RUNS
from tests.compatibility.test_format2 import ROUNDING, assert_holds

STORED = Path(__file__).with_name("format3")
EXPECTED = json.loads((STORED / "expected.json").read_text())
CONFIGURATION = STORED / "adjoint/configurations/000000008.nersc"
QUICK = ("adjoint",)
C_PROGRAM = """
#include <stdio.h>
#include "mixed.h"

int main(void) {
    double _Complex u[9], f[9];
    double gaussians[MIXED_GAUSSIANS];
    while (fread(u, sizeof u, 1, stdin) && fread(gaussians, sizeof gaussians, 1, stdin)) {
        mixed_factor(u, gaussians, f);
        fwrite(f, sizeof f, 1, stdout);
    }
}
"""


def matrices(floats):
    return np.array(floats).view(complex).reshape(-1, 2, 3, 3)


def assert_close(found, expected, name=""):
    np.testing.assert_allclose(found, expected, rtol=0, atol=ROUNDING, err_msg=name)


def assert_continued(result, name):
    stored, expected = EXPECTED[name]["stored"], EXPECTED[name]["continued"]
    assert list(result.measured_at) == list(range(1, len(stored["measured_at"]) + MORE + 1))
    for key, more in expected["more"].items():
        assert_close(result.columns[key], stored["columns"][key] + more, key)
    assert result.acceptance == pytest.approx(expected["acceptance"])


@pytest.fixture
def copy(tmp_path):
    return lambda name: shutil.copytree(STORED / name, tmp_path / name)


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_whole(copy, name):
    result, expected = hsgen.load(copy(name)), EXPECTED[name]["stored"]
    assert list(result.measured_at) == expected["measured_at"]
    np.testing.assert_equal({key: result.columns[key] for key in expected["columns"]}, expected["columns"])
    assert set(expected["observables"]) <= {row[0] for row in result.table()} & set(result.history)
    assert_holds(result.to_json(), {key: expected[key] for key in ("input", "acceptance")})


def test_a_stored_spectrum_has_its_channels(copy):
    result = hsgen.load(copy("spectrum"))
    assert set(result.masses) == set(result.correlators) == {"0++", "2++", "torelon", "hop", "adjoint"}


@pytest.mark.parametrize("name", ["defect", "action"])
def test_a_stored_ladder_has_its_rungs(copy, name):
    assert hsgen.load(copy(name)).tempering["rungs"] == RUNS[name]["rungs"]


@pytest.mark.slow
def test_a_stored_run_gives_a_report(copy):
    folder = copy("spectrum")
    hsgen.report(folder)
    page = (folder / "report.html").read_text("utf-8")
    assert "Phi" in page and "mass[hop]" in page


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[] if name in QUICK else [pytest.mark.slow]) for name in RUNS]
)
def test_a_stored_run_continues(copy, name):
    folder = copy(name)
    # In two steps, so that what is written beside the old files is read too.
    hsgen.resume(folder, MORE // 2, threads=1)
    assert_continued(hsgen.resume(folder, MORE // 2, threads=1), name)
    assert_continued(hsgen.load(folder), name)


@pytest.mark.slow
def test_a_run_that_stopped_while_it_was_tuned_samples_its_theory(copy):
    """Tuning may improve, so this chain need not be the one that its own release would have made."""
    folder = copy("thermalising")
    assert hsgen.load(folder).status == "unfinished"
    result = hsgen.resume(folder, 2000, threads=1)
    assert (result.status, result.updates) == ("complete", 2000)
    fresh = hsgen.run(**ADJOINT | {"seed": 8, "thermalise": 100, "updates": 2000})
    for name in ("chi[F]", "term[1]", "term[2]"):
        found, expected = result.observables[name], fresh.observables[name]
        assert abs(found.mean - expected.mean) < 4 * np.hypot(found.error, expected.error), name


def test_a_saved_file_of_scalars_starts_a_chain_where_its_run_was():
    chain = hsgen.Chain(**RUNS["adjoint"] | {"start": CONFIGURATION, "thermalise": 0})
    with np.load(f"{CONFIGURATION}.scalars.npz") as file:
        assert_close(chain.scalars["Phi"], file["scalar:Phi"])
    measured, stored = chain.measure(), EXPECTED["adjoint"]["stored"]
    for name in stored["observables"]:
        assert_close(measured[name], stored["columns"][name][-1], name)


@pytest.mark.parametrize("name", [*GENERAL, "mixed"])
def test_a_stored_scheme_is_still_proved(name):
    assert hsgen.verify(STORED / "kernels" / f"{name}.toml").verified


@pytest.mark.slow
@pytest.mark.parametrize("name", GENERAL)
def test_a_stored_kernel_with_letters_gives_the_same_numbers(name):
    expected, kernel = EXPECTED["kernels"][name], runpy.run_path(str(STORED / "kernels" / f"{name}.py"))
    given, values = matrices(EXPECTED["kernels"]["arguments"]), expected["values"]
    assert_close(kernel["factors"](list(given), seed=9, **values), matrices(expected["factors"])[0])
    if kernel["SPLIT"]:
        work = np.zeros((kernel["REMAINDER_WORK"], 3, 3), complex)
        found = kernel["remainder"](*given[0], given[1:, 0], work, kernel["coefficients"](3, **values))
        assert_close(found, expected["remainder"])


@pytest.mark.slow
@pytest.mark.parametrize("name", GENERAL)
def test_a_stored_kernel_with_letters_tunes_what_is_left_out(name):
    kernel = runpy.run_path(str(STORED / "kernels" / f"{name}.py"))
    factors = kernel["factors"](list(matrices(EXPECTED["kernels"]["arguments"])), seed=9)
    assert factors.shape == (2, 3, 3) and np.isfinite(factors).all() and factors.any()


@pytest.mark.slow
def test_a_numba_kernel_to_take_away_gives_the_same_numbers():
    expected, kernel = EXPECTED["kernels"]["mixed"], runpy.run_path(str(STORED / "kernels/mixed.py"))
    loops = matrices(EXPECTED["kernels"]["arguments"])[0]
    found = kernel["factors"](loops, gaussians=np.array(expected["gaussians"]))
    assert_close(found, matrices(expected["factors"])[0])


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_header_to_take_away_gives_the_same_numbers(tmp_path):
    expected, source, program = EXPECTED["kernels"]["mixed"], tmp_path / "draw.c", tmp_path / "draw"
    source.write_text(C_PROGRAM)
    subprocess.run(["cc", "-std=c99", "-I", STORED / "kernels", source, "-lm", "-o", program], check=True)
    loops = matrices(EXPECTED["kernels"]["arguments"])[0]
    given = np.hstack([loops.view(float).reshape(2, -1), expected["gaussians"]]).tobytes()
    written = subprocess.run([program], input=given, capture_output=True, check=True).stdout
    assert_close(matrices(np.frombuffer(written)), matrices(expected["factors"]))
