"""Scans of SU(2) in two dimensions, whose plaquettes are independent and have exact moments."""

import csv
import shutil

import numpy as np
import pytest
from scipy.special import iv

import hsgen
from hsgen.workflow.results import family
from tests.helpers.production import call, call_json

PLANE = {"N": 2, "lattice": "8x8", "thermalise": 20, "threads": 1, "processes": 1}


def plaquette(beta):
    return iv(2, beta) / iv(1, beta)


def slope(beta):
    return 1 - 3 * plaquette(beta) / beta - plaquette(beta) ** 2


@pytest.fixture(scope="module", autouse=True)
def coarse_grid():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hsgen.analysis.transitions.GRID_STEPS", 18)
        yield


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("scans") / "plane"
    hsgen.scan(
        **PLANE, vary={"F": [1.5, -1.5, -0.5, 0.5]}, replicas=2, updates=3000, wilson_loop="1x2", out=out
    )
    return out


@pytest.fixture(scope="module")
def joined(folder):
    return hsgen.reweight(folder)


def test_the_curves_are_the_exact_ones(joined):
    curves, action = joined.curves["chi[F]"], joined.curves["action"]
    beta = curves.coupling + 1e-6
    assert (beta[0], beta[-1]) == pytest.approx((-1.5, 1.5), abs=1e-5)
    for found, error, exact in (
        (curves.mean, curves.mean_error, plaquette(beta)),
        (curves.susceptibility, curves.susceptibility_error, slope(beta)),
        (action.mean, action.mean_error + 1e-6, -beta * plaquette(beta)),
        (joined.curves["wilson[1x2]"].mean, joined.curves["wilson[1x2]"].mean_error, plaquette(beta) ** 2),
    ):
        assert np.all(np.abs(found - exact) < 4 * error)
        assert error.max() < 0.05 * np.abs(exact).max()
    assert joined.peaks["action"] is None
    assert "polyakov_im" not in joined.peaks
    assert joined.warnings == []


def test_the_command_and_its_files(capsys, folder, joined, monkeypatch, tmp_path):
    monkeypatch.setattr("hsgen.api.reweight.reweight_study", lambda *arguments, show: joined)
    found = call_json(capsys, "reweight", folder, "--out", tmp_path)
    peak = found["peaks"]["chi[F]"]
    assert abs(peak["mean"]) < 3 * peak["error"] < 1
    assert found["peaks"]["action"] is None
    rows = csv.DictReader((tmp_path / "reweight.csv").read_text().splitlines())
    binder = [float(row["binder"]) for row in rows if row["observable"] == "chi[F]"]
    assert binder == found["curves"]["chi[F]"]["binder"] == list(joined.curves["chi[F]"].binder)
    assert call(capsys, "reweight", folder, "--out", tmp_path)[0] == 2
    assert str(joined.peaks["chi[F]"]) in call(capsys, "reweight", folder)[1]
    assert len(repr(joined)) < 400


def test_the_report_has_the_reweighting_and_keeps_the_scans_table(folder, monkeypatch, tmp_path):
    monkeypatch.setattr("hsgen.presentation.transition_figures.scan_figure", lambda result: "<svg/>")
    folder = shutil.copytree(folder, tmp_path / "copy")
    table = (folder / "scan.csv").read_bytes()
    page = hsgen.report(folder, discard=100).read_text()
    assert str(hsgen.reweight(folder, discard=100).peaks["chi[F]"]) in page
    assert "Binder" in (folder / "reweight-discard100.svg").read_text()
    assert (folder / "scan.csv").read_bytes() == table


def test_a_scan_is_loaded_with_all_that_was_asked_for(folder):
    scan = hsgen.load(folder, discard=1000)
    header = scan.table()[0]
    assert header[2:] == [
        heading
        for name in ("chi[F]", "wilson[1x2]", "polyakov_abs[1]")
        for heading in (name, f"susc({name})")
    ]
    point, replicas = (
        scan.points[0],
        [hsgen.load(folder / f"point000-replica{i}", discard=1000) for i in (0, 1)],
    )
    assert point.measurements == 4000
    halves = [run.observables["action"] / 2 for run in replicas]
    assert (point.observables["action"] - sum(halves)).error < 1e-15
    assert (point.observables["action"] + 1.5 * point.observables["chi[F]"]).error < 1e-15
    assert len(repr(scan)) < 400
    assert scan._repr_html_().count("<tr>") == 5
    assert hsgen.ScanResult.from_json(scan.to_json()) == scan


