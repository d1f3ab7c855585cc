"""`resume --vary`, and scans whose points are tempered ranges."""

import numpy as np
import pytest
from scipy.special import iv

import hsgen
from hsgen.workflow.results import family
from tests.helpers.production import call, call_json

PLANE = {"N": 2, "lattice": "4x4", "thermalise": 10, "updates": 30, "threads": 1, "processes": 1}


def contents(folder, pattern="point*/**/*"):
    return {
        x: (x.read_bytes(), x.stat().st_mtime_ns)
        for x in folder.glob(pattern)
        if x.is_file() and x.name != ".lock"
    }


def test_new_points_are_those_of_a_longer_scan_and_the_old_stay_untouched(capsys, tmp_path):
    hsgen.scan(**PLANE, vary="F=1.0,2.0", replicas=2, out=tmp_path / "grown")
    before = contents(tmp_path / "grown")
    found = call_json(capsys, "resume", tmp_path / "grown", "--vary", "beta=2.0,1.5", "--processes", 1)
    whole = hsgen.scan(**PLANE, vary="F=1.0,2.0,1.5", replicas=2, out=tmp_path / "whole")
    assert found["status"] == "complete" and len(found["points"]) == 3
    assert hsgen.load(tmp_path / "grown").points == whole.points
    assert before.items() < contents(tmp_path / "grown").items()


@pytest.mark.slow
def test_what_is_not_named_takes_all_its_values(tmp_path):
    hsgen.scan(**PLANE, vary="F=1.0,2.0", out=tmp_path)

    def added(vary):
        count = len(hsgen.load(tmp_path).points)
        return [
            tuple(x.couplings.values())
            for x in hsgen.resume_scan(tmp_path, vary=vary, processes=1).points[count:]
        ]

    assert added("lattice=6x6") == [(1.0, "6x6"), (2.0, "6x6")]
    assert added({"F": [1.5]}) == [(1.5, "4x4"), (1.5, "6x6")]
    assert added(["lattice=8x8", "F=1.4"]) == [(1.4, "8x8")]
    assert added("F=1.5") == [(1.5, "8x8")]
    assert hsgen.load(tmp_path).points[0].couplings == {"beta[F]": 1.0, "lattice": "4x4"}


def test_points_that_cannot_be_added_change_nothing(capsys, tmp_path):
    hsgen.scan(**PLANE, vary={"F": [1, 2], "gamma[F]": [0, 0.1]}, line=True, wilson_loop="2x2", out=tmp_path)
    before, both = contents(tmp_path, "**/*"), ["--vary", "F=3", "--vary", "gamma[F]=0.2"]
    for flags, cause in (
        (["--vary", "F=3"], "values of gamma[F] too"),
        (["--vary", "F=3.0,4.0", "--vary", "gamma[F]=0.2"], "as many values"),
        ([*both, "--vary", "A=1"], "a scan of their own"),
        ([*both, "--vary", "lattice=4x4x4"], "2 directions"),
        (["--vary", "F=1e300", "--vary", "gamma[F]=0.2"], "its size must be"),
        (["--vary", "F=1,85"], "decimal comma"),
    ):
        status, _, errors = call(capsys, "resume", tmp_path, *flags)
        assert (status, cause in errors) == (2, True), errors
    assert "is for scans" in call(capsys, "resume", tmp_path / "point000-replica0", *both)[2]
    assert contents(tmp_path, "**/*") == before


RANGES = {"N": 2, "lattice": "8x8", "thermalise": 300, "updates": 1500, "threads": 1, "check_start": False}


def worst_pull(curves):
    exact = iv(2, curves.coupling) / iv(1, curves.coupling)
    return np.abs((curves.mean - exact) / curves.mean_error).max()


@pytest.mark.slow
def test_ranges_are_joined_with_their_own_weights(monkeypatch, tmp_path):
    hsgen.run(**RANGES, beta=2, temper="F=1:2.5", out=tmp_path / "low")
    hsgen.run(**RANGES, beta=3, temper="F=2:4", seed=2, out=tmp_path / "high")
    hsgen.run(**RANGES | {"updates": 20}, beta=3.5, out=tmp_path / "plain")
    folders = [tmp_path / name for name in ("high", "plain", "low")]
    found = hsgen.reweight(folders)
    curves = found.curves["chi[F]"]
    assert curves.coupling[[0, -1]].tolist() == [1, 4] and "plain runs" in found.warnings[0]
    assert worst_pull(curves) < 4 and curves.mean_error.max() < 0.006
    monkeypatch.setattr(family, "_further_weight", lambda places, values, slopes, x: 0 * x)
    assert worst_pull(hsgen.reweight(folders).curves["chi[F]"]) > 4


@pytest.mark.slow
def test_each_tempered_point_of_a_scan_gives_its_transition(tmp_path):
    """The calibration's long runs put that at β_A = 1.55 near 0.973."""
    options = {"lattice": "3^4", "beta": 0.97, "temper": "F=0.8:1.08", "thermalise": 2000, "updates": 6000}
    hsgen.scan(**RANGES | options, vary="A=1.55,1.65", processes=1, out=tmp_path)
    found = hsgen.reweight(tmp_path)
    assert found.along == "beta[F]" and [x.two_phases for x in found.line] == [True, True]
    first, second = (x.coupling for x in found.line)
    assert abs(first.mean - 0.973) < 0.006 and (first - second).mean > 10 * (first - second).error
    assert hsgen.reweight(tmp_path, along="A").along == "beta[A]"


def test_ranges_of_one_seed_are_two_chains_and_none_gives_way_to_a_plain_run(tmp_path):
    short = RANGES | {"thermalise": 40, "updates": 60, "beta": 2}
    hsgen.run(**short, temper="F=1:2", out=tmp_path / "low")
    hsgen.run(**short, temper="F=2:3", out=tmp_path / "high")
    hsgen.run(**short | {"beta": 3.5}, out=tmp_path / "plain")
    found = hsgen.reweight(sorted(tmp_path.iterdir()))
    assert found.curves["chi[F]"].coupling[[0, -1]].tolist() == [1, 3] and "plain runs" in found.warnings[0]


@pytest.mark.slow
def test_a_range_without_round_trips_marks_its_peak(monkeypatch, tmp_path):
    theory = {"lattice": "4x6", "beta": {"F": 0.0, "A": 2.0, "(3)": 1.0}}
    hsgen.run(**RANGES | theory, temper="F=-1.5:1", out=tmp_path)
    assert hsgen.reweight(tmp_path).peaks["chi[F]"].warning == ""
    monkeypatch.setattr("hsgen.workflow.results.tempering.FEWEST_ROUND_TRIPS", 10**6)
    found = hsgen.reweight(tmp_path)
    assert "round trips" in found.peaks["chi[F]"].warning and "†" in found.table()[1][1]


def test_resume_tells_only_its_own_decisions(capsys, tmp_path):
    options = {"N": 2, "lattice": "4x4", "threads": 1, "processes": 1}
    hsgen.scan(**options, vary="F=1.0,2.0", until="chi[F]=0.05", out=tmp_path)
    errors = call(capsys, "resume", tmp_path, "--vary", "F=1.5", "--processes", 1)[2]
    assert "decided: point 2" in errors and "decided: point 0" not in errors
