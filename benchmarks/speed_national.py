"""A whole country: 72 sites among 20,000 and 200,000 polygons, with every output."""

import json
import tempfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import in_new_process, table

_RUN = """
import json, logging, geosource
stages = {{}}
class Clock(logging.Handler):
    def emit(self, record):
        stages[record.args[0]] = stages.get(record.args[0], 0) + record.args[1]
logging.getLogger("geosource.stages").addHandler(Clock())
logging.getLogger("geosource.stages").setLevel("INFO")
geosource.analyse_areas({areas!r}, sources={sites!r}, radius="7.5km", simulations=9999, seed=1, out={out!r})
print(json.dumps(stages))
"""


def write_country(folder: Path, size: int) -> None:
    """Simulated districts over 500 by 460 km. Half crowd into 40 cities, as do half the sites."""
    rng = np.random.default_rng(0)
    corner, span = np.array([150_000, 50_000]), np.array([500_000, 460_000])
    cities = rng.uniform(0.1, 0.9, (40, 2)) * span

    def scatter(count: int) -> np.ndarray:
        urban = cities[rng.integers(40, size=count // 2)] + rng.normal(0, 8000, (count // 2, 2))
        return corner + np.vstack([urban, rng.random((count // 2, 2)) * span])

    sites, land = shapely.points(scatter(72)), shapely.box(*corner, *(corner + span))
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


def main() -> None:
    totals, stages = [], {}
    for size in (2_000, 20_000, 200_000):  # the first compiles, and is not reported
        with tempfile.TemporaryDirectory() as name:
            write_country(folder := Path(name), size)
            paths = {"areas": "areas.gpkg", "sites": "sites.gpkg", "out": "out"}
            seconds, memory, said = in_new_process(
                _RUN.format(**{key: str(folder / each) for key, each in paths.items()})
            )
            megabytes = {
                f"{each}, MB": (folder / "out" / each).stat().st_size / 1e6
                for each in ("map.html", "risk.tif")
            }
        totals.append({"Areas": f"{size:,}", "Seconds": seconds, "Peak, GB": memory} | megabytes)
        stages[f"{size:,}"] = json.loads(said)
    table("Whole process", totals[1:])
    table("Growth", [{"Times as long": totals[2]["Seconds"] / totals[1]["Seconds"]}])
    rows = [
        {"Stage": stage} | {size: float(stages[size].get(stage, 0)) for size in list(stages)[1:]}
        for stage in stages["200,000"]
    ]
    table("Seconds by stage", rows)
