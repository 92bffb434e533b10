"""New York's 11 sites as points, polygons and lines, and among 1,500 that are out of reach."""

import tempfile
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import data_file, table
from benchmarks.versions import NOW, Cost, medians


def outline(centre: np.ndarray, vertices: int, rng: np.random.Generator) -> shapely.Polygon:
    """A simulated works, about 1 km across, with a ragged fence."""
    turn = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    reach = (
        500
        + 150 * np.sin(3 * turn + rng.uniform(0, 6))
        + rng.uniform(-1, 1, vertices) * 5000 / vertices
    )
    return shapely.Polygon(centre + reach[:, None] * np.column_stack([np.cos(turn), np.sin(turn)]))


def road(centre: np.ndarray, vertices: int, rng: np.random.Generator) -> shapely.LineString:
    """A simulated winding road, about 2 km long."""
    heading = rng.uniform(0, 6) + np.cumsum(rng.normal(0, 2 / vertices**0.5, vertices))
    path = np.cumsum(np.column_stack([np.cos(heading), np.sin(heading)]), axis=0) * 2000 / vertices
    return shapely.LineString(centre + path - path.mean(axis=0))


def write_inputs(folder: Path, vertices: int = 500) -> list[str]:
    """The tracts, and a file for each way to give the sites, whose names are returned."""
    tracts = gpd.read_file(data_file("ny8/NY8_utm18.shp"))
    cases = tracts["Cases"].round()
    people = tracts["POP8"]
    counts = {"observed": cases, "expected": people * cases.sum() / people.sum()}
    gpd.GeoDataFrame(counts, geometry=tracts.geometry).to_file(folder / "tracts.gpkg")
    sites = gpd.read_file(data_file("ny8/TCE.shp")).to_crs(tracts.crs)
    centres = shapely.get_coordinates(sites.geometry)
    rng = np.random.default_rng(0)
    turn = rng.uniform(0, 2 * np.pi, 1500)
    reach = rng.uniform(200_000, 900_000, (1500, 1))
    distant = centres.mean(axis=0) + reach * np.column_stack([np.cos(turn), np.sin(turn)])
    shapes = {
        "points": shapely.points(centres),
        "polygons": [outline(each, vertices, rng) for each in centres],
        "lines": [road(each, vertices, rng) for each in centres],
        "national list": shapely.points(np.vstack([centres, distant])),
    }
    for name, geometry in shapes.items():
        gpd.GeoDataFrame(geometry=geometry, crs=tracts.crs).to_file(folder / f"{name}.gpkg")
    return list(shapes)


def analyse(folder: Path, sites: str) -> Cost:
    files = folder / "tracts.gpkg", "--sources", folder / f"{sites}.gpkg"
    return NOW.command("areas", *files, "--radius", "20km", "--seed", 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        kinds = write_inputs(folder := Path(name))
        analyse(folder, "points")  # fills the cache
        costs = medians([partial(analyse, folder, kind) for kind in kinds])
    rows = [
        {"Sites": kind, "Seconds": cost.seconds, "Times as long": cost.seconds / costs[0].seconds}
        for kind, cost in zip(kinds, costs)
    ]
    table("New York, with a radius of 20 km", rows)
