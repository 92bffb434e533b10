"""Locating cases in a national postcode directory, and how the agency workflow scales."""

import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import shapely

from benchmarks.harness import best_times, in_new_process, table
from geosource import analyse_areas
from geosource.examples.registry import postcodes
from geosource.inputs.files import read_table
from geosource.inputs.places import postcodes as postcode_places
from geosource.inputs.reader import Reader
from geosource.inputs.records.postcodes import read_directory

NEEDED = ["pcds", "doterm", "oseast1m", "osnrth1m", "osgrdind", "lat", "long"]


def write_files(folder: Path) -> None:
    """A simulated directory of 2.7 million rows and 50 columns, and 100,000 cases."""
    rng = np.random.default_rng(0)
    size = 2_700_000
    codes = postcodes(size)
    east, north = rng.integers(100_000, 650_000, (2, size))
    values = (
        codes,
        np.where(rng.random(size) < 0.3, "199606", ""),
        east,
        north,
        np.ones(size, int),
    )
    columns = dict(zip(NEEDED, (*values, (50 + north / 111e3).round(6), (east / 7e4 - 8).round(6))))
    filler = pa.array(np.char.add("E0", rng.integers(10**6, 10**7, size).astype(str)))
    pyarrow.csv.write_csv(
        pa.table(columns | {f"code{n}": filler for n in range(43)}), folder / "directory.csv"
    )
    pd.DataFrame({"postcode": rng.choice(codes, 100_000)}).to_csv(folder / "cases.csv", index=False)


def locate(folder: Path) -> None:
    reader = Reader()
    directory = read_directory(folder / "directory.csv", reader)
    table = read_table(folder / "cases.csv", "", reader)
    cases = postcode_places.locate(table, "postcode", directory)
    assert not shapely.is_missing(cases.geometry).any()


def workflow(districts: int) -> dict[str, object]:
    """Ten cases a district, at coordinates, and a wide census of 36 strata."""
    rng = np.random.default_rng(0)
    side = int(np.sqrt(districts))
    x, y = (each.ravel() * 500.0 + 200_000 for each in np.indices((side, side)))
    areas = gpd.GeoDataFrame(
        {"ward": np.arange(side**2)}, geometry=shapely.box(x, y, x + 500, y + 500), crs=27700
    )
    census = {
        f"{sex}{age}-{age + 4}": rng.integers(5, 30, side**2)
        for sex in "FM"
        for age in range(0, 90, 5)
    }
    xy = 200_000 + rng.random((2, 10 * side**2)) * side * 500
    cases = {
        "x": xy[0],
        "y": xy[1],
        "age": rng.integers(0, 90, xy.shape[1]),
        "sex": rng.choice(["F", "M"], xy.shape[1]),
    }
    return {
        "areas": areas,
        "cases": pd.DataFrame(cases),
        "populations": pd.DataFrame(census).assign(ward=areas["ward"]),
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name))
        wanted = pyarrow.csv.ConvertOptions(include_columns=NEEDED)
        bare, ours = best_times(
            lambda: pyarrow.csv.read_csv(folder / "directory.csv", convert_options=wanted),
            lambda: locate(folder),
            rounds=3,
        )
        memory = in_new_process(f"from benchmarks.speed_agency import *; locate(Path({name!r}))")[1]
    table(
        "Locating 100,000 cases",
        [{"pyarrow's read, s": bare, "geosource, s": ours, "Ratio": ours / bare, "GB": memory}],
    )
    options = {
        "source": "205000,205000",
        "radius": "3km",
        "strata": "age,sex",
        "crs": "EPSG:27700",
        "simulations": 99,
        "bootstrap": 0,
    }
    sides = [
        lambda files=files: analyse_areas(**files, **options)
        for files in map(workflow, (10_000, 100_000))
    ]
    small, large = best_times(*sides, rounds=2)
    table(
        "Scaling",
        [{"10,000 districts, s": small, "100,000 districts, s": large, "Ratio": large / small}],
    )
