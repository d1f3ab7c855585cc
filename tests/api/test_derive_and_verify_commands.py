import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hsgen import derive, verify
from hsgen.cli import main

ROOT = Path(__file__).parents[2]


@pytest.fixture
def hsgen(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stopped:
            main(shlex.split(line))
        return stopped.value.code, *capsys.readouterr()

    return call


def test_derive_writes_files_that_verify(hsgen):
    status, output, _ = hsgen("derive --rep '(2,1)' --N 5 --out kernels --json")
    result = json.loads(output)
    assert (status, result["rep"], result["character"]) == (0, "(2,1)", "(tr(U)^3 - tr(U^3))/3")
    assert [item["sign"] for item in result["schemes"]] == [1, -1]
    for item in result["schemes"]:
        assert item["verified"] is True
        assert isinstance(item["gaussians"], int)
        assert item["gaussians"] <= 150
        status, output, _ = hsgen(f"verify {item['scheme_file']} --kernel again.py --force --json")
        assert (status, json.loads(output)["residual"]) == (0, "0")
        assert Path("again.py").read_text() == Path(item["kernel_file"]).read_text()


def test_without_n_the_count_is_an_expression(hsgen):
    (item,) = json.loads(hsgen("derive --rep F --reduced --sign - --json")[1])["schemes"]
    assert (item["sign"], item["gaussians"], item["scheme_file"]) == (-1, "2*N**2", None)


def test_the_text_shows_each_step(hsgen):
    status, output, _ = hsgen("derive --rep adj --sign +")
    assert status == 0
    for line in (
        r"chi\[A\] = tr\(dag\(U\)\)\*tr\(U\) - 1",
        r": complex scalar\n  weight .*\n  shift +tr\(U\)\n  adds +Re\[-g_A\*tr\(dag\(U\)\)\*tr\(U\)\]",
        r"define +g_A = beta_A/\(\(N - 1\)\*\(N \+ 1\)\)",
        r"remains +nothing",
        r"\n  factor +f = 2\*",
        "Verdict: proved",
    ):
        assert re.search(line, output), line


def test_every_step_shows_what_remains_and_every_name_is_explained():
    (item,) = derive("(2,2)", sign="+").schemes
    text = item.text()
    remains = re.findall(r"^  remains +(.*)", text, re.MULTILINE)
    assert len(remains) == len(item.scheme.auxiliaries) and remains.index("nothing") == len(remains) - 1
    explained = " ".join(re.findall(r"^  (?:couplings|free|fitted|define) .*", text, re.MULTILINE))
    assert item.scheme.definitions and len(item.scheme.parameters) > 1
    for name in (*item.scheme.parameters, *(x.name for x in item.scheme.definitions)):
        assert name in explained and re.fullmatch(r"([a-z]|beta|mu)[_0-9]*", name)


def test_formulas_are_typeset_as_physicists_write_them():
    result = derive(["(3)", "A"], sign="+")
    for formula in (r"(\mathrm{Tr}\,U)^{3}", r"\lvert \mathrm{Tr}\,U\rvert^{2}", r"\mathrm{Tr}\,U^{3}"):
        assert formula in result.latex()
        assert formula.replace(r"\,", r"\mkern3mu ") in result._repr_latex_()
    for shown in (result, result.schemes[0], verify("paper:misprint-3")):
        cell = shown._repr_latex_()
        assert cell.count("$") == 2 and cell.count("{") == cell.count("}") and len(repr(shown)) < 200
    assert "NOT PROVED" in repr(shown)


@pytest.mark.parametrize(
    ("line", "pieces", "gaussians"),
    [
        ("--rep '(5)' --split 1 --N 5 --sign +", [1], [0]),
        ("--rep '(5)' --split 2 --sign +", [1], ["1"]),
        ("--rep '(3)' --double-traces 2 --split 1 --keep-double-traces --sign + --N 4", [1], [30 + 32 + 30]),
        ("--term 'tr(U)*tr(dag(U))/(N - 3)' --term 'chi[F]'", [1, 1], ["2", "0"]),
        ("--term 'rectangle: chi[F]' --lattice 1x1x4 --N 3", [2, 4], [18, 54]),
        ("--term 'xyXYxyXY: chi[F]'", [2], ["2*N**2"]),
        ("--term 'tttt: chi[F]'", [1], ["0"]),
    ],
)
def test_splits_terms_and_cuts_are_written_and_verified(hsgen, line, pieces, gaussians):
    status, output, _ = hsgen(f"derive {line} --out . --json")
    schemes = json.loads(output)["schemes"]
    assert (status, [x["pieces"] for x in schemes], [x["gaussians"] for x in schemes]) == (
        0,
        pieces,
        gaussians,
    )
    for item in schemes:
        status, output, _ = hsgen(f"verify {item['scheme_file']} --json")
        assert (status, json.loads(output)["remainder"]) == (0, item["remainder"])
        assert ("def remainder" in Path(item["kernel_file"]).read_text()) == ("--split" in line)


def test_a_weight_shows_its_sign(hsgen):
    output = hsgen("derive --rep 2,1 --sign +")[1]
    assert "weight    N*(g_21^2*(N + 2) + 36*x1^2*(N - 2) + 36*x1*x2*(N - 2))/(36*x1)" in output


def test_output_does_not_depend_on_hashing():
    command = [
        sys.executable,
        "-m",
        "hsgen",
        "derive",
        "--rep",
        "(3,1)",
        "--reduced",
        "--sign",
        "+",
        "--json",
    ]
    output = subprocess.check_output(command, env=os.environ | {"PYTHONHASHSEED": "12345"})
    assert json.loads(output) == derive("(3,1)", reduced=True, sign="+").to_json()


def test_an_edited_file_is_kept(hsgen):
    assert hsgen("derive --rep A --out .")[0] == hsgen("derive --rep A --out .")[0] == 0
    Path("rep_A_plus.toml").unlink()
    Path("rep_A_minus.py").write_text("mine")
    status, _, errors = hsgen("derive --rep A --out .")
    assert (status, Path("rep_A_minus.py").read_text()) == (2, "mine")
    assert "--force" in errors
    assert not Path("rep_A_plus.toml").exists()
    assert hsgen("derive --rep A --out . --force")[0] == 0
    assert "def draw" in Path("rep_A_minus.py").read_text()


def test_a_failed_proof_prints_its_terms_and_writes_no_kernel(hsgen):
    status, output, _ = hsgen("verify paper:misprint-3 --kernel kernel.py --json")
    result = json.loads(output)
    assert (status, result["verified"], result["factor"]) == (1, False, None)
    assert "tr(dag(Q1)*U^2)" in result["residual"]
    assert not Path("kernel.py").exists()
    status, output, _ = hsgen("verify paper:misprint-3")
    assert status == 1
    assert "NOT PROVED" in output
    assert "do not cancel" in output


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("derive", "--rep"),
        ("derive --rep '(1,2)'", "Young diagram"),
        ("derive --rep '(1^4)' --N 3", "4 rows"),
        ("derive --rep '(20)'", "degree"),
        ("derive --rep A --rep adj", "twice"),
        ("derive --rep A --N 1", "at least 2"),
        ("derive --rep A --sign 0", "+ or -"),
        ("derive --rep A --sign +-", "one sign"),
        ("derive --rep A --format pdf", "latex"),
        ("derive --double-traces 99", "at most"),
        ("derive --rep A --split 0", "at least 1"),
        ("derive --rep A --keep-double-traces", "needs --split"),
        ("derive --rep A --reduced --lattice 1x1", "not both"),
        ("derive --term 'chi[A]' --sign +", "leave out"),
        ("derive --term 'tr(U)^9'", "degree 9"),
        ("derive --term 'chi[(9)]'", "degree 9"),
        ("derive --term 'rectangel: chi[F]'", "did you mean rectangle"),
        ("derive --term 'xyX: chi[F]' --lattice 4x4", "does not close"),
        ("derive --term 'xX: chi[F]'", "steps back"),
        ("derive --term 'chi[A]/(N - 99)'", "give --N"),
        ("verify missing.toml", "cannot read missing.toml"),
        ("verify paper:21", "21-plus-3aux"),
    ],
)
def test_bad_input(hsgen, line, cause):
    status, output, errors = hsgen(line)
    assert (status, output) == (2, "")
    assert cause in errors


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "line",
    [
        "derive --rep '(2,1)' --rep '(3)' --rep '(2;1)' --reduced --sign +",
        "derive --rep '(4)' --double-traces 2 --sign -",
        "derive --term 'rectangle: chi[(2)] - tr(U^2)*tr(dag(U))^2' --split 2 --lattice 1x1",
        "verify odd.toml",
    ],
)
def test_latex_compiles(hsgen, line):
    Path("odd.toml").write_text(
        "format = 1\ntitle = '\\undefined{ 100% $_^~#& é'\nloop = 'reduced'\npositive = ['a_b_', 'lambda2']\n"
        "exponent = 'a_b_*tr(U^2)/sqrt(lambda2*(N - 3))^3'\n",
        encoding="utf-8",
    )
    Path("scheme.tex").write_text(hsgen(f"{line} --format latex")[1])
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "scheme.tex"], check=True)
    assert r"Overfull \hbox" not in Path("scheme.log").read_text(errors="replace")


def test_the_examples_of_the_manual(hsgen):
    page = (ROOT / "docs" / "schemes.md").read_text(encoding="utf-8")
    files = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    assert len(files) == 4
    for text in files:
        Path("example.toml").write_text(text)
        assert verify("example.toml").verified
    commands = re.findall(r"(?:^    |`)hsgen ((?:derive|verify paper:)[^`#\n]+)", page, re.MULTILINE)
    assert len(commands) > 8
    for line in commands:
        assert hsgen(line)[0] == ("misprint" in line), line
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    subprocess.run([sys.executable, "-c", code], check=True)
