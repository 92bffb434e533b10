"""Many outcomes at one source, and one outcome at many, beside the release. Default options, every output."""

import tempfile
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from benchmarks.harness import table
from benchmarks.versions import compared, medians, versions

_CORNER = np.array([400_000, 300_000])


def _districts(rng: np.random.Generator, size: int, side: float) -> gpd.GeoDataFrame:
    centres = shapely.multipoints(_CORNER + side * rng.random((size, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(centres))
    return gpd.GeoDataFrame(
        geometry=shapely.clip_by_rect(cells, *_CORNER, *(_CORNER + side)), crs=27700
    )


def many_outcomes(folder: Path, outcomes: int = 40, sources: int = 1) -> list[str]:
    """The arguments for simulated outcomes in 280 districts, from rare to common, with mild noise."""
    rng = np.random.default_rng(0)
    areas = _districts(rng, 280, 24_000)
    people = rng.gamma(4, 1 / 4, len(areas))
    arguments = ["areas", str(folder / "outcomes.gpkg"), "--radius", "7.5km", "--seed", "1"]
    columns = {}
    for number, mean in enumerate(np.geomspace(0.3, 12, outcomes)):
        columns[f"expected_{number}"] = mean * people
        columns[f"cases_{number}"] = rng.poisson(mean * people * rng.gamma(50, 1 / 50, len(areas)))
        arguments += ["--observed", f"cases_{number}", "--expected", f"expected_{number}"]
    areas.assign(**columns).to_file(folder / "outcomes.gpkg")
    places = _CORNER + np.vstack([[12_000, 12_000], rng.uniform(0, 24_000, (sources - 1, 2))])
    return [*arguments, *(f"--source={x:.0f},{y:.0f}" for x, y in places)]


def many_sources(folder: Path, sources: int = 500) -> list[str]:
    """The arguments for simulated sources among 10,000 districts, with about 45 round each."""
    rng = np.random.default_rng(0)
    areas = _districts(rng, 10_000, 200_000)
    expected = 5 * rng.gamma(4, 1 / 4, len(areas))
    observed = rng.poisson(expected * rng.gamma(50, 1 / 50, len(areas)))
    areas.assign(observed=observed, expected=expected).to_file(folder / "areas.gpkg")
    places = shapely.points(_CORNER + 200_000 * rng.random((sources, 2)))
    gpd.GeoDataFrame(geometry=places, crs=27700).to_file(folder / "sources.gpkg")
    files = [str(folder / "areas.gpkg"), "--sources", str(folder / "sources.gpkg")]
    return ["areas", *files, "--radius", "7.5km", "--seed", "1"]


def main() -> None:
    for version in versions():
        version.command("demo", "areas", "--write", "json")  # fills the cache
    rows = []
    for title, write in (("40 outcomes", many_outcomes), ("500 sources", many_sources)):
        with tempfile.TemporaryDirectory() as folder:
            arguments = write(Path(folder))
            sides = [partial(version.command, *arguments) for version in versions()]
            rows.append({"Work": title} | compared(*medians(sides, runs=1)))
    table("Whole processes", rows)
