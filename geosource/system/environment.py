"""The environment that our libraries need, whatever other software or an administrator has set."""

import os
import stat
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module, util
from pathlib import Path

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
        _settle_in()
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


@cache
def _settle_in() -> None:
    """Clear what killed runs left, and give the libraries' caches a place if the home has none."""
    clear_temporary_folders()
    if is_writable(_home_cache()):
        return
    if spare := _spare_cache():
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
        os.environ.setdefault("NUMBA_CACHE_DIR", str(spare / "numba"))


def is_writable(folder: Path) -> bool:
    """Whether a file can be made in a folder, which is made if need be. Only trying tells, on Windows."""
    probe = folder / f".probe-{os.getpid()}-{threading.get_ident()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _home_cache() -> Path:
    """Where numba keeps compiled code when the package's own folder is closed to it."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  (Path's own raises if there is no home)
    if not home.is_absolute():
        home = Path(os.devnull)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local") / "numba"
    if sys.platform == "darwin":
        return home / "Library/Caches/numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache") / "numba"


def _spare_cache() -> Path | None:
    """A lasting folder among the temporary files. It will hold code, so it must be ours alone."""
    with suppress(OSError):
        user = "user" if sys.platform == "win32" else os.getuid()
        folder = Path(tempfile.gettempdir()) / f"geosource-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        is_ours = status.st_uid == user and status.st_mode & 0o077 == 0
        if stat.S_ISDIR(status.st_mode) and (is_ours or sys.platform == "win32"):
            return folder
    return None


def cache_folder() -> Path | None:
    """Where compiled code is kept: the first of numba's choices that can be written."""
    _settle_in()
    choices = [Path(__file__).parents[1] / "engines/__pycache__", _home_cache()]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        choices.insert(0, Path(chosen))
    return next(filter(is_writable, choices), None)


def load_arviz() -> None:
    """Import ArviZ. Before its release 1.0, that fails unless it can leave a note in the home."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the note says that it has announced its next release
        try:
            import_module("arviz")
        except OSError:
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as spare,
                patch("platformdirs.user_cache_dir", return_value=spare),
            ):
                import_module("arviz")
