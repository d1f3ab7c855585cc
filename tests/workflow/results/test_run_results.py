import json
import re
import sys
from dataclasses import asdict
from html import unescape
from math import nan

import numpy as np
import pytest

from hsgen.presentation.pages import write_run_page
from hsgen.simulator.observables.request import curve_column
from tests.helpers.production import ROOT, finished
from tests.helpers.series import PLAN, autoregressive, result_of
from tests.workflow.jobs.test_mpi_runs import MPIEXEC
from tests.workflow.jobs.test_mpi_runs import pytestmark as needs_mpi

NOISE = autoregressive(0.8, 2000, seed=1)


def test_rounding_is_no_signal_but_a_small_observable_is():
    # Im Tr Ω in SU(2) wanders as slowly as the links leave the group.
    rounding = 1e-16 * np.random.default_rng(0).normal(size=2000).cumsum()
    result = result_of({"polyakov_im": rounding, "mine": 1e-20 * NOISE})
    assert (result.observables["polyakov_im"].tau_int, result.warnings) == (0.5, [])
    assert result.observables["mine"].tau_int > 3
    assert [row[1][-4:] for row in result.table()[1:]] == ["0", "e-22"]


def test_a_broken_observable_spoils_no_other():
    result = result_of({"good": NOISE, "bad": np.where(NOISE > 2, nan, NOISE), "_working": NOISE * nan})
    assert result.warnings == ["some measurements of bad are not finite"]
    assert [np.isfinite(each.error) for each in result.observables.values()] == [True, False]


@pytest.mark.parametrize("decay", [20, 60])
def test_the_suggested_cut_removes_the_drift(decay):
    columns = {"steady": NOISE[::-1], "settling": NOISE + 20 * np.exp(-np.arange(2000) / decay)}
    (warning,) = (
        text for text in result_of(columns, measure_every=3).warnings if "drift in settling:" in text
    )
    discard = int(re.search(r"--discard (\d+)$", warning)[1])
    assert 4 * decay < discard / 3 < 10 * decay
    cut = result_of(columns, discard, measure_every=3)
    assert cut.warnings == []
    assert list(cut.measured_at) == [update for update in range(3, 6001, 3) if update > discard]
    assert cut.observables["settling"].mean == pytest.approx(columns["settling"][discard // 3 :].mean())


def test_a_result_is_short_in_a_terminal_and_a_table_in_a_notebook():
    result = result_of({f"<b>{i}": NOISE + i for i in range(40)})
    assert len(repr(result)) < 500
    assert "SU(2) on 4x4x4x4: β[F] = 1.2, β[A] = 0.8" in repr(result)
    page = result._repr_html_()
    assert (page.count("<tr>"), "<b>" in page) == (41, False)
    assert f"{result.observables['<b>39']}</td>" in page


def test_the_chain_has_the_last_word_on_its_sampler():
    stored = result_of({"x": NOISE}, chain={"acceptance": 0.5})
    assert "metropolis" in stored.sampler.lower()
    assert "acceptance 0.50" in stored.sampler
    tuned = result_of({"x": NOISE}, chain={"description": "tuned", "plan": PLAN | {"overrelax": 3}})
    assert (tuned.to_json()["sampler"], tuned.plan["overrelax"]) == ("tuned", 3)
    assert "tuned" in tuned.headlines()


def test_the_scales_reach_the_table_the_json_and_the_report(monkeypatch, tmp_path):
    for figure in ("observable_figure", "polyakov_figure"):
        monkeypatch.setattr(f"hsgen.presentation.pages.{figure}", lambda *arguments: "<svg/>")
    # t²E = 0.1·√t·size, so t0 = (1.6875/size)², and w0 lies beyond the curve's end.
    size = 1 + 0.01 * NOISE
    curves = {curve_column(time): 0.1 * np.sqrt(time) * size for time in np.geomspace(0.25, 4, 17)}
    result = result_of({"size": size, "charge": np.round(NOISE), **curves}, scales=True, lattice="8x8x8x8")
    unity = result.scales["t0"] * (result.observables["size"] / 1.6875) ** 2
    assert (unity.mean, unity.error) == pytest.approx((1, 0), abs=1e-5)
    assert result.to_json()["scales"] == {"t0": asdict(result.scales["t0"]), "w0": None}
    assert result.to_json()["input"]["flow_step"] is None
    assert "scales" not in result_of({"size": size}).to_json()
    page = write_run_page(result, tmp_path).read_text()
    assert all(
        text in page for text in (str(result.scales["t0"]), "w0 was not reached", "Topological charge")
    )
    assert f"t0 = {result.scales['t0']}" in (tmp_path / "plots" / "flow_energy.svg").read_text()


def test_a_users_names_and_terms_stay_text_in_the_report(tmp_path):
    names = ["<i>$x^$", "[I] x"]
    result = result_of(dict.fromkeys(names, NOISE[:50]), term=["xyXY: 0.1*chi[A]"], anisotropy=2)
    page = write_run_page(result, tmp_path).read_text()
    assert ("<i>" in page, "&lt;i&gt;$x^$" in page) == (False, True)
    assert 'anisotropy 2, term[1] = "xyXY: 0.1*chi[A]"' in unescape(page)
    assert len({path.name.lower() for path in (tmp_path / "plots").iterdir()}) == 2


ON_RANKS = """
import json
from hsgen.workflow.jobs.launchers import launch_world
from hsgen.workflow.results import sharing
from tests.helpers.series import np, result_of
world, noise = launch_world(), np.random.default_rng(0).normal(size=(2, 500))
columns, errors = {"x": 5 + noise[0], "y": 5 + noise.sum(0), "one": np.ones(500)}, []
for sharing.MOST_SHARED_VALUES in (2000, 999):
    found = result_of(columns, world=world).observables
    errors.append((found["x"] / found["y"] + found["one"]).error)
errors = world.gather(errors)
if world.is_root:
    print(json.dumps(errors))
"""


@needs_mpi
def test_every_rank_combines_estimates_or_says_that_it_cannot():
    status, output, errors = finished(MPIEXEC, "-n", 2, sys.executable, "-c", ON_RANKS, cwd=ROOT)
    assert status == 0, errors
    (shared, on_root), (received, too_long) = json.loads(output)
    assert shared == on_root == received == pytest.approx(1 / 5 / np.sqrt(500), rel=0.15)
    assert np.isnan(too_long)
