"""A home folder whose QGIS has the toolbox, and small simulated inputs."""

import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from tests.support import SOURCE, command, squares

ROOT = Path(__file__).parents[2]
collect_ignore = ["in_qgis"]  # scripts for QGIS's own Python
# No news, no updates and no questions.
QUIET = r"""[core]
NewsFeed\httpsfeedqgisorg\disabled=true

[app]
plugin_installer\checkOnStart=false
projections\promptWhenMultipleTransformsExist=false
"""


@pytest.fixture(scope="session")
def engine(tmp_path_factory):
    """A Python that finds this very checkout, even when isolated."""
    folder = tmp_path_factory.mktemp("engine")
    venv.create(folder, symlinks=os.name != "nt")
    packages = next(folder.rglob("site-packages"))
    libraries = [each for each in sys.path if each.endswith("-packages")]
    (packages / "checkout.pth").write_text("\n".join([str(ROOT), *libraries]))
    return folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


@pytest.fixture(scope="session")
def qgis_variables(tmp_path_factory, engine):
    """The environment of a QGIS in which `geosource qgis install` has been run."""
    if shutil.which("qgis_process.bin") is None:
        pytest.skip("Debian's QGIS is not installed")
    home = tmp_path_factory.mktemp("home")
    (home / "tmp").mkdir()
    variables = {
        "HOME": str(Path.home()),  # for compiled kernels; QGIS keeps to the folders below
        "XDG_DATA_HOME": str(home / "data"),
        "XDG_CONFIG_HOME": str(home / "config"),
        "XDG_RUNTIME_DIR": str(home),
        "TMPDIR": str(home / "tmp"),
        "PATH": os.defpath,
        "LANG": "C.UTF-8",
        "QT_QPA_PLATFORM": "offscreen",
    }
    # These choose the machine code. A sampler would magnify any difference in its rounding.
    choosing = ("NUMBA_", "OPENBLAS_", "NPY_")
    variables |= {name: os.environ[name] for name in os.environ if name.startswith(choosing)}
    settings = home / "data/QGIS/QGIS3/profiles/default/QGIS/QGIS3.ini"
    settings.parent.mkdir(parents=True)
    settings.write_text(QUIET)
    subprocess.run([engine, "-I", "-m", "geosource", "qgis", "install"], env=variables, check=True)
    return variables


@pytest.fixture(scope="session")
def archive(tmp_path_factory):
    """The plugin's ZIP."""
    folder = tmp_path_factory.mktemp("zip")
    assert command("qgis", "zip", "--out", folder) == 0
    assert command("qgis", "zip", "--out", folder) == 2
    return folder / "geosource_toolbox.zip"


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """A folder of areas, a source and people, with an excess round the source."""
    folder, rng = tmp_path_factory.mktemp("town") / "Besançon data", np.random.default_rng(1)
    folder.mkdir()
    squares(8).to_file(folder / "town.gpkg", layer="districts", VERSION="1.2")
    works = gpd.GeoDataFrame({"name": ["Works"]}, geometry=[shapely.Point(SOURCE)], crs=27700)
    works.to_file(folder / "town.gpkg", layer="works")
    offsets = rng.uniform(-3000, 3000, (150, 2))
    is_case = rng.random(150) < 0.2 + 0.6 * np.exp(-((np.hypot(*offsets.T) / 1500) ** 2))
    people = pd.DataFrame(offsets + SOURCE, columns=["x", "y"]).round()
    people["status"] = np.where(is_case, "ill", "well")
    people.to_csv(folder / "people.csv", index_label="id")
    grid = {"crs": 27700, "transform": rasterio.Affine(4000, 0, 396e3, 0, -4000, 304e3)}
    for name, driver in (("plume.tif", "GTiff"), ("plume.asc", "AAIGrid")):
        with rasterio.open(folder / name, "w", driver, 2, 2, 1, dtype="float32", **grid) as raster:
            raster.write(np.array([[[1, 2], [3, 4]]]))
    return folder
