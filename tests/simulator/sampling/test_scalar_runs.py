"""Scalars in whole runs: restarts, ranks, files, scans, tempering and masses."""

import json
from math import acosh

import numpy as np
import pytest

import hsgen
from hsgen.workflow.settings.doubts import request_doubts
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.chains import ALLOWED_PULL, worst_pull
from tests.helpers.production import HSGEN, MPIEXEC, finished
from tests.simulator.sampling.test_scalar_reference_values import CASES

HOPPING = "link: 2*tr(Phi*U*Phi'*dag(U))"
MODEL = {
    "N": 2,
    "lattice": "4x4x8",
    "beta": 4,
    "scalar": {"Phi": "adjoint"},
    "term": [HOPPING, "site: -5.6*tr(Phi^2) - 0.5*tr(Phi^2)^2"],
    "observe": {"phi2": "site: tr(Phi^2)"},
    "thermalise": 20,
}
# Its symmetric and broken phases are two of the reference cases.
WITH_MASS = MODEL | {"lattice": "4x4x4", "term": [HOPPING, "site: -m*tr(Phi^2) - 0.5*tr(Phi^2)^2"]}
PHASES = {5.6: CASES["su2-georgi-glashow-symmetric"], 3.5: CASES["su2-georgi-glashow-broken"]}


@pytest.mark.parametrize(
    "more",
    [
        {},
        pytest.param({"precision": "single"}, marks=pytest.mark.slow),
        pytest.param({"temper": "defect"}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_a_resumed_run_is_the_same_chain(tmp_path, more):
    hsgen.run(**MODEL, **more, updates=7, out=tmp_path / "run")
    resumed, whole = hsgen.resume(tmp_path / "run", updates=8), hsgen.run(**MODEL, **more, updates=15)
    assert list(resumed.history["phi2"]) == list(whole.history["phi2"])


@pytest.mark.slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize("ranks", [2, 4])
@pytest.mark.parametrize("algorithm", ["heatbath", "metropolis"])
def test_the_chain_is_the_same_on_any_ranks(tmp_path, ranks, algorithm):
    case = CASES["su2-doublet-and-triplet"]
    flags = ["--N", 2, "--lattice", "8x8x4", "--scalar", "Phi=adjoint", "--scalar", "H=fundamental"]
    flags += [word for term in case["term"] for word in ("--term", term)]
    flags += ["--algorithm", algorithm, "--thermalise", 20, "--updates", 10, "--save-every", 10, "--json"]
    saved = []
    for count in (1, ranks):
        status, output, errors = finished(
            MPIEXEC, "-n", count, *HSGEN, "run", *flags, "--out", tmp_path / str(count)
        )
        assert status == 0, errors
        with np.load(next((tmp_path / str(count)).glob("configurations/*.npz"))) as fields:
            saved.append(
                (fields["scalar:Phi"], fields["scalar:H"], json.loads(output)["observables"]["action"])
            )
    assert (saved[0][0] == saved[1][0]).all() and (saved[0][1] == saved[1][1]).all()
    assert saved[0][2]["mean"] == pytest.approx(saved[1][2]["mean"], abs=1e-11)


def test_a_saved_configuration_keeps_its_scalars(tmp_path, caplog):
    run = hsgen.run(**MODEL, updates=4, save_every=4, out=tmp_path / "run")
    links, scalars = sorted((tmp_path / "run/configurations").iterdir())
    again = MODEL | {"thermalise": 0, "algorithm": "heatbath", "start": links}
    assert hsgen.Chain(**again).measure()["action"] == pytest.approx(run.history["action"][-1])
    assert len(hsgen.measure([links, scalars]).history["chi[F]"]) == 1
    stored = {"scalar": MODEL["scalar"], "observe": MODEL["observe"]}
    assert hsgen.measure(links, **stored).observables["phi2"] == pytest.approx(run.history["phi2"][-1])
    scalars.write_bytes(scalars.read_bytes()[:-99])
    with pytest.raises(hsgen.InputError, match="cannot read the scalars"):
        hsgen.Chain(**again)
    scalars.unlink()
    with pytest.raises(hsgen.InputError, match="no scalar Phi is stored"):
        hsgen.measure(links, **stored)
    assert hsgen.Chain(**again).measure()["phi2"] == pytest.approx((6 - 5.6) / (2 * 0.5), abs=1e-5)
    assert "holds no scalar Phi" in caplog.text


def test_open_ends_do_not_mislead_the_tuning_of_a_scalar():
    """Their sites have half the weight, and so half the curvature."""
    nearly_free = MODEL | {"term": [HOPPING, "site: -6.5*tr(Phi^2) - 0.001*tr(Phi^2)^2"], "thermalise": 60}
    for boundary in ("periodic", "open"):
        (scalar,) = hsgen.run(**nearly_free, boundary=boundary, updates=1).plan["scalars"]
        assert scalar["curvature"] == pytest.approx(6.5, rel=0.01)


def test_a_function_with_two_arguments_gets_the_scalars():
    def mine(links, scalars):
        return np.linalg.trace(scalars["Phi"] @ scalars["Phi"]).real.mean()

    run = hsgen.run(
        **MODEL | {"observe": MODEL["observe"] | {"mine": mine, "one": lambda links: 1}}, updates=5
    )
    assert run.history["mine"] == pytest.approx(run.history["phi2"])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda phi: {"Phi": phi[:2]}, "has the shape"),
        (lambda phi: {"Phi": 1j * phi}, "Hermitian and traceless"),
        (lambda phi: {"Phi": phi * np.nan}, "finite"),
        (lambda phi: {"Psi": phi}, "does not declare"),
        (lambda phi: {"Phi": "hot"}, "maps names to arrays"),
    ],
)
def test_a_bad_start_is_refused(change, cause):
    chain = hsgen.Chain(**MODEL)
    with pytest.raises(hsgen.InputError, match=cause):
        hsgen.Chain(**MODEL, start={"U": chain.links, **change(chain.scalars["Phi"])})


