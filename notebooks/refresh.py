"""Run notebooks, and store them with small outputs: `python notebooks/refresh.py notebooks/*.ipynb`."""

import base64
import io
import shutil
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat
from PIL import Image

DATA = Path(__file__).resolve().parents[1] / "data"


def executed(path: Path, folder: Path) -> nbformat.NotebookNode:
    """A notebook with fresh outputs. Whatever it writes goes into `folder`."""
    notebook = nbformat.read(path, 4)
    shutil.copytree(DATA, folder / "data")
    (folder / "notebooks").mkdir()
    client = nbclient.NotebookClient(notebook, timeout=600, record_timing=False)
    return client.execute(cwd=folder / "notebooks")


def shrink(notebook: nbformat.NotebookNode) -> None:
    """Give pictures a palette, and drop stderr, whose warnings name this computer's folders."""
    for cell in notebook.cells:
        if "outputs" not in cell:
            continue
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in cell.outputs:
            if "image/png" in output.get("data", ()):
                picture = Image.open(io.BytesIO(base64.b64decode(output.data["image/png"])))
                smaller = io.BytesIO()
                picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(smaller, "png")
                output.data["image/png"] = base64.b64encode(smaller.getvalue()).decode()


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            fresh = executed(Path(name), Path(scratch))
        shrink(fresh)
        nbformat.write(fresh, name)
