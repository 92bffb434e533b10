"""The environment that our libraries need, whatever other software or an administrator has set."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import util
from pathlib import Path

from geosource.system.caches import provide_caches
from geosource.system.paths import clear_temporary_folders

# QGIS, ArcGIS, PostGIS and conda set these for their own copies of PROJ and GDAL. With another
# version's data, ours would write a raster with no coordinate system, and say nothing.
_FOREIGN = (
    "PROJ_LIB",
    "PROJ_DATA",
    "PROJ_AUX_DB",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "GDAL_PYTHON_DRIVER_PATH",
    "GDAL_FILENAME_IS_UTF8",
    "GDAL_SKIP",
    "OGR_DRIVER_PATH",
    "OGR_SKIP",
    "GEOTIFF_CSV",
)
# conda turns this on. PROJ would then fetch grids, and so tell a server what place is under study.
_NETWORK = "PROJ_NETWORK"
_lock = threading.Lock()
_hidden: dict[str, str] = {}
_users = 0


def bundled_proj_data() -> Path | None:
    """PROJ's data in rasterio's wheel. Builds from conda or Linux have none, and need the variables."""
    package = util.find_spec("rasterio")
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).with_name("proj_data")
    return folder if folder.is_dir() else None


def foreign_variables() -> dict[str, str]:
    """The variables that are meant for another PROJ or GDAL than ours, hidden just now or not."""
    if bundled_proj_data() is None:
        return {}
    every = _hidden | dict(os.environ)
    return {name: every[name] for name in _FOREIGN if name in every}


@contextmanager
def own_environment() -> Iterator[None]:
    """Hide the foreign variables for a while, since a caller's other programs may need them."""
    global _users
    with _lock:
        clear_temporary_folders()
        provide_caches()
        _users += 1
        if foreign := foreign_variables():
            _hidden.update(foreign)
            for name in foreign:
                os.environ.pop(name, None)
            _redirect_rasterio()
        if os.environ.get(_NETWORK, "").upper() in ("ON", "YES", "TRUE", "1"):
            _hidden[_NETWORK] = os.environ.pop(_NETWORK)
            _let_pyproj_heed_network()
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                os.environ.update(_hidden)
                if _NETWORK in _hidden:
                    _let_pyproj_heed_network()
                _hidden.clear()


def _let_pyproj_heed_network() -> None:
    """It reads that variable only when it is imported, or told to."""
    if "pyproj" in sys.modules:
        from pyproj.network import set_network_enabled

        set_network_enabled(_NETWORK in os.environ)


def _redirect_rasterio() -> None:
    """A caller that imported rasterio before us has already given it the foreign data."""
    if "rasterio" in sys.modules:
        from rasterio.env import set_proj_data_search_path

        set_proj_data_search_path(str(bundled_proj_data()))
