"""start.py, beside a tiny project that installs with no network."""

import ast
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

START = Path(__file__).parents[2] / "start.py"
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_editable(folder, *_, **__):
    name, record = "geosource-1-py3-none-any.whl", "geosource-1.dist-info"
    with zipfile.ZipFile(os.path.join(folder, name), "w") as wheel:
        wheel.writestr("geosource.pth", os.getcwd())
        wheel.writestr("library/__init__.py", "")
        wheel.writestr(f"{record}/METADATA", "Metadata-Version: 2.1\\nName: geosource\\nVersion: 1\\n")
        wheel.writestr(f"{record}/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\n")
        wheel.writestr(f"{record}/RECORD", "")
    return name
"""


def start(folder):
    """Run it from elsewhere, and return what it said about setting up."""
    line = [sys.executable, folder / "start.py", "demo"]
    variables = os.environ | {"PIP_NO_INDEX": "1"}
    done = subprocess.run(line, cwd=folder.parent, env=variables, capture_output=True, text=True)
    assert "Traceback" not in done.stderr.rpartition("The install failed")[2]
    return done


def test_it_sets_up_once_and_repairs_a_moved_or_broken_environment(tmp_path):
    pytest.importorskip("ensurepip")
    first = tmp_path / "first place"
    first.mkdir()
    shutil.copy(START, first)
    (first / "pyproject.toml").write_text(PROJECT)
    (first / "backend.py").write_text(BACKEND)
    (first / "geosource.py").write_text("import library, sys; print(sys.argv[1]); sys.exit(7)")

    def said(folder):
        done = start(folder)
        assert (done.returncode, done.stdout) == (7, "demo\n"), done.stderr
        return done.stderr

    assert "Making .venv" in said(first)
    assert said(first) == ""
    moved = first.rename(tmp_path / "second")
    assert "has moved" in said(moved)
    assert "first place" not in next(moved.glob(".venv/*/activate")).read_text()
    shutil.rmtree(next(moved.glob(".venv/**/site-packages/library")))
    assert "is broken" in said(moved)

    (moved / "pyproject.toml").write_text("not TOML")
    failed = start(moved)
    assert failed.returncode == 1 and "install.log" in failed.stderr


def test_an_old_python_is_told_which_it_needs():
    ast.parse(START.read_text("utf-8"), feature_version=(3, 6))
    code = "import runpy, sys; sys.version_info = (3, 9, 5); runpy.run_path(sys.argv[1])"
    done = subprocess.run([sys.executable, "-c", code, START], capture_output=True, text=True)
    assert done.returncode == 1 and "needs a 64-bit Python 3.11 or later" in done.stderr
