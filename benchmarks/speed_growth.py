"""Ten times the vertices, sources, outcomes, strata, stays and so on, one at a time."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import in_new_process, table
from benchmarks.speed_sources import outline
from geosource import analyse_areas, analyse_points, fit_bayes

_CORNER = np.array([400_000, 300_000])
_SIDE = 16_000
_AREAS = 400
_PEOPLE = 2_000
_MIDDLE = _CORNER + _SIDE / 2
_RUN = """
from benchmarks.speed_growth import run
run({name!r}, {usual})
print(run({name!r}, {usual}), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
print(run({name!r}, 10 * {usual}))
"""
Study = Callable[..., object]


def _districts(rng: np.random.Generator) -> gpd.GeoDataFrame:
    centres = shapely.multipoints(_CORNER + _SIDE * rng.random((_AREAS, 2)))
    cells = shapely.get_parts(shapely.voronoi_polygons(centres))
    cells = shapely.clip_by_rect(cells, *_CORNER, *(_CORNER + _SIDE))
    columns = {"id": np.arange(_AREAS), "observed": rng.poisson(5, _AREAS), "expected": 5.0}
    return gpd.GeoDataFrame(columns, geometry=cells, crs=27700)


def _people(rng: np.random.Generator) -> pd.DataFrame:
    x, y = (_CORNER + _SIDE * rng.random((_PEOPLE, 2))).T
    return pd.DataFrame({"id": range(_PEOPLE), "x": x, "y": y, "case": rng.random(_PEOPLE) < 0.3})


def _at(shapes: Any) -> dict[str, Any]:
    return {"sources": gpd.GeoDataFrame(geometry=shapes, crs=27700)}


_ONE = _at([shapely.Point(_MIDDLE)])


def area_vertices(count: int, rng: np.random.Generator) -> Study:
    areas = _districts(rng)
    dense = areas.segmentize(areas.length / count).to_numpy()
    winding = shapely.transform(dense, lambda xy: xy + 3 * np.sin(xy[:, ::-1] / 9))
    return partial(analyse_areas, areas.set_geometry(winding, crs=27700), **_ONE)


def source_vertices(count: int, rng: np.random.Generator) -> Study:
    return partial(analyse_areas, _districts(rng), **_at([outline(_MIDDLE, count, rng)]))


def sources(count: int, rng: np.random.Generator) -> Study:
    places = shapely.points(_CORNER + _SIDE * rng.random((count, 2)))
    return partial(analyse_areas, _districts(rng), **_at(places))


def outcomes(count: int, rng: np.random.Generator, at: dict[str, Any] = _ONE) -> Study:
    columns = {f"disease_{k}": rng.poisson(5, _AREAS) for k in range(count)}
    names = {"observed": list(columns), "expected": ["expected"] * count}
    return partial(analyse_areas, _districts(rng).assign(**columns), **names, **at)


def outcomes_at_ten_sources(count: int, rng: np.random.Generator) -> Study:
    return outcomes(count, rng, _at(shapely.points(_CORNER + _SIDE * rng.random((10, 2)))))


def matched_sets_with_sensitivity(count: int, rng: np.random.Generator) -> Study:
    x, y = (_CORNER + _SIDE * rng.random((4 * count, 2))).T
    risk = 1 + 6 * np.exp(-((np.hypot(x - _MIDDLE[0], y - _MIDDLE[1]) / 2500) ** 2)).reshape(-1, 4)
    case = rng.multinomial(1, risk / risk.sum(axis=1, keepdims=True)).ravel()
    people = pd.DataFrame({"x": x, "y": y, "case": case, "set": np.arange(4 * count) // 4})
    return partial(analyse_points, people, match="set", sensitivity=True, crs=27700, **_ONE)


def areas_of_bym2(count: int, rng: np.random.Generator) -> Study:
    x, y = (_MIDDLE + 10_000 * (rng.random((count, 2)) - 0.5)).T
    risk = np.exp(0.2 * np.sin(x / 1500) * np.cos(y / 1500) + rng.normal(0, 0.1, count))
    areas = pd.DataFrame({"x": x, "y": y, "observed": rng.poisson(5 * risk), "expected": 5.0})
    return partial(fit_bayes, areas, effects="bym2", quick=True, crs=27700, **_ONE)


def strata(count: int, rng: np.random.Generator) -> Study:
    groups = [f"group {k}" for k in range(count)]
    people = pd.MultiIndex.from_product([range(_AREAS), groups], names=["id", "group"])
    people = people.to_frame(index=False).assign(population=rng.integers(20, 99, len(people)))
    cases = people.sample(2_000, replace=True, random_state=0)[["id", "group"]]
    files = {"cases": cases.rename(columns={"id": "area"}), "populations": people}
    areas = _districts(rng)[["id", "geometry"]]
    return partial(analyse_areas, areas, **files, strata="group", **_ONE)


def stays(count: int, rng: np.random.Generator) -> Study:
    people = _people(rng)[["id", "case"]].assign(diagnosed=2010)
    x, y = (_CORNER + _SIDE * rng.random((_PEOPLE * count, 2))).T
    starts = np.tile(1970 + np.arange(count) * 40 // count, _PEOPLE)
    moves = pd.DataFrame({"id": np.repeat(people["id"], count), "start": starts, "x": x, "y": y})
    dated = {"histories": moves.reset_index(drop=True), "diagnosed": "diagnosed"}
    return partial(analyse_points, people, **dated, crs=27700, **_ONE)


def _levels(count: int, size: int, rng: np.random.Generator) -> list[str]:
    return [f"kind {k}" for k in rng.integers(count, size=size)]


def area_levels(count: int, rng: np.random.Generator) -> Study:
    areas = _districts(rng).assign(kind=_levels(count, _AREAS, rng))
    return partial(analyse_areas, areas, covariate="kind", **_ONE)


def people_levels(count: int, rng: np.random.Generator) -> Study:
    people = _people(rng).assign(kind=_levels(count, _PEOPLE, rng))
    return partial(analyse_points, people, covariate="kind", crs=27700, **_ONE)


USUAL = {
    area_vertices: 100,
    source_vertices: 500,
    sources: 3,
    outcomes: 1,
    outcomes_at_ten_sources: 1,
    matched_sets_with_sensitivity: 200,
    areas_of_bym2: 300,
    strata: 36,
    stays: 3,
    area_levels: 3,
    people_levels: 3,
}


def run(name: str, count: int) -> float:
    """The CPU seconds of one study of simulated data, with default options and every output."""
    study = next(each for each in USUAL if each.__name__ == name)(count, np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        study(radius="7.5km", seed=1, jobs=1, out=folder)
        return time.process_time() - began


def main() -> None:
    rows = []
    for study, usual in USUAL.items():
        _, gigabytes, said = in_new_process(_RUN.format(name=study.__name__, usual=usual))
        small, kilobytes, large = map(float, said.split())
        rows.append(
            {
                "Ten times the": study.__name__.replace("_", " "),
                "Usual": usual,
                "Usual, CPU s": small,
                "Times as long": large / small,
                "Times the memory": gigabytes / (kilobytes * 1024 / 1e9),
            }
        )
    table("On one core, without imports", rows)
