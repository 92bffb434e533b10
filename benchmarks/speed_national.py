"""A whole country: 72 sites among 200,000 polygons, with default options and every output."""

import json
import tempfile
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import table
from benchmarks.versions import Cost, Version, compared, medians, versions

_RUN = """
import json, logging, geosource
stages = {{}}
class Clock(logging.Handler):
    def emit(self, record):
        stages[record.args[0]] = stages.get(record.args[0], 0) + record.args[1]
logging.getLogger("geosource.stages").addHandler(Clock())
logging.getLogger("geosource.stages").setLevel("INFO")
geosource.analyse_areas({areas!r}, sources={sites!r}, radius="7.5km", seed=1, out={out!r})
print(json.dumps(stages))
"""


def write_country(folder: Path, size: int) -> None:
    """Simulated districts over 500 by 460 km. Half crowd into 40 cities, as do half the sites."""
    rng = np.random.default_rng(0)
    corner = np.array([150_000, 50_000])
    span = np.array([500_000, 460_000])
    cities = rng.uniform(0.1, 0.9, (40, 2)) * span

    def scatter(count: int) -> np.ndarray:
        urban = cities[rng.integers(40, size=count // 2)] + rng.normal(0, 8000, (count // 2, 2))
        return corner + np.vstack([urban, rng.random((count // 2, 2)) * span])

    sites = shapely.points(scatter(72))
    land = shapely.box(*corner, *(corner + span))
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(scatter(size))))
    cells = shapely.clip_by_rect(cells, *land.bounds)
    cells = shapely.segmentize(cells, shapely.length(cells) / 20)
    expected = rng.uniform(0.5, 1.5, len(cells)) * 400_000 / size
    counts = {
        "observed": rng.poisson(expected * rng.gamma(16, 1 / 16, len(cells))),
        "expected": expected,
    }
    gpd.GeoDataFrame(counts, geometry=cells, crs=27700).to_file(folder / "areas.gpkg")
    gpd.GeoDataFrame(geometry=sites, crs=27700).to_file(folder / "sites.gpkg")


def analyse(version: Version, folder: Path) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        files = {name: str(folder / f"{name}.gpkg") for name in ("areas", "sites")}
        return version.python(_RUN.format(**files, out=out))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        write_country(folder := Path(name), 200_000)
        for version in versions():
            version.command("demo", "areas", "--write", "json")  # fills the cache
        before, now = medians([partial(analyse, each, folder) for each in versions()], runs=1)
    table("Whole process", [compared(before, now)])
    old, new = (json.loads(cost.said.splitlines()[-1]) for cost in (before, now))
    rows = [
        {"Stage": stage, "Before": float(old.get(stage, 0)), "Now": seconds}
        for stage, seconds in new.items()
    ]
    table("Seconds by stage, in the last run", rows)
