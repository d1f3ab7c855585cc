"""The static potential of whole runs: exact and published values, what is withheld, and where it goes."""

import json

import numpy as np
import pyerrors
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hsgen
from hsgen import InputError
from hsgen.workflow.results.scan import ScanResult
from hsgen.workflow.settings.values import parse_wilson_loops
from tests.helpers import groups
from tests.helpers.chains import ALLOWED_PULL
from tests.helpers.production import MPIEXEC
from tests.workflow.jobs.test_mpi_runs import on_ranks

QUIETLY = {"threads": 1, "progress": False, "check_start": False}
PLANE = {"N": 2, "lattice": "16x16", "beta": {"F": 8.0, "A": 1.0}, "potential": True, **QUIETLY}
slow = pytest.mark.slow


def pull(found, truth, error=0.0):
    return abs(found.mean - truth) / np.hypot(found.error, error)


def tensions(name, couplings):
    return [-np.log(x) for x in groups.plane_means(name, couplings).values()]


def plane_tensions(beta=8.0):
    return tensions("Sp(2)", {((1,), 2): beta, ((2,), 3): 1.0})


@pytest.fixture(scope="module")
def plane(tmp_path_factory):
    return hsgen.run(**PLANE, rep="A", updates=2000, out=tmp_path_factory.mktemp("potential") / "run")


def test_two_dimensions_have_the_exact_potential(plane):
    for name, right, wrong in zip("FA", plane_tensions(), plane_tensions(8.2), strict=True):
        curve = plane.potential[name]
        assert [x.r for x in curve[:4]] == [1, 2, 3, 4]
        assert max(pull(x, x.r * right) for x in curve) < ALLOWED_PULL < pull(curve[0], wrong)
        assert max(pull(x, right) for x in plane.force[name]) < ALLOWED_PULL
    sigma, adjoint = plane_tensions()
    assert pull(plane.sigma, sigma) < ALLOWED_PULL and pull(plane.r0, (1.65 / sigma) ** 0.5) < ALLOWED_PULL
    assert pull(plane.potential_ratio["A"][0], adjoint / sigma) < ALLOWED_PULL
    assert plane.casimir_ratio == {"A": pytest.approx(8 / 3)} and not plane.warnings


def test_the_json_and_a_stored_run_have_it(plane):
    record = json.loads(json.dumps(hsgen.load(plane.settings.out).to_json()))
    first = record["potential"]["F"][0]
    assert (first["r"], first["mean"]) == (1, plane.derived["V[F][1]"].mean) and first["error"] > 0
    assert record["r0"]["mean"] == plane.r0.mean and record["force"]["A"][0]["r"] == 1.5
    assert not any(name.startswith("_") for name in plane.history)


@slow
def test_the_report_draws_it_and_pyerrors_reads_its_correlators(plane):
    hsgen.report(plane.settings.out)
    assert len(list((plane.settings.out / "plots").glob("potential*.svg"))) == 2
    path = hsgen.export(plane.settings.out, "pyerrors")[-1]
    stored = {corr.tag: corr for corr in pyerrors.input.json.load_json(str(path))}
    theirs, ours = stored["V[A][2]"].m_eff("log")[1], plane.potential_fits["V[A][2]"]["effective_masses"][1]
    theirs.gamma_method()
    assert theirs.value == pytest.approx(ours.mean) and theirs.dvalue == pytest.approx(ours.error, rel=0.15)
    assert plane.correlators["V[A][2]"][1, 0, 0].mean == pytest.approx(stored["V[A][2]"][1].value)


@slow
@pytest.mark.parametrize(
    ("name", "beta", "more"),
    [
        ("U(1)", 2.5, {}),
        ("G2", 30.0, {}),
        ("Sp(4)", 20.0, {"lattice": "16x24", "boundary": "open"}),
        ("Sp(4)", 20.0, {"twist_tensor": "2", "precision": "single"}),
    ],
    ids=str,
)
def test_other_groups_and_boundaries_have_it_too(name, beta, more):
    result = hsgen.run(**PLANE | {"N": None, "gauge_group": name, "beta": beta} | more, updates=2000)
    right, wrong = (tensions(name, {((1,), result.settings.theory.N): x})[0] for x in (beta, 1.05 * beta))
    curve = result.potential["F"]
    assert len(curve) >= 4 and max(pull(x, x.r * right) for x in curve) < ALLOWED_PULL < pull(curve[0], wrong)


@pytest.mark.parametrize(
    ("beta", "updates", "reason"),
    [
        (100, 300, "beyond the largest distance of a force, 7.50"),
        (1.2, 3000, "V(3) has no plateau|below the shortest"),
        (6, 20, "at least 50 measurements"),
    ],
)
def test_r0_is_withheld_with_the_reason(beta, updates, reason):
    result = hsgen.run(**PLANE | {"beta": beta}, updates=updates)
    (text,) = (x for x in result.warnings if x.startswith("r0 is withheld"))
    assert result.r0 is None and any(part in text for part in reason.split("|"))
    lacking = [row for row, fit in result.potential_fits.items() if fit["reason"]]
    assert bool(lacking) == (beta < 100) and len(result.potential["F"]) == 8 - len(lacking)
    assert not set(lacking) & set(result.derived)


