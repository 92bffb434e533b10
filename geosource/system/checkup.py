"""What is installed, and whether it works here. A check reports its failure, and never raises it."""

import os
import platform
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from importlib import import_module, metadata

from packaging.requirements import Requirement

from geosource._version import __version__
from geosource.system import caches, environment
from geosource.system.helper import helper
from geosource.system.paths import temporary_folder

_REINSTALL = "Install geosource again, in a new environment."
_BRITISH_GRID = 27700
_TRIALS = {"A fitted curve": "fit_curve", "A short chain": "sample_chain"}
_TRIAL = """
try:
    from geosource.running import trials
    print(trials.{}())
except Exception as error:
    print(ascii(error))
    sys.exit(1)
"""
_LONGEST_TRIAL = 600  # seconds, since a first run compiles
# Packages whose module has another name. The gazetteer is only read, never imported.
_MODULES = {
    "markdown-it-py": "markdown_it",
    "pillow": "PIL",
    "python-docx": "docx",
    "reverse-geocode": None,
}


@dataclass(frozen=True)
class Check:
    """What was found about one thing, and the cure if that is wrong."""

    subject: str
    found: str
    cure: str | None = None


def check_up() -> Iterator[Check]:
    """Every check, as it is done."""
    yield Check("geosource", __version__)
    yield Check("Python", f"{platform.python_version()}, {sys.executable}")
    yield Check("System", f"{platform.system()} {platform.release()}, {platform.machine()}")
    yield from _libraries()
    for name, value in environment.foreign_variables().items():
        yield Check(name, f"{value} (ignored, since it is for other software)")
    cure = f"Unset PROJ_LIB, PROJ_DATA and GDAL_DATA. If that fails: {_REINSTALL}"
    yield _tried("PROJ's data", _proj, cure)
    yield _tried("Temporary folder", _temporary, "Set TMPDIR to a folder that you can write to.")
    yield _tried("Rasters", _rasters, cure)
    yield _tried("GeoPackages", _geopackages, cure)
    yield _tried("Cache folder", _cache, "Set NUMBA_CACHE_DIR to a folder that you can write to.")
    yield _tried("Compiler", _compiler, _REINSTALL)
    cure = "Delete the cache folder, and ask whether security software forbids numba to run code."
    for subject, trial in _TRIALS.items():
        yield _tried(subject, partial(_in_another_process, trial), f"{cure} Or: {_REINSTALL}")


def _tried(subject: str, trial: Callable[[], str], cure: str) -> Check:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return Check(subject, trial())
    except Exception as error:  # a broken library may raise anything
        return Check(subject, " ".join(str(error).split())[:300] or type(error).__name__, cure)


def _libraries() -> Iterator[Check]:
    try:
        requirements = [Requirement(line) for line in metadata.requires("geosource") or ()]
    except metadata.PackageNotFoundError:
        yield Check("Libraries", "not checked, since geosource runs without being installed")
        return
    needed: dict[str, Requirement] = {}
    for each in requirements:
        if each.marker is None or each.marker.evaluate({"extra": ""}):
            needed.setdefault(each.name, each).specifier &= each.specifier
    for name, each in needed.items():
        yield _tried(name, partial(_library, each), _REINSTALL)


def _library(requirement: Requirement) -> str:
    name = requirement.name
    try:
        version = metadata.version(name)
    except metadata.PackageNotFoundError:
        raise ImportError("not installed") from None
    if not requirement.specifier.contains(version, prereleases=True):
        raise ImportError(f"{version} is installed, but {requirement.specifier} is needed")
    if name in ("arviz", "nutpie"):
        caches.load_arviz()
    if module := module_of(name):
        import_module(module)
    return version


def module_of(package: str) -> str | None:
    """The module to import, to see that a package works."""
    usual = package.replace("xstatic-", "xstatic.pkg.").replace("-", "_")
    return _MODULES.get(package, usual)


def _proj() -> str:
    import pyproj

    pyproj.Transformer.from_crs(_BRITISH_GRID, 4326).transform(400_000, 300_000, errcheck=True)
    online = ", and may download grids" if pyproj.network.is_network_enabled() else ""
    return f"{pyproj.datadir.get_data_dir()} (PROJ {pyproj.proj_version_str}{online})"


def _temporary() -> str:
    with temporary_folder() as folder:
        return str(folder.parents[1])


def _rasters() -> str:
    import pyproj
    import rasterio

    crs = pyproj.CRS(_BRITISH_GRID).to_wkt()
    with rasterio.MemoryFile() as file:
        file.open(driver="GTiff", width=1, height=1, count=1, dtype="uint8", crs=crs).close()
        with file.open() as raster:
            _check_kept(raster.crs and raster.crs.to_epsg())
    data = environment.bundled_proj_data() or os.environ.get("PROJ_DATA", "the system's")
    return f"GDAL {rasterio.__gdal_version__}, with PROJ's data from {data}"


def _geopackages() -> str:
    import geopandas as gpd
    import pyogrio

    frame = gpd.GeoDataFrame(geometry=gpd.points_from_xy([400_000], [300_000]), crs=_BRITISH_GRID)
    with temporary_folder() as folder:
        pyogrio.write_dataframe(frame, folder / "trial.gpkg")
        crs = pyogrio.read_dataframe(folder / "trial.gpkg").crs
    _check_kept(crs and crs.to_epsg())
    return f"GDAL {pyogrio.__gdal_version_string__}"


def _check_kept(code: int | None) -> None:
    if code != _BRITISH_GRID:
        raise ValueError("a trial file lost its coordinate system")


def _compiler() -> str:
    from geosource.system import compiling

    if compiling.IS_INTERPRETED:
        return "turned off by NUMBA_DISABLE_JIT, so studies will be very slow"
    if not compiling.has_shortcuts():
        return "works, without the shortcuts that this release of numba has changed"
    return "works"


def _in_another_process(trial: str) -> str:
    """Run a function of `running.trials`. Faulty machine code may end the process that runs it."""
    with helper(_TRIAL.format(trial)) as process:
        if process is None:
            return "not tried, since no second Python can be started from here"
        said = process.communicate(timeout=_LONGEST_TRIAL)[0].decode("utf-8", "replace").strip()
    if process.returncode != 0:
        raise RuntimeError(said or f"it crashed, with status {process.returncode}")
    return said


def _cache() -> str:
    folder = caches.cache_folder()
    if folder is None:
        raise OSError("none can be written, so every run compiles its method again")
    return str(folder)
