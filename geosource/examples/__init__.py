"""Seeded generators of the demos' simulated inputs."""

from collections.abc import Callable
from pathlib import Path

import geopandas as gpd
import numpy as np

from geosource.errors import OutputError
from geosource.examples import town
from geosource.examples.brain import write_tumours
from geosource.examples.inquiry import write_inquiry
from geosource.examples.people import write_case_control, write_histories
from geosource.examples.registry import write_registry
from geosource.system.paths import plain_folder, reachable


def _source(folder: Path) -> list[str]:
    town.incinerator().to_file(folder / "incinerator.geojson")
    return ["--sources", str(folder / "incinerator.geojson"), "--radius", "7.5km"]


def _areas(folder: Path) -> list[str]:
    districts, *options = write_registry(folder)
    rates = ["--strata", "age,sex", "--reference-region", "outside"]
    tests = ["--covariate", "deprivation", "--simulations", "9999"]
    return [districts, *_source(folder), *options, *tests, *rates]


def _boundaries(place: town.Town, folder: Path) -> list[str]:
    place.districts[["geometry"]].simplify_coverage(60).to_file(
        folder / "boundaries.geojson", COORDINATE_PRECISION=0
    )
    return ["--boundaries", str(folder / "boundaries.geojson")]


def _points(folder: Path) -> list[str]:
    boundaries = _boundaries(town.build_county(), folder)
    return [*write_case_control(folder), *_source(folder), *boundaries]


def _dbm(folder: Path) -> list[str]:
    boundaries = _boundaries(town.build_town(), folder)
    return [*write_histories(folder), *boundaries, "--region", boundaries[1]]


def _write_districts(districts: gpd.GeoDataFrame, folder: Path) -> str:
    path = folder / "districts.geojson"
    districts.set_geometry(districts.simplify_coverage(60)).to_file(path, COORDINATE_PRECISION=0)
    return str(path)


def _bayes(folder: Path) -> list[str]:
    place = town.build_town()
    rng = np.random.default_rng(5)
    districts = place.districts.assign(expected=(0.002 * place.districts["population"]).round(3))
    means = np.bincount(place.district_of, 0.002 * place.people * place.risk(), len(districts))
    districts["observed"] = rng.poisson(means * rng.lognormal(0, 0.2, len(districts)))
    return [_write_districts(districts, folder), *_source(folder), "--covariate", "deprivation"]


def _power(folder: Path) -> list[str]:
    districts = town.build_town().districts
    districts = districts.assign(expected=(0.0005 * districts["population"]).round(3))
    return [_write_districts(districts, folder), *_source(folder)]


_DEMOS: dict[str, Callable[[Path], list[str]]] = {
    "sir": write_inquiry,
    "areas": _areas,
    "points": _points,
    "dbm": _dbm,
    "bayes": _bayes,
    "brain": write_tumours,
    "power": _power,
}


def write_demo(command: str, folder: Path) -> list[str]:
    """Write a command's simulated inputs into a folder, and return its arguments."""
    try:
        reachable(folder).mkdir(parents=True, exist_ok=True)
        with plain_folder(folder) as writable:
            arguments = _DEMOS[command](writable)
    except OSError as error:
        raise OutputError(
            f"The demo cannot write to {folder} ({error.strerror}). Give another --out."
        ) from error
    return [*(each.replace(str(writable), str(folder)) for each in arguments), "--seed", "1"]
