from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

import rdviz

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_notebook_runs_and_shows_its_plots(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
    shown = [output.data.get("text/html", "") for output in outputs if output.output_type == "execute_result"]
    assert [html.count('"name":"Figure"') for html in shown if html] == [3, 2, 2]
    assert rdviz.open(tmp_path / "run.nc").settings["tau_u"] == 0.8
