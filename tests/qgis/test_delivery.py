"""The plugin's files, and how they get to QGIS: in a profile, or in a ZIP."""

import ast
import configparser
import json
import re
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from geosource.qgis import profiles
from tests.support import command

TOOLBOX = sorted((Path(__file__).parents[2] / "geosource/qgis/plugin").glob("*.py"))


def test_the_zip_suits_the_plugin_repository_and_holds_the_engine(archive):
    with zipfile.ZipFile(archive) as opened:
        names, metadata = opened.namelist(), configparser.ConfigParser()
        metadata.read_string(opened.read("geosource_toolbox/metadata.txt").decode())
        project = tomllib.loads(opened.read("geosource_toolbox/source/pyproject.toml").decode())
    assert archive.stat().st_size < 25e6
    assert {name.split("/")[0] for name in names} == {"geosource_toolbox"}
    assert not [n for n in names if re.search(r"\.(py[cd]|so|dll|exe|nb[ic])$|python\.json", n)]
    assert "geosource_toolbox/source/geosource/__main__.py" in names
    assert any(each.startswith("numba") for each in project["project"]["dependencies"])
    general = metadata["general"]
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")


@pytest.mark.parametrize("file", TOOLBOX, ids=lambda file: file.stem)
def test_the_code_suits_python_39_and_qt_6(file):
    text = file.read_text("utf-8")
    tree = ast.parse(text, feature_version=(3, 9))
    assert not re.search(r"PyQt[56]|exec_\(|QRegExp|strict=|tomllib|\bQt\.[A-Z]\w*\b(?!\.)", text)
    if "from __future__ import annotations" not in text:
        assert not [node for node in ast.walk(tree) if isinstance(node, ast.BitOr)]
    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if getattr(call.func, "id", "") == "isinstance":
            assert not isinstance(call.args[1], ast.BinOp)


def test_install_keeps_the_profiles_other_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("QGIS_CUSTOM_CONFIG_PATH", str(tmp_path))
    monkeypatch.setattr(profiles, "this_python", lambda: [sys.executable, "-I"])
    profile = tmp_path / "profiles/work"
    settings = profile / ("qgis.org" if sys.platform == "darwin" else "QGIS") / "QGIS3.ini"
    settings.parent.mkdir(parents=True)
    before = "[PythonPlugins]\ngeosource_toolbox=false\nother=true\n\n[UI]\nstate=@Bytes(\\0%)\n"
    settings.write_text(before)
    plugin = profile / "python/plugins/geosource_toolbox"
    plugin.mkdir(parents=True)
    (plugin / "outdated.py").touch()
    assert command("qgis", "install", "--profile", "work") == 0
    assert settings.read_text() == before.replace("false", "true")
    assert json.loads((plugin / "python.json").read_text()) == [sys.executable, "-I"]
    assert not (plugin / "outdated.py").exists()
