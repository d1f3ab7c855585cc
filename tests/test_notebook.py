import re

import nbformat
import pytest
from nbclient import NotebookClient

from tests.helpers.production import ROOT


@pytest.mark.slow
def test_the_notebook_goes_from_a_character_to_a_transition(monkeypatch, tmp_path):
    for variable in ("TMPDIR", "IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(variable, str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "transition.ipynb", as_version=4)
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    nbformat.write(notebook, tmp_path / "executed.ipynb")
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]

    derivation, *tables = (output.data for output in outputs if output.output_type == "execute_result")
    assert r"\dagger" in derivation["text/latex"]
    # The reweighting of two lattices adds the table of the infinite volume.
    assert [table["text/html"].count("<table>") for table in tables] == [1, 1, 2]
    assert all(len(table["text/plain"]) < 600 for table in tables)
    assert any("image/png" in output.get("data", ()) for output in outputs)

    creutz, peak = (output.text for output in outputs if output.get("name") == "stdout")
    assert re.fullmatch(r"0\.\d+\(\d\d\)\n", creutz)
    # The points on either side of the rise of the Polyakov loop.
    assert 1.33 < float(peak.partition("(")[0]) < 1.41
