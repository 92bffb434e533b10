"""Getting an engine, for those who have only the plugin's ZIP."""

import importlib
import os
import subprocess
import sys
import zipfile
from unittest.mock import Mock

import pytest

from geosource import __version__

pytestmark = pytest.mark.skipif(os.name == "nt", reason="its stand-in for Python is a shell script")

# Stands in for a Python with its venv and pip, which would take minutes and the network.
STAND_IN = """#!/bin/sh
echo "{name} $*" >>{record}
case "$*" in
*sys.executable*) echo "$0";;
*"-m venv"*) for folder; do :; done; /bin/mkdir -p "$folder/bin"; /bin/cp "$0" "$folder/bin/python";;
*"-m pip"*) echo "proxy $HTTPS_PROXY but $NO_PROXY" >>{record}; echo "by $HTTPS_PROXY" >&2; exit {status};;
esac
"""
SETTINGS = """[PythonPlugins]
geosource_toolbox=true

[proxy]
proxyEnabled=true
proxyType=HttpProxy
proxyHost=proxy.invalid
proxyPort=3128
proxyUser=ann
proxyPassword=p@ss
noProxyUrls=https://mirror.invalid/simple
"""


def stand_in(folder, name, has_wheels=True):
    text = STAND_IN.format(name=name, record=folder / "commands", status=int(not has_wheels))
    (folder / name).write_text(text)
    (folder / name).chmod(0o755)


@pytest.fixture
def profile(archive, tmp_path):
    folder = tmp_path / "QGIS/QGIS3/profiles/default"
    with zipfile.ZipFile(archive) as opened:
        opened.extractall(folder / "python/plugins")
    return folder


@pytest.fixture
def environment(profile, tmp_path, monkeypatch):
    """That module of the plugin, which needs no QGIS. It finds only the stand-ins."""
    monkeypatch.syspath_prepend(profile / "python/plugins")
    module = importlib.import_module("geosource_toolbox.environment")
    monkeypatch.setattr(module, "_pythons", lambda: [[str(p)] for p in tmp_path.glob("python3*")])
    yield module
    for name in [name for name in sys.modules if name.startswith("geosource_toolbox")]:
        del sys.modules[name]


def test_each_python_is_tried_through_qgis_s_proxy(profile, qgis_variables, tmp_path):
    (profile / "QGIS").mkdir()
    (profile / "QGIS/QGIS3.ini").write_text(SETTINGS)
    stand_in(tmp_path, "python3.13", has_wheels=False)
    stand_in(tmp_path, "python3.12")
    variables = qgis_variables | {"XDG_DATA_HOME": tmp_path, "PATH": f"{tmp_path}:{os.defpath}"}

    def run(algorithm, *words):
        line = ["qgis_process.bin", "run", f"geosource:{algorithm}", "--", *words]
        done = subprocess.run(line, env=variables, capture_output=True, text=True)
        return done.stdout + done.stderr

    assert "The engine is ready" in run("setup", "AGREE=true")
    commands = (tmp_path / "commands").read_text()
    assert f"{profile}/python/plugins/geosource_toolbox/source\n" in commands
    assert commands.count("proxy http://ann:p%40ss@proxy.invalid:3128 but mirror.invalid") == 2
    run("areas", "AREAS=a.gpkg", f"OUT={tmp_path / 'out'}")
    last = (tmp_path / "commands").read_text().splitlines()[-1]
    assert last.startswith("python3.12 -I -X utf8 -m geosource areas ")


def test_if_every_python_fails_nothing_is_kept_and_no_password_is_shown(environment, tmp_path):
    stand_in(tmp_path, "python3.13", has_wheels=False)
    (tmp_path / "python3").symlink_to("python3.13")
    proxy = {"HTTPS_PROXY": "http://ann:secret@proxy.invalid"}
    with pytest.raises(environment.SetupError, match="nothing was kept") as refusal:
        environment.make_private(tmp_path / "engine", None, proxy, Mock(isCanceled=bool))
    assert str(refusal.value).count("by http://****@proxy.invalid") == 1
    assert not (tmp_path / "engine").exists()


def test_a_folder_of_wheels_is_used_alone(environment, tmp_path):
    stand_in(tmp_path, "python3.13")
    wheels = tmp_path / "wheels"
    wheels.mkdir()
    with pytest.raises(environment.SetupError, match="holds no wheels"):
        environment.make_private(tmp_path / "engine", wheels, {}, Mock(isCanceled=bool))
    (wheels / f"geosource-{__version__}-py3-none-any.whl").touch()
    environment.make_private(tmp_path / "engine", wheels, {}, Mock(isCanceled=bool))
    commands = (tmp_path / "commands").read_text()
    assert f"--no-index --find-links {wheels} geosource=={__version__}\n" in commands
    assert environment.engine_python(tmp_path / "engine")


def test_an_engine_that_exists_is_adopted(environment, engine, tmp_path):
    stand_in(tmp_path, "python3.13")
    with pytest.raises(environment.SetupError, match="not a Python that has geosource"):
        environment.adopt(tmp_path / "python3.13")
    assert environment.engine_python(tmp_path / "engine") is None
    environment.adopt(engine.parents[1])
    assert environment.engine_python(tmp_path / "engine") == [str(engine), "-I"]
