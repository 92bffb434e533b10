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
    return _hidden | {name: os.environ[name] for name in _FOREIGN if name in os.environ}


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
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                os.environ.update(_hidden)
                _hidden.clear()


def _redirect_rasterio() -> None:
    """A caller that imported rasterio before us has already given it the foreign data."""
    if "rasterio" in sys.modules:
        from rasterio.env import set_proj_data_search_path

        set_proj_data_search_path(str(bundled_proj_data()))