def test_a_grid_has_slices_and_a_line_has_one(monkeypatch, tmp_path):
    monkeypatch.setattr("hsgen.presentation.transition_figures.scan_figure", lambda result: "<svg/>")
    vary = {"F": [1.0, 1.2, 30.0], "gamma[F]": [0.0, 0.1, 0.2]}
    hsgen.scan(**PLANE | {"lattice": "4x4"}, vary=vary, updates=100, out=tmp_path / "grid")
    across = hsgen.reweight(tmp_path / "grid")
    assert [part.fixed for part in across.slices] == [{"gamma[F]": value} for value in vary["gamma[F]"]]
    assert across.peaks["chi[F] at gamma[F] = 0.1"] is None
    assert (
        sum("beta[F] = 1.2 and 30 at gamma[F]" in text and "overlap" in text for text in across.warnings) == 3
    )
    hsgen.scan(
        **PLANE | {"lattice": "4x4"},
        vary=vary | {"F": [1.0, 1.2, 1.3]},
        line=True,
        updates=100,
        out=tmp_path / "line",
    )
    by_beta, by_gamma = (
        hsgen.reweight(tmp_path / "line", along=name).curves["action"] for name in ("F", "gamma[F]")
    )
    np.testing.assert_allclose(by_gamma.mean, by_beta.mean, rtol=1e-9)
    assert by_gamma.coupling[-1] == 0.2


def test_a_terms_coefficient_on_two_lattices(monkeypatch, tmp_path):
    monkeypatch.setattr("hsgen.presentation.transition_figures.scan_figure", lambda result: "<svg/>")
    vary = {"lattice": ["6x6", "8x8"], "c": [0.0, 0.5]}
    hsgen.scan(**PLANE, term=["plaquette: (1 + c + c^2)*chi[F]"], vary=vary, updates=500, out=tmp_path)
    found = hsgen.reweight(tmp_path)
    assert (found.along, len(found.slices)) == ("c", 2)
    for lattice in vary["lattice"]:
        curves = found.curves[f"term[1] at lattice = {lattice}"]
        beta = 1 + curves.coupling + curves.coupling**2
        assert np.all(np.abs(curves.mean - beta * plaquette(beta)) < 4 * curves.mean_error)
        assert curves.mean_error.max() < 0.01


def test_what_cannot_be_reweighted_is_refused(capsys, folder, monkeypatch, tmp_path):
    hsgen.scan(**PLANE, beta=1, replicas=2, updates=3, out=tmp_path / "replicas")
    options = {"lattice": "2x2x2", "anisotropy": 2, "vary": {"F": [0.0, 0.1]}, "updates": 3}
    hsgen.scan(**PLANE | options, out=tmp_path / "anisotropic")
    monkeypatch.setattr(family, "MAX_WEIGHTS", 1000)
    for arguments, cause in (
        ([tmp_path / "replicas"], "varies no coupling"),
        ([tmp_path / "anisotropic"], "do not determine"),
        ([folder / "point000-replica0"], "a run at one coupling"),
        ([folder, "--along", "A"], "that the scan varied (beta[F])"),
        ([folder, "--discard", 3000], "leaves no measurement"),
        ([folder], "the limit"),
    ):
        status, _, errors = call(capsys, "reweight", *arguments)
        assert (status, cause in errors) == (2, True), errors


@pytest.mark.long
def test_su2_deconfines_at_the_published_coupling(tmp_path):
    """β = 1.8800(30) for N_t = 2, from Fingberg, Heller and Karsch."""
    options = {"lattice": "8x8x8x2", "thermalise": 300, "updates": 20_000, "vary": "F=1.84:1.92:0.02"}
    hsgen.scan(**PLANE | options, out=tmp_path)
    peak = hsgen.reweight(tmp_path).peaks["polyakov_abs[3]"]
    assert peak.error < 0.002
    assert abs(peak.mean - 1.880) < 2 * np.hypot(0.003, peak.error)


def test_a_listed_theta_is_reweighted_from_zero(tmp_path):
    hsgen.scan(N=2, lattice="2x2x2x4", beta=1.5, vary={"theta": "0,2,4"}, updates=300, out=tmp_path / "scan")
    found = hsgen.reweight(tmp_path / "scan")
    _, points, curves = found.slices[0]
    charge = curves["clover_charge"].mean
    assert points == [0, 1, 2] and charge[-1] > charge[0]
