"""Limits of SU(2) in two dimensions, where β(1 - chi[F]) tends to 3/2."""

import shutil

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import hsgen
from hsgen.workflow.settings.expressions import RowExpression
from hsgen.workflow.settings.run import parse_settings
from tests.helpers.landau import store
from tests.helpers.production import call, call_json

PLANE = {"N": 2, "lattice": "24x24", "thermalise": 30, "updates": 400, "threads": 1, "check_start": False}
QUESTION = {"of": "F*(1 - chi[F])", "against": "1/F"}
FLAGS = ["--of", QUESTION["of"], "--against", QUESTION["against"]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    hsgen.scan(**PLANE, vary="F=12,16,24", processes=1, out=folder / "scan")
    hsgen.run(**PLANE, beta=40, seed=2, out=folder / "b40")
    return folder


def test_the_limit_is_the_exact_one(folder):
    found = hsgen.extrapolate(folder / "scan", folder / "b40", **QUESTION)
    assert abs(found.limit.mean - 1.5) < 3 * found.limit.error < 0.02
    assert found.p_value > 0.01 and found.warnings == []
    assert [x.x.mean for x in found.points] == [1 / 12, 1 / 16, 1 / 24, 1 / 40]
    constant = hsgen.extrapolate([folder / "scan", folder / "b40"], **QUESTION, degree=0)
    assert abs(constant.limit.mean - 1.5) > 5 * constant.limit.error
    assert "the fit is bad" in constant.limit.warning and constant.warnings == [constant.limit.warning]


def test_the_limit_remembers_its_chains(folder):
    found = hsgen.extrapolate(folder / "scan", of="chi[F]", against="1/beta", degree=2)
    means = [point.observables["chi[F]"] for point in hsgen.load(folder / "scan").points]
    by_hand = np.linalg.inv(np.vander([1 / 12, 1 / 16, 1 / 24], increasing=True))[0] @ np.array(means)
    assert abs((found.limit - by_hand).mean) < 1e-8 and (found.limit - by_hand).error < 1e-8 * by_hand.error
    assert found.p_value is None and "nothing tests the fit" in found.warnings[0]
    # Here x and y are one measurement, so every point lies on the line whatever its noise.
    same = hsgen.extrapolate(folder / "scan", of="2 - 3*chi[fund]", against="chi[F]")
    assert same.limit.mean == pytest.approx(2) and same.limit.error < 1e-9


def test_the_command_its_files_and_the_report(capsys, folder, monkeypatch, tmp_path):
    monkeypatch.setattr("hsgen.presentation.transition_figures.scan_figure", lambda result: "<svg/>")
    monkeypatch.setattr("hsgen.presentation.study_page.axes_of", lambda study: [])
    both = [folder / "scan", folder / "b40"]
    found = call_json(capsys, "extrapolate", *both, *FLAGS, "--out", tmp_path / "out")
    limit = hsgen.extrapolate(both, **QUESTION).limit
    assert found["limit"]["mean"] == limit.mean and 0 < found["p_value"] < 1
    assert found["points"][3]["couplings"] == {"beta[F]": 40} and found["points"][3]["y"]["error"] > 0
    assert str(limit) in (tmp_path / "out" / "extrapolate.svg").read_text("utf-8")
    assert len((tmp_path / "out" / "extrapolate.csv").read_text().splitlines()) == 5
    assert call(capsys, "extrapolate", *both, *FLAGS, "--out", tmp_path / "out")[0] == 2
    assert f"= {limit} at 1/F = 0" in call(capsys, "extrapolate", *both, *FLAGS)[1]
    assert call(capsys, "report", *both, *FLAGS, "--out", tmp_path / "page")[0] == 0
    assert f"= {limit} at 1/F = 0" in (tmp_path / "page" / "report.html").read_text("utf-8")


def test_a_chain_counts_once(caplog, folder, tmp_path):
    alone = hsgen.extrapolate(folder / "scan", **QUESTION).limit
    copy = shutil.copytree(folder / "scan", tmp_path / "copy")
    hsgen.run(**PLANE | {"updates": 50}, beta=12, out=tmp_path / "shorter")
    repeats = [tmp_path / "shorter", folder / "scan", copy, copy / "point001-replica0", folder / "." / "scan"]
    assert hsgen.extrapolate(repeats, **QUESTION).limit == alone
    assert "shorter is the chain of" in caplog.text and "given twice" in caplog.text
    assert hsgen.reweight(repeats).curves["chi[F]"].mean[0] == hsgen.reweight(copy).curves["chi[F]"].mean[0]


@pytest.mark.parametrize(
    ("change", "difference"),
    [
        ({"beta": {"F": 30, "A": 1}}, "differ in beta[A]: point 0 of"),
        ({"N": 3}, "differ in N"),
        ({"lattice": "4x4x4"}, "the number of dimensions"),
        ({"boundary": "open"}, "the boundary"),
        ({"twist_tensor": [1]}, "the twist"),
        ({"term": "rectangle: 0.1*chi[F]"}, "their terms"),
    ],
)
def test_other_theories_are_refused_with_the_difference(capsys, folder, tmp_path, change, difference):
    settings = parse_settings(PLANE | {"beta": 30, "out": tmp_path / "other"} | change)
    store(settings, {"chi[F]": np.linspace(0, 1, 50), "action": np.linspace(0, 1, 50)})
    for command in (["extrapolate", *FLAGS], ["reweight"], ["report"]):
        status, _, errors = call(capsys, *command, folder / "scan", tmp_path / "other")
        assert status == 2 and difference in errors and "other has" in errors
    assert not (folder / "scan" / "joined").exists()
    if "beta" in change:
        assert len(hsgen.extrapolate(folder / "scan", tmp_path / "other", **QUESTION, vary="A").points) == 4


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"of": "sqrt_sigma"}, r"point 0 of .*scan has no coupling or row 'sqrt_sigma'.*--spectrum"),
        ({"of": "chi[F]*A"}, "no coupling or row 'A'"),
        ({"degree": 3}, r"too few points.*only 3: point 0 of"),
        ({"against": "1/L"}, "too few points: 1/L takes only 1"),
        ({"against": "1/lattice"}, "is no number"),
        ({"of": "log(chi[F] - 0.9)"}, "not finite at point 0 of"),
        ({"of": "F"}, "nothing to fit"),
        ({"of": "__import__('os').getcwd()"}, "unknown name '__import__'"),
        ({"of": "2 chi[F]"}, "an operator such as"),
        ({"of": "1e400"}, "too large"),
        ({"against": ""}, "against must be an expression"),
        ({"degree": 7}, "degree"),
    ],
)
def test_bad_questions_are_refused(folder, change, message):
    with pytest.raises(hsgen.InputError, match=message):
        hsgen.extrapolate(folder / "scan", **QUESTION | change)


