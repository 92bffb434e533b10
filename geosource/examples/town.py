"""A simulated coastal town with an incinerator. No place, person or case in it is real."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

CRS = "EPSG:27700"
ORIGIN = np.array([600_000.0, 560_000.0])  # open sea, so that no real town is implied
INCINERATOR = ORIGIN + np.array([-1_300.0, 900.0])
ALPHA, BETA = 2.5, 1_100.0  # the planted Gaussian curve
DEPRIVATION_EFFECT = 0.05
_DISTRICTS = 190
# Where people live: middle x and y, spread (all in km from the origin), and share.
_SETTLEMENTS = np.array(
    [
        [-1.6, 0.0, 1.5, 0.46],
        [-1.2, 4.6, 0.8, 0.10],
        [-5.8, 1.9, 0.7, 0.09],
        [-3.6, -4.4, 0.8, 0.10],
        [-8.6, -2.8, 0.5, 0.04],
        [-4.0, 0.0, 5.5, 0.21],
    ]
)


@dataclass(frozen=True)
class Town:
    """Districts, and the spots within them where people live."""

    districts: gpd.GeoDataFrame  # district, deprivation, population
    spots: np.ndarray  # (n, 2)
    district_of: np.ndarray
    people: np.ndarray  # at each spot

    def risk(self) -> np.ndarray:
        """Relative risk at each spot, from the incinerator and from deprivation."""
        deprivation = self.districts["deprivation"].to_numpy()[self.district_of]
        return planted_curve(self.spots) * np.exp(DEPRIVATION_EFFECT * deprivation)


def planted_curve(xy: np.ndarray) -> np.ndarray:
    """The incinerator's true effect."""
    return 1 + ALPHA * np.exp(-((np.linalg.norm(xy - INCINERATOR, axis=1) / BETA) ** 2))


def incinerator() -> gpd.GeoDataFrame:
    """The source, as a layer."""
    return gpd.GeoDataFrame(
        {"name": ["Harbour incinerator"]}, geometry=[shapely.Point(INCINERATOR)], crs=CRS
    )


def _land() -> shapely.Polygon:
    """A borough whose eastern edge is a coast with an estuary."""
    y = np.linspace(-10, 10, 400)
    bays = 0.5 * np.sin(y * 0.7 + 1) + 0.18 * np.sin(y * 2.3) + 0.06 * np.sin(y * 7.1)
    coast = 1.1 - 0.12 * y + bays - 1.9 * np.exp(-(((y - 1.9) / 0.4) ** 2))
    shore = shapely.Polygon([*zip(coast, y), (-15, 10), (-15, -10)])
    turn = np.linspace(0, 2 * np.pi, 200)
    reach = 8.6 + 0.5 * np.sin(3 * turn) + 0.25 * np.sin(7 * turn + 1)
    borough = shapely.Polygon(np.column_stack([reach * np.cos(turn) - 2.2, reach * np.sin(turn)]))
    return shapely.transform(shore & borough, lambda km: ORIGIN + 1000 * km)


def _settle(rng: np.random.Generator, land: shapely.Polygon, count: int) -> np.ndarray:
    places = _SETTLEMENTS[rng.choice(len(_SETTLEMENTS), 4 * count, p=_SETTLEMENTS[:, 3])]
    xy = ORIGIN + 1000 * rng.normal(places[:, :2], places[:, 2:3])
    return xy[shapely.contains_xy(land.buffer(-30), *xy.T)][:count].round()


def _wander(xy: np.ndarray) -> np.ndarray:
    """Bend straight borders as streams and lanes would. Neighbours bend alike, so no gap opens."""
    x, y = (xy - ORIGIN).T
    east = 70 * np.sin(y / 310 + np.sin(x / 530)) + 18 * np.sin(y / 83 + x / 190)
    north = 70 * np.sin(x / 370 + np.sin(y / 470)) + 18 * np.sin(x / 97 - y / 170)
    return xy + np.column_stack([east, north])


def _borders(spots: np.ndarray, land: shapely.Polygon) -> np.ndarray:
    """Districts of roughly equal population: small in town and large in the country."""
    seeds = spots[:_DISTRICTS].copy()
    for _ in range(4):
        nearest = np.linalg.norm(spots[:, None] - seeds, axis=2).argmin(axis=1)
        seeds = np.array([spots[nearest == each].mean(axis=0) for each in np.unique(nearest)])
    seeds = seeds[np.lexsort((seeds[:, 0], -seeds[:, 1] // 1500))]
    cells = shapely.get_parts(
        shapely.voronoi_polygons(
            shapely.multipoints(seeds), extend_to=land.buffer(2000), ordered=True
        )
    )
    bent = shapely.transform(shapely.segmentize(cells, 110), _wander)
    return shapely.set_precision(shapely.intersection(bent, land), 1.0)


def build_town(seed: int = 1) -> Town:
    """The town that a seed gives."""
    rng = np.random.default_rng(seed)
    land = _land()
    spots = _settle(rng, land, 3_000)
    borders = _borders(spots, land)
    district_of = shapely.STRtree(borders).nearest(shapely.points(spots))
    people = rng.integers(25, 70, len(spots))
    from_docks = shapely.distance(shapely.centroid(borders), shapely.Point(ORIGIN))
    deprivation = 3.5 * np.exp(-from_docks / 2500) + rng.normal(0, 1.8, len(borders))
    columns = {
        "district": [f"D{number:03}" for number in range(1, len(borders) + 1)],
        "population": np.bincount(district_of, people, len(borders)).astype(int),
        "deprivation": (deprivation - deprivation.mean()).round(2),
    }
    return Town(gpd.GeoDataFrame(columns, geometry=borders, crs=CRS), spots, district_of, people)
