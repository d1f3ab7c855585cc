"""Masses of whole runs, scans and ensembles: exact values, what is stored, and what is said."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.special import iv

import hsgen
from hsgen.analysis.masses import find_plateau
from tests.helpers.production import HSGEN, MPIEXEC, call_json, finished

LINES = {"fundamental": "xxxx: chi[F]", "adjoint": "xxxx: chi[A]"}
PLANE = {"N": 2, "lattice": "4x32", "beta": 12, "correlate": LINES, "measure_every": 4, "threads": 1}
CUBE = {"N": 2, "lattice": "8x8x8", "spectrum": True, "thermalise": 50, "threads": 1}


def exact_energy(beta, dimension):
    """In two dimensions each plaquette between two lines gives one factor."""
    return -4 * np.log(iv(dimension, beta) / iv(1, beta))


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    out = tmp_path_factory.mktemp("masses") / "plane"
    return hsgen.run(**PLANE, updates=8000, out=out), out


def test_lines_in_two_dimensions_have_their_exact_energies(plane):
    result, _ = plane
    for name, dimension in (("fundamental", 2), ("adjoint", 3)):
        found = result.masses[name]
        assert abs(found.mean - exact_energy(12, dimension)) < 3 * found.error
        assert abs(found.mean - exact_energy(8, dimension)) > 5 * found.error
    assert result.to_json()["mass_fits"]["fundamental"]["range"][0] == 1
    assert "fundamental at t = 1 to" in str(result)
    assert "sqrt_sigma" not in result.to_json()


FREE = {
    "scalar": "H=fundamental",
    "freeze": "all",
    "term": ["link: 2*tr(dag(H)*U*H')", "site: -4.02*tr(dag(H)*H)"],
}


@pytest.mark.parametrize(
    ("options", "exact"),
    [
        (
            {"lattice": "2x12", "beta": 16, "correlate": "a=xx: chi[A]", "updates": 20_000},
            exact_energy(16, 3) / 2,
        ),
        (
            FREE | {"lattice": "4x16", "correlate": "a=site: tr(dag(H)*H)", "updates": 4000},
            2 * np.arccosh(1.01),
        ),
    ],
    ids=["adjoint line", "pair of scalars"],
)
def test_a_lighter_state_round_a_short_lattice_does_not_lower_the_mass(options, exact):
    result = hsgen.run(N=2, **options, threads=1)
    found = result.masses["a"]
    assert abs(found.mean - exact) < 3 * found.error < 0.75 * exact and not found.warning
    without_constant = find_plateau(result.correlators.of("a"), lightest=np.inf).effective[3]
    assert exact - without_constant.mean > 4.5 * without_constant.error


def test_a_stored_run_is_analysed_again_with_a_cut(plane):
    result, out = plane
    assert hsgen.load(out).masses == result.masses
    cut = hsgen.load(out, discard=4000).masses["fundamental"]
    assert 1.2 < cut.error / result.masses["fundamental"].error < 1.8
    assert not [name for name in result.history if "slices" in name]
    assert "effective_masses.svg" in str(list(hsgen.report(out).parent.rglob("*.svg")))


def test_a_resumed_run_has_the_same_correlators(tmp_path):
    whole = hsgen.run(**CUBE, beta=4, updates=6)
    hsgen.run(**CUBE, beta=4, updates=3, out=tmp_path / "run")
    resumed = hsgen.resume(tmp_path / "run", 3, threads=1)
    assert resumed.correlators["2++"].tolist() == whole.correlators["2++"].tolist()
    assert "needs at least 50 measurements" in str(whole.warnings)


def test_correlators_combine_like_other_estimates(plane):
    result, _ = plane
    C = result.correlators["fundamental"]
    assert C.shape == (17, 1, 1)
    own, given = np.log(C[1] / C[2])[0, 0], result.mass_fits["fundamental"]["effective_masses"][1]
    assert (own.mean, own.error) == pytest.approx((given.mean, given.error), rel=1e-4)
    assert (own - given).error < 1e-4 * own.error


def test_pyerrors_reads_the_correlators(tmp_path):
    import pyerrors

    result = hsgen.run(**CUBE, beta=4, updates=300, correlate="adj=plaquette: chi[A]", out=tmp_path / "run")
    _, path = hsgen.export(tmp_path / "run", "pyerrors")
    loaded = {x.tag: x for x in pyerrors.input.json.load_json(str(path), verbose=False)}
    assert (path.name, list(loaded)) == ("correlators.json.gz", ["0++", "2++", "torelon", "adj"])
    for name, theirs in loaded.items():
        theirs.gamma_method()
        assert isinstance(theirs, pyerrors.Corr)
        assert theirs.T == 8
        for (t, i, j), ours in np.ndenumerate(result.correlators[name]):
            for each in (theirs[t], theirs[-t]):
                found = each[i, j] if theirs.N > 1 else each
                assert (found.value, found.dvalue) == pytest.approx((ours.mean, ours.error), rel=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"lattice": "4x32", "beta": 12, "correlate": "line=xxxx: chi[F]"},
        {"lattice": "4x16", "beta": 24, "correlate": "line=xxxx: chi[F]", "boundary": "open"},
        {"lattice": "8x8x12", "beta": 5, "spectrum": True},
    ],
    ids=["one channel", "open", "spectrum"],
)
def test_the_manuals_recipe_gives_the_effective_masses(options, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "masses.md").read_text("utf-8")
    (recipe,) = re.findall(r"```python\n(import pyerrors\n.*?)```", manual, re.DOTALL)
    monkeypatch.chdir(tmp_path)
    result, printed = hsgen.run(N=2, **options, updates=2000, threads=1, out="su2"), {}
    hsgen.export("su2")
    exec(recipe, {"print": printed.__setitem__})
    assert list(printed) == list(result.masses)
    channel = list(printed)[-1]
    ours = result.mass_fits[channel]["effective_masses"][1]
    assert (printed[channel].value, printed[channel].dvalue) == pytest.approx(
        (ours.mean, ours.error), rel=1e-4
    )


def test_a_scan_fits_its_replicas_together(tmp_path):
    import pyerrors

    options = PLANE | {"correlate": "line=xxxx: chi[F]", "vary": {"F": [8, 12]}, "updates": 160}
    scan = hsgen.scan(**options, replicas=5, processes=1, out=tmp_path)
    assert "no mass" not in str(scan.warnings)
    assert "needs at least 50" in str(hsgen.load(tmp_path / "point000-replica0").warnings)
    for point, record, beta in zip(scan.points, scan.to_json()["points"], (8, 12), strict=True):
        found = point.observables["mass[line]"]
        assert abs(found.mean - exact_energy(beta, 2)) < 3 * found.error < 0.3
        assert record["masses"]["line"]["mean"] == point.masses["line"].mean == found.mean
    C = scan.points[1].correlators["line"]
    apart = [run.correlators["line"][1, 0, 0] for run in scan.points[1].runs]
    assert C[1, 0, 0].mean == pytest.approx(np.mean([x.mean for x in apart]), abs=0.3 * C[1, 0, 0].error)
    assert C[1, 0, 0].error < 0.7 * min(x.error for x in apart)
    assert hsgen.ScanResult.from_json(scan.to_json()).points[1].masses == scan.points[1].masses
    hsgen.export(tmp_path, "pyerrors")
    corr = pyerrors.input.json.load_json(str(tmp_path / "point001-correlators.json.gz"), verbose=False)
    effective = scan.points[1].mass_fits["line"]["effective_masses"][0]
    assert (corr[0].N, corr.m_eff("cosh")[0].value) == (200, pytest.approx(effective.mean))


def test_stored_configurations_give_the_masses_of_their_run(tmp_path, capsys):
    result = hsgen.run(**PLANE, updates=400, save_every=4, out=tmp_path / "run")
    files = list((tmp_path / "run" / "configurations").iterdir())
    found = call_json(capsys, "measure", *files, "--correlate", "fundamental=xxxx: chi[F]", "--threads", 1)
    ours, theirs = result.masses["fundamental"], found["masses"]["fundamental"]
    assert (theirs["mean"], theirs["error"]) == pytest.approx((ours.mean, ours.error))
    assert hsgen.measure(files[0], correlate=LINES).masses == dict.fromkeys(LINES)
    assert hsgen.measure(files[:5], correlate=LINES).correlators["adjoint"].shape == (17, 1, 1)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"beta": 3}, ""),
        ({"beta": 12, "lattice": "4x4x12"}, "too small to confine"),
        ({"beta": 10, "lattice": "16x16x4"}, "deconfined"),
        ({"beta": 5, "lattice": "6x6x16"}, "too small, so"),
    ],
)
def test_a_small_or_a_hot_lattice_is_said(options, said):
    result = hsgen.run(**CUBE | options, updates=1000, measure_every=4)
    warnings = [text for text in result.warnings if "not those of the vacuum" in text]
    assert [said in text for text in warnings] == [True] * bool(said)
    assert all(found.warning in warnings for found in result.masses.values() if found and said)
    assert (result.sqrt_sigma is None) or said != "too small to confine"


def test_an_anisotropic_action_has_a_torelon_but_no_string_tension():
    result = hsgen.run(**CUBE | {"lattice": "8x8x24"}, beta=4, anisotropy=2, updates=600, measure_every=2)
    assert result.masses["torelon"]
    assert result.sqrt_sigma is None
    assert "ratio of their spacings" in str(result.warnings)


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize(("lattice", "ranks"), [("10x10x12", 3), ("16x16x4", 2)])
def test_ranks_measure_the_same_operators(tmp_path, lattice, ranks):
    flags = ["--N", 2, "--lattice", lattice, "--beta", 5, "--spectrum", "--thermalise", 5, "--updates", 60]
    status, _, errors = finished(MPIEXEC, "-n", ranks, *HSGEN, "run", *flags, "--out", tmp_path / "run")
    assert status == 0, errors
    alone = hsgen.run(N=2, lattice=lattice, beta=5, spectrum=True, thermalise=5, updates=60, threads=1)
    for name, series in hsgen.load(tmp_path / "run").columns.items():
        np.testing.assert_allclose(series, alone.columns[name], rtol=0, atol=1e-12)


@pytest.mark.long
def test_su2_in_three_dimensions():
    """Athenodorou and Teper, arXiv:1609.03873."""
    result = hsgen.run(N=2, lattice="18x18x20", beta=6, spectrum=True, updates=40_000, measure_every=4)
    assert result.sqrt_sigma.mean == pytest.approx(0.25098, rel=0.015)
    assert result.masses["0++"].mean == pytest.approx(1.1908, rel=0.03)
    assert not result.warnings


@pytest.mark.long
def test_su3_in_four_dimensions():
    """Lucini and Teper, 2001. Our errors must be no larger than theirs."""
    result = hsgen.run(N=3, lattice="8^4", beta=5.7, spectrum=True, updates=200_000, measure_every=5)
    for found, mean, error in ((result.sqrt_sigma, 0.3961, 0.0023), (result.masses["0++"], 0.999, 0.025)):
        assert abs(found.mean - mean) < 2 * np.hypot(found.error, error)
        assert found.error < 1.5 * error
