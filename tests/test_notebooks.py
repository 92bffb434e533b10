from pathlib import Path

import nbformat
import pytest

from notebooks.refresh import executed

ROOT = Path(__file__).parents[1]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))


def check_outputs(notebook):
    shown = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert any("image/png" in output.get("data", ()) for output in shown)
    said = "".join(output.get("text", "") for output in shown)
    assert "not converged" not in said.lower() and "\x1b" not in said


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_is_stored_with_modest_outputs(path):
    notebook = nbformat.read(path, 4)
    check_outputs(notebook)
    assert all(cell.execution_count for cell in notebook.cells if cell.cell_type == "code")
    assert path.stat().st_size < 300_000 and "site-packages" not in path.read_text("utf-8")


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_to_a_picture(path, tmp_path):
    check_outputs(executed(path, tmp_path))
