"""A simulated coastal town with an incinerator, and its county. No place, person or case is real."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

CRS = "EPSG:27700"
ORIGIN = np.array([600_000.0, 560_000.0])  # open sea, so that no real town is implied
INCINERATOR = ORIGIN + np.array([-1_300.0, 900.0])
ALPHA = 2.5  # the height of the planted Gaussian curve
BETA = 1_100.0  # its reach in metres, in the town alone
COUNTY_BETA = 1_800.0  # far enough to raise the total within 7.5 km as well
DEPRIVATION_EFFECT = 0.05
# Where people live: middle x and y, spread (all in km from the origin), and share.
_TOWN_SETTLEMENTS = np.array(
    [
        [-1.6, 0.0, 1.5, 0.46],
        [-1.2, 4.6, 0.8, 0.10],
        [-5.8, 1.9, 0.7, 0.09],
        [-3.6, -4.4, 0.8, 0.10],
        [-8.6, -2.8, 0.5, 0.04],
        [-4.0, 0.0, 5.5, 0.21],
    ]
)
_INLAND_SETTLEMENTS = np.array(
    [
        [-14.5, 5.0, 1.6, 0.24],
        [-12.5, -7.5, 1.4, 0.20],
        [-4.0, 12.0, 1.2, 0.14],
        [-1.0, -11.5, 1.0, 0.10],
        [-18.5, -2.0, 0.8, 0.07],
        [-13.0, 0.0, 8.0, 0.25],
    ]
)
_SPOTS_IN_A_DISTRICT = 3_000 / 190


@dataclass(frozen=True)
class Town:
    """Districts, and the spots within them where people live."""

    districts: gpd.GeoDataFrame  # district, deprivation, population
    spots: np.ndarray  # (n, 2)
    district_of: np.ndarray
    people: np.ndarray  # at each spot
    beta: float  # the reach of the planted curve

    def planted_curve(self) -> np.ndarray:
        """The incinerator's true effect at each spot."""
        metres = np.linalg.norm(self.spots - INCINERATOR, axis=1)
        return 1 + ALPHA * np.exp(-((metres / self.beta) ** 2))

    def risk(self) -> np.ndarray:
        """Relative risk at each spot, from the incinerator and from deprivation."""
        deprivation = self.districts["deprivation"].to_numpy()[self.district_of]
        return self.planted_curve() * np.exp(DEPRIVATION_EFFECT * deprivation)


def incinerator() -> gpd.GeoDataFrame:
    """The source, as a layer."""
    return gpd.GeoDataFrame(
        {"name": ["Harbour incinerator"]}, geometry=[shapely.Point(INCINERATOR)], crs=CRS
    )


def _land(middle: float, reach: float) -> shapely.Polygon:
    """Land whose eastern edge is a coast with an estuary. Its middle's x and its reach are in km."""
    span = np.ceil(reach + 1)
    y = np.linspace(-span, span, int(40 * span))
    bays = 0.5 * np.sin(y * 0.7 + 1) + 0.18 * np.sin(y * 2.3) + 0.06 * np.sin(y * 7.1)
    coast = 1.1 - 0.12 * y + bays - 1.9 * np.exp(-(((y - 1.9) / 0.4) ** 2))
    shore = shapely.Polygon([*zip(coast, y), (-3 * span, span), (-3 * span, -span)])
    turn = np.linspace(0, 2 * np.pi, 200)
    radius = reach + 0.5 * np.sin(3 * turn) + 0.25 * np.sin(7 * turn + 1)
    border = shapely.Polygon(
        np.column_stack([radius * np.cos(turn) + middle, radius * np.sin(turn)])
    )
    return shapely.transform(shore & border, lambda km: ORIGIN + 1000 * km)


def _settle(
    rng: np.random.Generator, land: shapely.Polygon, settlements: np.ndarray, count: int
) -> np.ndarray:
    places = settlements[rng.choice(len(settlements), 4 * count, p=settlements[:, 3])]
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
    seeds = spots[: round(len(spots) / _SPOTS_IN_A_DISTRICT)].copy()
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
    land = _land(middle=-2.2, reach=8.6)
    return _divide(rng, land, _settle(rng, land, _TOWN_SETTLEMENTS, 3_000), BETA)


def build_county(seed: int = 1) -> Town:
    """The town among its neighbours, which give a study its rates and other places to compare."""
    rng = np.random.default_rng(seed)
    land = _land(middle=-7.0, reach=15.0)
    in_town = _settle(rng, land, _TOWN_SETTLEMENTS, 2_400)
    inland = _settle(rng, land, _INLAND_SETTLEMENTS, 4_000)
    return _divide(rng, land, rng.permutation(np.vstack([in_town, inland])), COUNTY_BETA)


def _divide(
    rng: np.random.Generator, land: shapely.Polygon, spots: np.ndarray, beta: float
) -> Town:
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
    districts = gpd.GeoDataFrame(columns, geometry=borders, crs=CRS)
    return Town(districts, spots, district_of, people, beta)
