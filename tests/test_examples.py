import re
import runpy
import sys
import tomllib
from itertools import pairwise

import numpy as np
import pytest
from scipy.special import iv

import hsgen
from hsgen.workflow.io.scanfile import Scan
from tests.helpers.production import ROOT, call_json

EXAMPLES = ROOT / "examples"
FILES = {path.name: tomllib.loads(path.read_text("utf-8")) for path in sorted(EXAMPLES.glob("*.toml"))}
RUNS = [name for name, table in FILES.items() if "vary" not in table]


@pytest.mark.parametrize("name", RUNS)
def test_a_run_file_starts(capsys, name):
    found = call_json(capsys, "run", EXAMPLES / name, "--thermalise", 3, "--updates", 3, "--threads", 1)
    assert 0.2 < found["observables"]["chi[F]"]["mean"] < 0.99


@pytest.mark.long
@pytest.mark.parametrize("name", RUNS)
def test_a_run_file_runs_unchanged(name):
    found = hsgen.run(EXAMPLES / name).observables["chi[F]"]
    assert 0 < found.error < 0.01 * found.mean


def test_double_traces_keep_the_centre_symmetry_that_the_eguchi_kawai_model_breaks():
    def lines(h):
        example = EXAMPLES / "deformed-eguchi-kawai.toml"
        found = hsgen.run(example, coupling={"h": h}, thermalise=300, updates=100, threads=1).observables
        return [found[f"polyakov_abs[{mu}]"].mean for mu in range(3)]

    assert max(lines(1)) < 0.05
    assert max(lines(0)) > 0.4


def test_the_scan_finds_the_crossover(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    points = hsgen.scan(
        EXAMPLES / "scan-fundamental-adjoint.toml", updates=300, replicas=1, processes=1
    ).points
    assert np.all(np.diff([point.observables["chi[F]"].mean for point in points]) > 0)
    assert 0 < np.argmax([point.susceptibilities["chi[F]"].mean for point in points]) < len(points) - 1
    assert (tmp_path / "su2-fundamental-adjoint" / "scan.svg").exists()


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["from_python.py", str(tmp_path)])
    found = runpy.run_path(str(EXAMPLES / "from_python.py"))["plaquette"]
    # From an independent Metropolis simulation: 0.38922(25).
    assert abs(found.mean - 0.389219) < 4.5 * np.hypot(found.error, 0.000251)
    assert "report.html" in capsys.readouterr().out


def test_the_correlator_example_is_exact_in_two_dimensions():
    correlator = runpy.run_path(str(EXAMPLES / "polyakov_correlator.py"))["correlator"]
    result = hsgen.run(N=2, lattice="32x2", beta=4.0, updates=1000, threads=1, observe={"C": correlator})
    np.testing.assert_allclose(result.history["C[0]"], result.history["polyakov_abs2[1]"])
    # The area law: each plaquette between the two lines gives I₂(β)/I₁(β).
    for r in (1, 2):
        found = result.observables[f"C[{r}]"]
        assert abs(found.mean - (iv(2, 4.0) / iv(1, 4.0)) ** (2 * r)) < 4 * found.error < 0.05


@pytest.mark.long
def test_the_correlator_example_finds_an_attractive_force(capsys):
    C = runpy.run_path(str(EXAMPLES / "polyakov_correlator.py"), run_name="__main__")["C"]
    assert all(near.mean > far.mean > 0 for near, far in pairwise(C))
    assert len(capsys.readouterr().out.splitlines()) == 4


@pytest.mark.slow
def test_the_georgi_glashow_example_has_both_phases():
    runs = (hsgen.run(EXAMPLES / "georgi-glashow.toml", coupling={"m": m}, updates=200) for m in (5.6, 5.3))
    symmetric, broken = (run.observables["phi2"].mean for run in runs)
    assert symmetric == pytest.approx(0.385, abs=0.005) and broken > 2


@pytest.mark.long
def test_the_glueball_example_finds_nearly_one_ratio(capsys):
    runpy.run_path(str(EXAMPLES / "glueball_ratio.py"), run_name="__main__")
    assert len(re.findall(r"\b[45]\.\d+\(\d+\)", capsys.readouterr().out)) >= 2


@pytest.mark.parametrize(("name", "points"), [("continuum.toml", 4), ("deconfinement.toml", 24)])
def test_the_scans_for_limits_are_valid(name, points, tmp_path):
    scan = Scan.from_options(FILES[name] | {"out": tmp_path / "scan"})
    assert len(scan.points) == points and all(scan.runs(point)[0].goal for point in range(points))


@pytest.mark.long
def test_the_continuum_example_gives_the_published_string_tension(tmp_path):
    hsgen.scan(EXAMPLES / "continuum.toml", out=tmp_path)
    limit = hsgen.extrapolate(tmp_path, of="F*sqrt_sigma/4", against="sqrt_sigma").limit
    assert abs(limit.mean - 0.335) < 2 * limit.error < 2 * 0.015 * 0.335


@pytest.mark.long
def test_the_deconfinement_example_gives_the_published_coupling(tmp_path):
    hsgen.scan(EXAMPLES / "deconfinement.toml", out=tmp_path)
    limit = hsgen.reweight(tmp_path).infinite_volume["polyakov_abs[2]"]
    assert limit.order == "continuous" and limit.coupling.error < 0.003 * 3.4475
    assert abs(limit.coupling.mean - 3.4475) < 2 * np.hypot(limit.coupling.error, 0.0036)