@slow
def test_rectangles_in_two_dimensions_have_the_tension_of_long_distances():
    result = hsgen.run(**PLANE | {"lattice": "24x24", "beta": 8, "action": "iwasaki"}, updates=6000)
    first, *_, far = result.force["F"][:5]
    assert pull(result.sigma - far, 0) < ALLOWED_PULL < pull(first, result.sigma.mean)


@slow
def test_a_string_that_scalars_break_has_no_tension():
    higgs = {
        "scalar": "phi=fundamental",
        "term": ["link: 0.5*tr(dag(phi)*U*phi')", "site: -3*tr(dag(phi)*phi)"],
    }
    result = hsgen.run(**PLANE | {"beta": 6}, **higgs, updates=300)
    assert result.force["F"] and result.sigma is None
    assert any("scalars can break the string" in text for text in result.warnings)


@slow
def test_a_small_box_is_marked_without_a_tension():
    result = hsgen.run(N=2, lattice="6x6x24", beta=7, potential=True, updates=400, **QUIETLY)
    assert result.sigma is None and "too small" in result.potential["F"][0].warning


@slow
def test_until_stops_where_the_lattice_bounds_the_error_of_sigma():
    result = hsgen.run(N=2, lattice="8^3", beta=3.5, potential=True, until={"sigma": 1e-5}, **QUIETLY)
    assert not result.until["reached"] and "cannot fall below" in result.until["decisions"][-1]


@slow
def test_stored_configurations_are_told_their_action(caplog):
    chain = hsgen.Chain(N=2, lattice="8x8x16", beta=4, anisotropy=2, threads=1)
    ensemble = []
    for _ in range(60):
        chain.update(3)
        ensemble.append(chain.links)
    options = {"potential": True, "threads": 1, "progress": False}
    blind = hsgen.measure(ensemble, **options)
    assert "does not name its action" in caplog.text
    told, improved = (
        hsgen.measure(ensemble, **options, **x) for x in ({"anisotropy": 2}, {"action": "dbw2"})
    )
    for result, is_marked in ((blind, True), (told, False)):
        assert any("plaquettes differ" in text for text in result.warnings) == is_marked
    assert told.r0 is None and any("V in units of 1/a_t" in text for text in told.warnings)
    assert blind.force["F"][0].r == pytest.approx(1.404, abs=1e-3) != improved.force["F"][0].r


@slow
def test_sigma_under_anisotropy_is_in_both_spacings():
    result = hsgen.run(**PLANE | {"beta": 4, "anisotropy": 2}, updates=1000)
    assert pull(result.sigma, tensions("Sp(2)", {((1,), 2): 8.0})[0]) < ALLOWED_PULL


@slow
def test_three_dimensions_under_anisotropy_and_when_deconfined():
    options = {"N": 2, "potential": True, "updates": 300, **QUIETLY}
    stretched = hsgen.run(**options, lattice="8x8x16", beta=4, anisotropy=2)
    assert stretched.potential["F"] and stretched.r0 is stretched.sigma is None
    assert any("V in units of 1/a_t" in text for text in stretched.warnings)
    assert "deconfined" in hsgen.run(**options, lattice="24x24x6", beta=20).potential["F"][0].warning


@slow
def test_casimir_scaling_at_short_distance_in_three_dimensions():
    result = hsgen.run(N=2, lattice="16^3", beta=9, potential=True, rep=["A", "(3)"], updates=1000, **QUIETLY)
    for name, casimir in (("A", 8 / 3), ("(3)", 5)):
        ratios = result.potential_ratio[name][:3]
        print(name, ratios)
        assert [x.r for x in ratios] == [1, 2, 3] and result.casimir_ratio[name] == pytest.approx(casimir)
        assert [x.mean for x in ratios] == pytest.approx([casimir] * 3, rel=0.03)


@pytest.mark.long
@pytest.mark.parametrize(("beta", "lattice", "target"), [(5.7, "10^4", "0.5%"), (6.0, "16^4", "1.2%")])
def test_r0_of_su3_is_that_of_necco_and_sommer(beta, lattice, target):
    def published(x):
        return np.exp(1.6804 + 1.7331 * x - 0.7849 * x**2 + 0.4428 * x**3)

    options = {"N": 3, "lattice": lattice, "beta": beta, "precision": "single", "progress": False}
    r0 = hsgen.run(**options, potential=True, until={"r0": target}).r0
    right, wrong = (published(x - 6) for x in (beta, beta + 0.04))
    print(beta, r0, right)
    assert pull(r0, right, 0.005 * right) < 3 < pull(r0, wrong, 0.005 * wrong)


