"""The order, γ/ν and coupling at infinite volume, in models whose answers are exact."""

import numpy as np
import pytest

import hsgen
from hsgen.analysis.scaling import Size, growth
from hsgen.workflow.results.volumes import families
from tests.helpers.landau import CRITICAL, landau_scan
from tests.helpers.production import call, call_json

LINE = "polyakov_abs[3]"
SIZES = "4^3x2,6^3x2,8^3x2"
RANGES = {"continuous": "1.98:2.07:0.015", "first": "1.994:2.006:0.004", "crossover": "1.88:2.12:0.04"}


@pytest.fixture(scope="module", autouse=True)
def coarse_grid():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hsgen.analysis.transitions.GRID_STEPS", 18)
        yield


def scanned(order, out, sizes=SIZES, couplings=None, **options):
    return landau_scan(order, out, vary={"lattice": sizes, "F": couplings or RANGES[order]}, **options)


def is_near(found, truth, largest_error):
    return abs(found.mean - truth) < 3 * found.error < 3 * largest_error


def growth_on_these_sizes(limit):
    return growth([Size(*item) for item in limit.peaks.items()])


@pytest.fixture(scope="module")
def critical(tmp_path_factory):
    return scanned("continuous", tmp_path_factory.mktemp("volumes") / "critical")


def test_a_continuous_transition(critical):
    found = hsgen.reweight(critical).infinite_volume
    limit = found[LINE]
    assert (limit.order, limit.method, limit.remark) == ("continuous", "Binder crossings", "")
    assert is_near(limit.coupling, CRITICAL, 0.002) and is_near(growth_on_these_sizes(limit), 1.5, 0.08)
    assert abs(limit.gamma_over_nu.mean - 1.5) < 3 * limit.gamma_over_nu.error
    # The largest lattice's own peak is far from the limit.
    assert not is_near(limit.peaks[8].coupling, CRITICAL, 1.0)
    assert [x.lengths for x in limit.crossings] == [(4, 6), (6, 8)]
    assert all(is_near(x.binder, 0.27052, 0.05) for x in limit.crossings)
    assert "polyakov_abs[0]" not in found
    height = limit.peaks[8].height
    assert (limit.gamma_over_nu - np.log(height)).error < limit.gamma_over_nu.error


def test_a_first_order_transition(tmp_path):
    limit = hsgen.reweight(scanned("first", tmp_path / "scan", "4^3x2,5^3x2,6^3x2")).infinite_volume[LINE]
    assert (limit.order, limit.method) == ("first", "equal weights")
    assert is_near(limit.coupling, CRITICAL, 2e-4) and growth_on_these_sizes(limit).mean > 2.9
    assert abs(limit.gamma_over_nu.mean - 3) < 3 * limit.gamma_over_nu.error


@pytest.mark.slow
def test_a_crossover(tmp_path):
    folder = scanned("crossover", tmp_path / "scan", "6^3x2,8^3x2,12^3x2", updates=6000)
    limit = hsgen.reweight(folder).infinite_volume["chi[F]"]
    assert (limit.order, limit.method) == ("crossover", "peaks")
    assert is_near(limit.coupling, CRITICAL, 0.04) and abs(limit.gamma_over_nu.mean) < 0.15


def test_a_wrong_weight_is_noticed(tmp_path):
    found = hsgen.reweight(scanned("continuous", tmp_path / "scan", couplings="1.93:2.02:0.015", sign=-1))
    limit = found.infinite_volume[LINE]
    assert limit.order is None and "miss their own points" in limit.coupling.warning


def test_what_cannot_be_told_names_what_to_add(tmp_path):
    two = hsgen.reweight(scanned("continuous", tmp_path / "two", "4^3x2,6^3x2")).infinite_volume[LINE]
    assert two.order is None and "add --vary lattice=8x8x8x2" in two.remark
    assert "two sizes" in two.coupling.warning
    low = hsgen.reweight(scanned("continuous", tmp_path / "low", "4^3x2,6^3x2", "1.98,1.99,2.0", updates=500))
    assert low.to_json()["infinite_volume"] == {}
    assert any(LINE in x and "lattice = 4x4x4x2" in x and "near beta[F] = 2.007" in x for x in low.warnings)


@pytest.mark.slow
def test_a_size_from_another_directory_and_the_outputs(capsys, monkeypatch, tmp_path):
    for name in ("scan_figure", "reweighting_figure"):
        monkeypatch.setattr(f"hsgen.presentation.transition_figures.{name}", lambda result: "<svg/>")
    monkeypatch.setattr("hsgen.presentation.study_page.chains_figure", lambda *arguments: "<svg/>")
    small = scanned("continuous", tmp_path / "small", "4^3x2,6^3x2")
    large = landau_scan("continuous", tmp_path / "large", lattice="8^3x2", vary={"F": "1.99:2.03:0.01"})
    found = call_json(capsys, "reweight", small, large, "--out", tmp_path / "out")["infinite_volume"][LINE]
    assert found["order"] == "continuous" and [x["L"] for x in found["peaks"]] == [4, 6, 8]
    assert abs(found["coupling"]["mean"] - CRITICAL) < 3 * found["coupling"]["error"]
    assert "γ/ν" in (tmp_path / "out" / "reweight-volume.svg").read_text("utf-8")
    page = call(capsys, "report", small, large)[1].strip()
    assert page == str(small / "joined" / "report.html")
    assert "<h2>Infinite volume</h2>" in (small / "joined" / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("lattices", "expected"),
    [
        ([(8, 8, 2), (16, 16, 2), (12, 12, 2)], {"LxLx2": "24x24x2"}),
        ([(4, 4, 4), (6, 6, 6), (8, 8, 8), (8, 8, 4)], {"LxLxL": "12x12x12"}),
        ([(8, 8, 2), (12, 12, 2), (16, 16, 4), (24, 24, 4)], {"LxLx2": "18x18x2", "LxLx4": "36x36x4"}),
        ([(4, 8, 1, 2), (6, 12, 1, 2)], {"Lx2Lx1x2": "8x16x1x2"}),
        ([(8, 8, 2), (8, 8, 4), (8, 8, 6)], {}),
        ([(8, 8, 2), (12, 16, 2)], {}),
    ],
)
def test_lattices_are_sorted_into_families(lattices, expected):
    assert {x.pattern: x.next_lattice() for x in families(lattices)} == expected


@pytest.mark.slow
def test_a_second_coupling_gives_the_line_and_its_end(capsys, tmp_path):
    vary = {"F": "1.985:2.015:0.005", "A": [1.4, -0.2, 0.2, 1.0]}
    folder = landau_scan("first", tmp_path / "plane", lattice="4^3x2", vary=vary, updates=1500)
    found = call_json(capsys, "reweight", folder, "--out", folder)
    assert [(x["at"], x["two_phases"]) for x in found["line"]] == [
        ({"A": a}, a < 1) for a in sorted(vary["A"])
    ]
    couplings, errors = np.transpose([(x["coupling"]["mean"], x["coupling"]["error"]) for x in found["line"]])
    assert np.all(abs(couplings - CRITICAL) < 3 * errors) and errors.max() < 0.003
    (end,) = found["end_points"]
    assert (end["at"]["A"]["mean"], end["at"]["A"]["error"]) == pytest.approx((0.6, 0.4))
    assert "end point" in (folder / "reweight-plane.svg").read_text("utf-8")
    assert "the two phases end at A = 0.60(40)" in call(capsys, "reweight", folder)[1]