def test_a_field_that_runs_away_stops_the_run(tmp_path):
    """With links that are 1 the two kinds of hopping cancel, so no simple field shows the fault."""
    terms = ["x: 9*tr(Phi*U*Phi'*dag(U))", "xyXYx: -9*tr(Phi*U*Phi'*dag(U))", "site: -tr(Phi^2)"]
    with pytest.raises(hsgen.InputError, match=r"Phi has run away.*last checkpoint stands"):
        hsgen.run(**MODEL | {"term": terms, "beta": 1}, updates=500, out=tmp_path / "run")


@pytest.mark.slow
def test_tempering_over_a_mass_gives_both_phases(tmp_path):
    options = WITH_MASS | {"coupling": {"m": 5.6}, "temper": "m=3.5:5.6", "thermalise": 2000}
    run = hsgen.run(**options, updates=12000, out=tmp_path / "run")
    assert worst_pull(run.history, {"phi2": PHASES[5.6]["expect"]["phi2"]}) < ALLOWED_PULL
    curves = hsgen.reweight(tmp_path / "run").curves["phi2"]
    mean, error = PHASES[3.5]["expect"]["phi2"]
    assert abs(curves.mean[0] - mean) < ALLOWED_PULL * np.hypot(error, curves.mean_error[0]) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["defect", pytest.param("action", marks=pytest.mark.long)])
def test_a_ladder_samples_the_theory(kind):
    options = dict(PHASES[3.5])
    expected = options.pop("expect")
    assert worst_pull(hsgen.run(**options, temper=kind, updates=1500).history, expected) < ALLOWED_PULL


@pytest.mark.slow
def test_a_scan_varies_a_mass(tmp_path):
    scan = hsgen.scan(
        **WITH_MASS | {"thermalise": 200}, coupling={"m": 4}, vary="m=3.5,5.6", out=tmp_path / "scan"
    )
    for point, mass in zip(scan.points, (3.5, 5.6), strict=True):
        mean, error = PHASES[mass]["expect"]["phi2"]
        found = point.observables["phi2"]
        assert abs(found.mean - mean) < ALLOWED_PULL * np.hypot(error, found.error)


@pytest.mark.slow
def test_a_free_scalar_has_its_exact_mass():
    """Tr Φ² makes two particles. On a lattice of one site in space they are at rest."""
    terms = ["t: 2*tr(Phi*U*Phi'*dag(U))", "site: -2.06*tr(Phi^2)"]
    free = {"N": 2, "lattice": "1x32", "freeze": "x,t", "scalar": {"Phi": "adjoint"}, "term": terms}
    found = hsgen.run(**free, correlate="pair=site: tr(Phi^2)", updates=20000).masses["pair"]
    assert abs(found.mean - 2 * acosh(2.06 / 2)) < ALLOWED_PULL * found.error < 0.1


def test_a_range_with_an_unbounded_end_is_refused():
    terms = [HOPPING, "site: -m*tr(Phi^2)"]
    with pytest.raises(
        hsgen.InputError, match="at m = 5, an end of the tempered range, the action is not bounded"
    ):
        hsgen.run(**MODEL | {"term": terms}, coupling={"m": 6.5}, temper="m=5:7")


@pytest.mark.parametrize("kind", ["adjoint", "fundamental"])
def test_a_twist_is_no_boundary_condition_for_a_fundamental_scalar(kind):
    hopping = "tr(H*U*H'*dag(U))" if kind == "adjoint" else "tr(dag(H)*U*H')"
    given = {
        "scalar": {"H": kind},
        "term": [f"link: {hopping}", "site: -4*tr(dag(H)*H)"],
        "twist_tensor": "1,0,0",
    }
    settings = parse_settings({"N": 2, "lattice": "4x4x4", "beta": 4, **given})
    assert ("line of flux" in str(request_doubts(settings.request, settings.theory))) == (kind != "adjoint")
