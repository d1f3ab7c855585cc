import csv
import re
import shutil
from base64 import b64decode
from html import unescape

import numpy as np
import pytest

import hsgen
from tests.helpers.production import (
    HSGEN,
    MIXED,
    MIXED_FLAGS,
    call,
    call_json,
    checkpointed,
    started,
    wait_for,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("runs") / "a<b>&c"
    # Near the crossover a cold start, with no thermalisation, drifts.
    options = MIXED | {"lattice": "8x8x8x8", "thermalise": 0, "beta": {"F": 1.4, "A": 1.0}, "overrelax": 0}
    hsgen.run(**options, updates=120, measure_every=2, out=out)
    return out


def test_the_report_is_complete_and_self_contained(folder):
    result = hsgen.load(folder)
    page = hsgen.report(folder).read_text()
    assert "a&lt;b&gt;&amp;c" in page
    assert "a<b>" not in page
    assert all(link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="([^"]*)"', page))
    embedded = {b64decode(data).decode() for data in re.findall(r"svg\+xml;base64,([^\"]*)", page)}
    assert embedded == {path.read_text() for path in (folder / "plots").iterdir()}
    assert {path.stem for path in (folder / "plots").iterdir()} >= {
        "chi_F",
        "chi_A",
        "action",
        "polyakov_plane",
    }
    assert all(str(found) in page for name, found in result.observables.items() if name != "polyakov_im")
    assert re.search(r"polyakov_im</td>\s*<td>0</td>", page)
    assert result.plan["loops"][0]["scheme_text"] in unescape(page)
    assert "too short" in page
    assert "drift in chi[F]" in page


def test_a_run_in_progress_is_reported(tmp_path):
    out = tmp_path / "run"
    flags = ["--thermalise", 10**9, "--checkpoint-every", 5, "--out", out]
    with started(*HSGEN, "run", *MIXED_FLAGS, *flags) as process:
        wait_for(lambda: checkpointed(out) > 0, process)
        # Checkpoints come and go while they are being read.
        assert all(hsgen.load(out).status == "unfinished" for _ in range(50))
        page = hsgen.report(out, tmp_path / "elsewhere").read_text()
        assert process.poll() is None
    assert "unfinished" in page
    assert "nothing has been measured yet" in page
    with pytest.raises(hsgen.InputError, match="not empty"):
        hsgen.report(out, tmp_path / "elsewhere")


def test_csv_holds_every_measurement_exactly(folder):
    (path,) = hsgen.export(folder, "csv")
    header, *rows = csv.reader(path.read_text().splitlines())
    history = hsgen.load(folder).history
    assert header == ["update", *history]
    assert np.array_equal(np.array(rows, float).T, [range(2, 121, 2), *history.values()])


def test_pyerrors_loads_the_export(folder):
    import pyerrors

    (path,) = hsgen.export(folder, "pyerrors")
    result = hsgen.load(folder)
    loaded = {each.tag: each for each in pyerrors.input.json.load_json(str(path), verbose=False)}
    assert list(loaded) == list(result.observables)
    theirs, ours = loaded["chi[A]"], result.observables["chi[A]"]
    theirs.gamma_method()
    assert theirs.idl[folder.name] == range(2, 121, 2)
    assert (theirs.value, theirs.dvalue) == pytest.approx((ours.mean, ours.error), rel=1e-9)


def test_export_overwrites_nothing_elsewhere(capsys, folder, tmp_path):
    shutil.copy(__file__, tmp_path / "measurements.json.gz")
    status, _, errors = call(capsys, "export", folder, "--out", tmp_path)
    assert (status, "exists" in errors) == (2, True)
    assert len(list(tmp_path.iterdir())) == 1


def test_independent_runs_export_under_names_of_their_own(capsys, caplog, folder, tmp_path):
    import pyerrors

    assert call_json(capsys, "export", folder, "--out", tmp_path / "a")["ensemble"] == folder.name
    assert f"named {folder.name!r}" in caplog.text
    assert "--ensemble" in caplog.text
    (path,) = hsgen.export(folder, "pyerrors", tmp_path / "b", ensemble="b60", discard=20)
    theirs = pyerrors.input.json.load_json(str(path), verbose=False)[0]
    assert theirs.idl == {"b60": range(22, 121, 2)}
    for name in ("", "a|b"):
        assert call(capsys, "export", folder, "--ensemble", name)[0] == 2


def test_a_cut_leaves_the_stored_run_alone(capsys, folder, monkeypatch):
    for figure in ("observable_figure", "polyakov_figure"):
        monkeypatch.setattr(f"hsgen.presentation.pages.{figure}", lambda *arguments: "<svg/>")
    stored = {
        path: path.read_bytes() for path in folder.iterdir() if path.is_file() and path.stem != "report"
    }
    cut = hsgen.load(folder, discard=100)
    assert cut.observables["chi[F]"].mean == pytest.approx(hsgen.load(folder).history["chi[F]"][50:].mean())
    assert call(capsys, "report", folder, "--discard", 100)[0] == 0
    page = (folder / "report.html").read_text()
    assert "the first 100 updates discarded" in page
    assert str(cut.observables["chi[F]"]) in page
    assert stored == {path: path.read_bytes() for path in stored}
    for command, value, cause in (("report", 120, "leaves no measurement"), ("export", -1, "at least 0")):
        status, _, errors = call(capsys, command, folder, "--discard", value)
        assert (status, cause in errors) == (2, True)
