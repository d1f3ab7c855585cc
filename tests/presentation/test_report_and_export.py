import csv
import re
import shutil
from base64 import b64decode
from html import unescape

import numpy as np
import pytest

import hsgen
from hsgen.analysis.summary import with_error
from tests.helpers.production import HSGEN, MIXED, MIXED_FLAGS, call, checkpointed, started, wait_for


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
    assert all(with_error(found.mean, found.error) in page for found in result.observables.values())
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
