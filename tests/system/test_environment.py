"""Machines with other GIS software, no writable home, or a broken library."""

import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
import rasterio

from geosource.system.environment import bundled_proj_data, own_environment
from tests.support import SOURCE, squares

ROOT = Path(__file__).parents[2]
AFTER_RASTERIO = """
import os, sys, rasterio, geosource
before = os.environ["PROJ_LIB"]
geosource.analyse_areas(sys.argv[1], source={}, simulations=19, bootstrap=9, jobs=1).save(sys.argv[2], write="raster")
assert os.environ["PROJ_LIB"] == before
"""
THEN_A_TRANSFORM = """
import contextlib, os, sys, urllib.request, pyproj, rasterio, geosource
geosource.analyse_areas(sys.argv[1], source={}, simulations=19, bootstrap=0, out=sys.argv[2], write="raster,map")
with contextlib.suppress(OSError):
    urllib.request.urlopen(os.environ["PROJ_NETWORK_ENDPOINT"] + "/the-study-has-ended")
pyproj.Transformer.from_crs(27700, 4326).transform(400_000, 300_000)
"""


def python(*arguments, **variables):
    variables = {"PYTHONPATH": ROOT} | variables
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    return subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True
    )


@pytest.fixture
def foreign(tmp_path):
    """The variables of a program whose PROJ is too old for ours to read its data."""
    if bundled_proj_data() is None:
        pytest.skip("rasterio is not from a wheel")
    shutil.copy(bundled_proj_data() / "proj.db", tmp_path)
    with closing(sqlite3.connect(tmp_path / "proj.db")) as database, database:
        database.execute("UPDATE metadata SET value = 0 WHERE key LIKE '%LAYOUT.VERSION.MINOR'")
    folders = dict.fromkeys(["PROJ_LIB", "PROJ_DATA", "GDAL_DATA", "GDAL_DRIVER_PATH"], tmp_path)
    return folders | {"GDAL_SKIP": "COG GPKG"}


def test_the_raster_keeps_its_crs_beside_another_proj(foreign, tmp_path):
    squares(6).to_file(tmp_path / "in.gpkg")
    code = AFTER_RASTERIO.format(SOURCE)
    done = python("-c", code, tmp_path / "in.gpkg", tmp_path / "out", **foreign)
    assert done.returncode == 0, done.stderr
    with rasterio.open(tmp_path / "out/risk.tif") as raster:
        assert raster.crs.to_epsg() == 27700


def test_proj_fetches_no_grid_for_a_study_though_conda_allows_it(tmp_path):
    asked = []

    class Grids(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    squares(6).to_file(tmp_path / "in.gpkg")
    with HTTPServer(("127.0.0.1", 0), Grids) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        allowed = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{server.server_port}",
            "PROJ_USER_WRITABLE_DIRECTORY": tmp_path,
        }
        code = THEN_A_TRANSFORM.format(SOURCE)
        done = python("-c", code, tmp_path / "in.gpkg", tmp_path / "out", **allowed)
        server.shutdown()
    assert done.returncode == 0, done.stderr
    assert asked[0] == "/the-study-has-ended" and len(asked) > 1  # the caller's own work still may


def test_variables_stay_hidden_until_the_last_study_ends(foreign, monkeypatch):
    monkeypatch.setenv("PROJ_DATA", "theirs")
    with own_environment():
        with own_environment():
            pass
        assert "PROJ_DATA" not in os.environ
    assert os.environ["PROJ_DATA"] == "theirs"


def test_every_library_loads_quietly_with_no_home_and_another_proj(foreign, tmp_path, monkeypatch):
    for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR"):
        monkeypatch.delenv(name, raising=False)
    homes = ["HOME", "USERPROFILE", "LOCALAPPDATA", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"]
    nowhere = dict.fromkeys(homes, tmp_path / "proj.db/home")  # closed even to an administrator
    no_compiling = "from geosource.system import checkup; checkup._TRIALS.clear()"
    doctor = f"{no_compiling}; from geosource.cli import main; main(['doctor'])"
    done = python("-c", doctor, **foreign, **nowhere, TMPDIR=tmp_path)
    assert (done.returncode, done.stderr) == (0, ""), done.stdout
    lines = {line[:24].strip(): line[24:] for line in done.stdout.splitlines()}
    assert "ignored" in lines["PROJ_LIB"] and "Nothing is wrong." in lines
    assert Path(lines["Cache folder"]).parents[1] == tmp_path
    assert Path(lines["PROJ's data"].partition(" (")[0], "proj.db").exists()


def test_the_doctor_runs_and_names_the_fault_when_a_library_is_broken(tmp_path):
    (tmp_path / "numpy.py").write_text("raise ImportError('DLL load failed')")
    record = tmp_path / "geosource-9.dist-info"
    record.mkdir()
    needs = "".join(f"Requires-Dist: {each}\n" for each in ("numpy", "typer<0.1", "no-such-thing"))
    (record / "METADATA").write_text(f"Name: geosource\nVersion: 9\n{needs}")
    done = python("-m", "geosource", "doctor", PYTHONPATH=f"{tmp_path}{os.pathsep}{ROOT}")
    faults = done.stdout.partition("What is wrong:")[2]
    assert done.returncode == 1 and "Traceback" not in done.stderr
    for fault in ("numpy: DLL load failed", "but <0.1 is needed", "no-such-thing: not installed"):
        assert fault in faults