@slow
def test_until_reaches_r0_and_a_distance_that_is_left_out_at_first():
    result = hsgen.run(**PLANE, rep="A", until={"r0": "1%", "V[adj][7]": "5%"})
    _, adjoint = plane_tensions()
    assert result.until["reached"] and result.r0.error < 0.01 * result.r0.mean
    assert pull(result.derived["V[A][7]"], 7 * adjoint) < ALLOWED_PULL
    hopeless = hsgen.run(**PLANE | {"beta": 100}, until={"r0": "1%"})
    assert not hopeless.until["reached"] and hopeless.updates < 10_000


@slow
def test_a_scan_fits_its_replicas_together_and_extrapolates(tmp_path):
    """At weak coupling in two dimensions, βσ goes to 3/2."""
    options = PLANE | {"beta": None, "vary": "F=8,12,20", "replicas": 2, "updates": 1500, "processes": 1}
    scan = hsgen.scan(**options, out=tmp_path / "scan")
    point = scan.points[0]
    assert (
        point.r0 is not None
        and point.observables["V[F][1]"].error < 0.85 * point.runs[0].derived["V[F][1]"].error
    )
    assert "r0" in scan.leading and "V[F][1]" not in scan.leading
    assert ScanResult.from_json(scan.to_json()).points[0].potential["F"][1].r == 2
    for of in ("1.65*F/r0^2", "F*V[F][2]/2"):
        limit = hsgen.extrapolate(tmp_path / "scan", of=of, against="1/F").limit
        assert pull(limit, 1.5) < ALLOWED_PULL < pull(limit, 2.0)


@slow
@pytest.mark.skipif(not MPIEXEC, reason="needs mpiexec and mpi4py")
@pytest.mark.parametrize("more", ["", 'boundary = "open"\ntwist-tensor = [0, 1, 0]'])
def test_ranks_give_the_same(tmp_path, more):
    (file := tmp_path / "run.toml").write_text(
        'N = 2\nlattice = "8x8x16"\nbeta = 4\npotential = true\nrep = "A"\nthermalise = 20\nupdates = 120\n'
        f'threads = 1\nflow-time = 0.1\nflowed = true\nwilson-loop = "1x1:4x4"\n{more}\n'
    )
    alone, shared = hsgen.run(file), on_ranks(4, "run", file)
    assert alone.potential["A"] and [x["r"] for x in shared["potential"]["A"]] == [
        x.r for x in alone.potential["A"]
    ]
    assert [x["mean"] for x in shared["potential"]["A"]] == pytest.approx(
        [x.mean for x in alone.potential["A"]]
    )
    assert shared["observables"]["wilson[3x4][0.1]"]["mean"] == pytest.approx(
        alone.observables["wilson[3x4][0.1]"].mean
    )


@slow
def test_a_flowed_plaquette_is_not_taken_for_the_plaquette_in_reweighting(tmp_path):
    options = {"N": 2, "lattice": "8x8", "vary": "F=2,2.4", "processes": 1, "wilson_loop": "1x1", **QUIETLY}
    curves = []
    for name, more in (("plain", {}), ("flowed", {"flow_time": 0.3, "flowed": True})):
        hsgen.scan(**options, **more, out=tmp_path / name)
        curves.append(hsgen.reweight(tmp_path / name).curves)
    np.testing.assert_allclose(curves[0]["chi[F]"].mean, curves[1]["chi[F]"].mean)
    assert curves[1]["wilson[1x1][0.3]"].mean.min() > curves[1]["chi[F]"].mean.max()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lattice": "3x3x16"}, "too small.*at least 4"),
        ({"lattice": "16^3x4"}, "too small.*at least 6 slices"),
        ({"lattice": "8^3", "boundary": "open"}, "at least 12 slices"),
        ({"lattice": "6^5"}, "two to four dimensions"),
        ({"freeze": "x"}, "fixed background"),
        ({"rep": "(1,1)"}, "singlet"),
        ({"until": {"V[F][9]": 0.1}}, "no row"),
        ({"until": {"r0": 0.1}, "potential": False}, "come with --potential"),
        ({"observe": {"r0": "plaquette: chi[F]"}}, "already the name"),
        (
            {"observe": {"polyakov_abs2": "plaquette: chi[F]"}, "flowed": True, "flow_time": 1},
            "two observables",
        ),
        ({"wilson_loop": "4x4:1x1"}, "smallest sides"),
        ({"wilson_loop": "1x1:2x2:3x3"}, "a range like 1x1:4x4"),
        ({"wilson_loop": "1x1:99x2"}, "64"),
    ],
    ids=str,
)
def test_refusals(options, cause):
    with pytest.raises(InputError, match=cause):
        hsgen.run(**PLANE | options)


@given(
    st.lists(st.integers(1, 9), min_size=4, max_size=4), st.sampled_from(["{}x{}:{}x{}", " {} X {} : {}×{} "])
)
def test_a_range_has_every_loop_between_its_ends(sides, form):
    (a, c), (b, d) = sorted(sides[:2]), sorted(sides[2:])
    expected = [(x, y) for x in range(1, 10) for y in range(1, 10) if a <= x <= c and b <= y <= d]
    assert list(parse_wilson_loops([form.format(a, b, c, d), f"{a}x{b},{c}x{d}"], "")) == expected
