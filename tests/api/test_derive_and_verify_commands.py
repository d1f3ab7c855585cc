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
    assert len(files) == 3
    for text in files:
        Path("example.toml").write_text(text)
        assert verify("example.toml").verified
    commands = re.findall(r"(?:^    |`)hsgen ((?:derive|verify paper:)[^`#\n]+)", page, re.MULTILINE)
    assert len(commands) > 8
    for line in commands:
        assert hsgen(line)[0] == ("misprint" in line), line
    (code,) = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    subprocess.run([sys.executable, "-c", code], check=True)
