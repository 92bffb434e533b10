"""Sources put at random on real maps: how often they give evidence, and what placebos cost."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd

from benchmarks.deciding import decide
from benchmarks.harness import data_file, table
from benchmarks.worlds import Study, excess, height_for_power
from geosource import InputError
from geosource.engines.records import LEVEL
from geosource.inference import placebos
from geosource.inference.decision import Decision

SHAMS = 400
PLANTED = 20


@dataclass(frozen=True)
class RealMap:
    """Counts or people, with x and y in kilometres, and some radii that suit them."""

    frame: pd.DataFrame
    radii: tuple[float, ...]

    def shams(self, rng: np.random.Generator) -> Iterator[Study]:
        """A source at every area's centre or every home, with each radius, in random order."""
        places = itertools.product(self.frame[["x", "y"]].to_numpy().tolist(), self.radii)
        for xy, radius in rng.permutation(np.array(list(places), object)):
            yield {
                "data": self.frame,
                "crs": "local:km",
                "source": tuple(xy),
                "radius": f"{radius}km",
            }

    def shams_as_people_live(self, rng: np.random.Generator) -> Iterator[Study]:
        """Sources at areas' centres, drawn in proportion to their expected cases."""
        chances = self.frame["expected"] / self.frame["expected"].sum()
        while True:
            xy = self.frame[["x", "y"]].iloc[rng.choice(len(chances), p=chances)].tolist()
            radius = f"{rng.choice(self.radii)}km"
            yield {"data": self.frame, "crs": "local:km", "source": tuple(xy), "radius": radius}

    def planted(self, study: Study, rng: np.random.Generator) -> Study:
        """A sham with a real middling excess, which its own score test would find 99 times in 100."""
        frame = self.frame.copy()
        distance = np.hypot(*(frame[["x", "y"]] - study["source"]).to_numpy().T)
        distance /= float(study["radius"].removesuffix("km"))
        shape = excess("middling", distance)
        inside = distance <= 1
        if "case" in frame:
            share = frame["case"].mean()
            information = np.full(inside.sum(), share * (1 - share))
            odds = share * shape * height_for_power(shape[inside], information, 0.99)
            frame["case"] |= rng.random(len(frame)) < odds / (1 + odds)
        else:
            expected = frame["expected"].to_numpy()
            alpha = min(height_for_power(shape[inside], expected[inside], 0.99), 100)
            frame["observed"] += rng.poisson(expected * alpha * shape)
        return study | {"data": frame}


def _counts(areas: gpd.GeoDataFrame, observed: pd.Series, expected: pd.Series) -> pd.DataFrame:
    centres = areas.make_valid().centroid
    columns = {"observed": observed, "expected": expected}
    return pd.DataFrame({"x": centres.x / 1000, "y": centres.y / 1000} | columns)


def new_york() -> RealMap:
    tracts = gpd.read_file(data_file("ny8/NY8_utm18.shp"))
    expected = tracts["POP8"] * tracts["Cases"].sum() / tracts["POP8"].sum()
    return RealMap(_counts(tracts, tracts["Cases"], expected), (10, 15, 20))


def pennsylvania() -> RealMap:
    counties = gpd.read_file(data_file("pennlc/counties.gpkg")).set_index("county").to_crs(32618)
    strata = pd.read_csv(data_file("pennlc/strata.csv"), dtype={"age": str})
    totals = strata.groupby(["race", "gender", "age"])[["cases", "population"]].transform("sum")
    strata["expected"] = strata["population"] * totals["cases"] / totals["population"]
    sums = strata.groupby("county")[["cases", "expected"]].sum()
    frame = _counts(counties, sums["cases"], sums["expected"])
    return RealMap(frame.reset_index(drop=True), (80, 110, 150))


def scotland() -> RealMap:
    districts = gpd.read_file(data_file("scotland/scotland.gpkg"))
    return RealMap(_counts(districts, districts["observed"], districts["expected"]), (50, 75, 100))


def derbyshire() -> RealMap:
    """Its coordinates have no unit. Here the map is ten kilometres wide."""
    homes = gpd.read_file(data_file("asthma/spasthma.shp"))
    places = {"x": 10 * homes.geometry.x, "y": 10 * homes.geometry.y}
    return RealMap(pd.DataFrame(places | {"case": homes["Asthma"] == "case"}), (1.5, 2, 3))


MAPS = {"New York": new_york, "Pennsylvania": pennsylvania, "Derbyshire asthma": derbyshire}


def decisions(studies: Iterable[Study], most: int) -> list[Decision]:
    """Of sources that can be tested."""

    def every() -> Iterator[Decision]:
        for seed, study in enumerate(studies):
            with suppress(InputError):  # no case lives within the radius
                yield decide(study, seed, simulations=399)

    return list(itertools.islice((each for each in every() if each and np.isfinite(each.p)), most))


def planted(real: RealMap, most: int) -> list[Decision]:
    rng = np.random.default_rng(1)
    return decisions((real.planted(study, rng) for study in real.shams(rng)), most)


def shams(real: RealMap, most: int, *, as_people_live: bool = False) -> list[Decision]:
    """The sources share one map, so an area's test as a placebo is made only once."""
    test = placebos.placebo_at
    known = {}

    def remembered(everyone, rings, place, replicator, rival):
        if everyone.design == "people":  # too many homes to meet one again
            return test(everyone, rings, place, replicator, rival)
        if (rings.radius, place) not in known:
            known[rings.radius, place] = test(everyone, rings, place, replicator)
        return known[rings.radius, place]

    with mock.patch.object(placebos, "placebo_at", remembered):
        sources = real.shams_as_people_live if as_people_live else real.shams
        return decisions(sources(np.random.default_rng(0)), most)


def shares(found: list[Decision]) -> dict[str, str]:
    hits = {
        "Small p": [each.p <= LEVEL for each in found],
        "Evidence": [each.verdict.finding == "evidence" for each in found],
    }
    return {"Sources": str(len(found))} | {
        title: f"{np.mean(each):.1%}" for title, each in hits.items()
    }


def main() -> None:
    real = {name: read() for name, read in MAPS.items()}
    rows = [{"Map": name} | shares(shams(each, SHAMS)) for name, each in real.items()]
    table("Sham sources", rows)
    small = {"Pennsylvania": real["Pennsylvania"], "Scotland": scotland()}
    rows = [
        {"Map": name} | shares(shams(each, 500, as_people_live=True))
        for name, each in small.items()
    ]
    table("Sham sources, put as people live on maps of few areas", rows)
    rows = [{"Map": name} | shares(planted(each, PLANTED)) for name, each in real.items()]
    table(f"{PLANTED} sources with a planted excess", rows)
