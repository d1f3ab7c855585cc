import pytest

from hsgen.workflow.jobs import reproduction
from hsgen.workflow.results.doubts import remarks
from tests.helpers.production import call, call_json


@pytest.mark.slow
def test_a_row_is_run_compared_drawn_and_continued(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(reproduction, "QUICK", (25, 25))
    command = ("reproduce", "--quick", "--row", "su5-deformed-deconfined", "--threads", 1, "--out", tmp_path)
    first = call_json(capsys, *command)
    action = first["rows"][0]["observables"]["action"]
    assert action["paper"] == [-103.52825, 0.001]
    assert action["pull"] == pytest.approx((action["mean"] + 103.52825) / action["error"], rel=0.01)
    assert {path.stem for path in tmp_path.glob("*.png")} == {"autocorrelation", "tau-int", "polyakov"}
    assert call_json(capsys, *command) == first
    monkeypatch.setattr(
        "hsgen.workflow.results.run.history_doubts", lambda data: remarks(["a slow Polyakov loop"])
    )
    _, table, warnings = call(capsys, *command)
    assert f"{action['mean']:.6f}" in table and "su5-deformed-deconfined: a slow Polyakov loop" in warnings
    status, _, errors = call(capsys, "reproduce", "--out", tmp_path)
    assert status == 2
    assert "holds a quick run" in errors


def test_bad_input_is_refused_before_anything_is_written(tmp_path, capsys):
    (tmp_path / "notes.txt").write_text("mine")
    for flags, message in ((("--row", "su7"), "su5-21"), ((), "not an empty folder")):
        status, _, errors = call(capsys, "reproduce", "--out", tmp_path, *flags)
        assert status == 2
        assert message in errors
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