def test_withheld_and_doubtful_points_are_named(tmp_path):
    options = PLANE | {"lattice": "4x8", "updates": 12, "correlate": "a=xxxx: chi[A]"}
    hsgen.scan(**options, vary="F=1,2,3", processes=1, out=tmp_path)
    with pytest.raises(hsgen.InputError, match=r"mass\[a\] is withheld at point 0 of .*: "):
        hsgen.extrapolate(tmp_path, of="mass[a]", against="1/F")
    found = hsgen.extrapolate(tmp_path, of="susc(chi[F])", against="F^2")
    assert found.limit.warning and any(x.startswith("point 2 of") and "short" in x for x in found.warnings)


VALUES = {"mass[0++]": 1.5, "chi[(2,1)]": 0.25, "wilson[2x2][0.5]": 2.0, "N": 3.0, "'a-b'": 0.5, "1.25": 1.25}


def _combined(parts):
    binary = st.builds("({} {} {})".format, parts, st.sampled_from("+-*/"), parts)
    return (
        binary
        | st.builds("{}({})".format, st.sampled_from(["sqrt", "log", "-"]), parts)
        | st.builds("({})^2".format, parts)
    )


@given(st.recursive(st.sampled_from(list(VALUES)), _combined, max_leaves=8))
def test_expressions_mean_what_they_do_in_sympy(text):
    found = RowExpression(text, "of").value(lambda name: VALUES.get(name) or VALUES[f"'{name}'"]).mean
    for name, value in VALUES.items():
        text = text.replace(name, repr(value))
    if np.isfinite(found) and (expected := sympy.sympify(text)).is_real:
        assert found == pytest.approx(float(expected), abs=1e-7)


@given(st.text("chi[F]()+-*/^'e1.2 ,sqrtlogN", max_size=20))
def test_any_text_is_read_or_refused(text):
    try:
        assert RowExpression(text, "of").value(lambda name: 2.0).error == 0
    except hsgen.InputError as error:
        assert str(error).startswith("of")


def test_a_bad_fit_names_what_varies_beside_it(folder):
    hsgen.run(**PLANE | {"lattice": "8x8"}, beta=12, out=folder / "small")
    found = hsgen.extrapolate(folder / "scan", folder / "small", of="chi[F]", against="1/L")
    assert "some points differ in beta[F]" in found.limit.warning
