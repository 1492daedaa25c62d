from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "analysis/notebooks"


# The first notebook reads what the tutorial makes, and is tested with it.
@pytest.mark.parametrize("path", sorted(FOLDER.glob("[2-9]-*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.setenv("QHL_FIGURES", str(tmp_path))
    monkeypatch.delenv("QHL_DATA", raising=False)
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, resources={"metadata": {"path": FOLDER}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    for figure in tmp_path.iterdir():
        assert (ROOT / "docs/figures" / figure.name).exists()
