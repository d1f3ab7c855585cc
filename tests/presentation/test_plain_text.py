"""Output for terminals without Greek, and for spreadsheets."""

import csv
import io
import json
import sys

import pytest

import hsgen
from hsgen.support.text import printable
from tests.helpers.production import MIXED, MIXED_FLAGS, call, plaquette


def terminal(monkeypatch, encoding):
    streams = [io.TextIOWrapper(io.BytesIO(), encoding, write_through=True) for _ in range(2)]
    monkeypatch.setattr(sys, "stdout", streams[0])
    monkeypatch.setattr(sys, "stderr", streams[1])
    return lambda: "".join(stream.buffer.getvalue().decode(encoding) for stream in streams)


@pytest.mark.parametrize(
    ("encoding", "expected"),
    [
        ("utf-8", "β[A] ± τ_int on 8⁴, ⟨Q²⟩ ≥ t₀"),
        ("cp1252", "beta[A] ± tau_int on 8^4, <Q²> >= t0"),
        ("ascii", "beta[A] +- tau_int on 8^4, <Q^2> >= t0"),
    ],
)
def test_only_what_an_encoding_lacks_is_spelt_out(monkeypatch, encoding, expected):
    terminal(monkeypatch, encoding)
    assert printable("β[A] ± τ_int on 8⁴, ⟨Q²⟩ ≥ t₀") == expected


@pytest.mark.parametrize("encoding", ["cp1252", "koi8-r"])
def test_results_and_commands_print_in_plain_words(capsys, monkeypatch, tmp_path, encoding):
    run, chain, derived = hsgen.run(**MIXED, updates=20), hsgen.Chain(**MIXED), hsgen.derive("A")
    scan = hsgen.scan(**MIXED, vary={"F": [1.2, 1.3]}, updates=20, processes=1, out=tmp_path)
    shown = terminal(monkeypatch, encoding)
    print(run, run.observables, f"{run.observables['action']:.3f}", chain, hsgen.measure([chain.links] * 2))
    print(derived, derived.text(), derived.schemes[0].text(), scan, scan.points)
    for words in (["run", *MIXED_FLAGS, "--updates", 20], ["run", "--help"], ["derive", "--rep", "A"]):
        assert call(capsys, *words)[0] == 0
    assert "beta[A] = 0.8" in shown()
    assert "tau_int" in shown()
    assert "\\u" not in shown()


def test_warnings_print_alone_and_in_their_lists(monkeypatch, tmp_path):
    run = hsgen.run(**MIXED, updates=20)
    scan = hsgen.scan(**MIXED, replicas=1, updates=20, processes=1, out=tmp_path)
    ensemble = hsgen.measure([hsgen.Chain(**MIXED, start="hot", seed=k).links for k in (1, 2, 3)])
    shown = terminal(monkeypatch, "cp1252")
    for warnings in (run.warnings, scan.points[0].warnings, ensemble.warnings):
        (text,) = (text for text in warnings if "τ_int" in text)
        print(warnings, text, f"{text:>9}", run.observables["action"].warning)
    assert shown().count("tau_int") == 9
    assert "τ_int" in json.dumps(run.to_json(), ensure_ascii=False)


def test_no_name_reaches_a_spreadsheet_as_a_formula(tmp_path):
    names = ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "a;=1+1"]
    observe = dict.fromkeys(names, plaquette)
    hsgen.scan(**MIXED, vary={"F": [-1.2]}, updates=5, observe=observe, out=tmp_path)
    hsgen.export(tmp_path)
    for path in (tmp_path / "scan.csv", tmp_path / "point000.csv"):
        header, first, *_ = csv.reader(io.StringIO(path.read_text("utf-8")))
        cells = [part for cell in header for part in cell.split(";")]
        assert not [cell for cell in cells if cell.startswith(tuple("=+-@"))]
        assert all(any(name in cell.replace("'", "") for cell in header) for name in names)
        assert not [cell for cell in first if "'" in cell]
