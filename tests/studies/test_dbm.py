from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from scipy import stats

from geosource import InputError, analyse_points, history_weights, map_dbm
from geosource.inputs.files import read_table
from geosource.inputs.records.histories import read_stays
from geosource.options.data import Weighting
from geosource.options.declaration import parsed
from geosource.prepare import residence
from geosource.space.crs import parse_crs
from tests.support import QUICK, SOURCE, command, results, shared, squares

MOVES = pd.DataFrame(
    {
        "PersID": "A",
        "From_date": [1980, 1990, 1997, 2003],
        "To_date": [1990, 1997, 2003, None],
        "x": [1.0, 2, 3, 4],
        "y": 1.0,
        "dose": [1, 1, 2, 0],
    }
)


def weighed(reader, stays=MOVES, cuts=(), **options):
    reader = replace(reader, crs=parse_crs("local:m"))
    given = {"lookback": "20y"} | options
    options = parsed(Weighting, {name: each for name, each in given.items() if each is not None})
    people = read_table(pd.DataFrame({"id": ["A"], "when": [2005]}), "", reader).with_ids("id")
    read = read_stays(read_table(stays.iloc[::-1], "", reader), people, "when", None, None, "dose")
    return residence.weigh(read.split_at(np.array(cuts)), options, options.scheme)


INCUBATION = stats.lognorm(np.log(1.71), scale=6.4)


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({}, [0.25, 0.35, 0.30, 0.10]),
        ({"weights": "diagnosis"}, [0, 0, 0, 1]),
        ({"weights": "diagnosis", "latency": "10y"}, [0, 1, 0, 0]),
        ({"weights": "equal", "lookback": "10y"}, [0, 1 / 3, 1 / 3, 1 / 3]),
        ({"weights": "dose"}, [0.25, 0.25, 0.5, 0]),
        ({"latency": "5y"}, [5 / 15, 7 / 15, 3 / 15, 0]),
        ({"lookback": None}, [0.4, 0.28, 0.24, 0.08]),
        *(
            (each, -np.diff(INCUBATION.cdf([20, 15, 8, 2, 0])) / INCUBATION.cdf(20))
            for each in (
                {"weights": INCUBATION},
                {
                    "weights": "incubation",
                    "incubation_median": "6.4y",
                    "incubation_dispersion": 1.71,
                },
            )
        ),
    ],
)
def test_weights_of_the_papers_example(reader, options, shares):
    assert weighed(reader, **options).share == pytest.approx(shares)


def test_gaps_overlaps_and_unknown_addresses_are_spread_and_reported(reader):
    weighing = weighed(reader, MOVES.assign(To_date=[1988, 2000, 2003, None], x=[1, 2, 3, None]))
    assert weighing.share == pytest.approx([3 / 16, 7 / 16, 6 / 16, 0])
    assert weighing.doubts == pytest.approx({"gaps": 0.1, "unlocated": 0.1, "overlaps": 0.15})


@pytest.mark.parametrize(
    ("change", "message"),
    [({"To_date": 1979}, "ends before it starts"), ({"From_date": "01/02/1970"}, "--date-order")],
)
def test_bad_histories_are_refused(reader, change, message):
    with pytest.raises(InputError, match=message):
        weighed(reader, MOVES.assign(**change))


def test_the_large_planted_source_is_found_and_na_is_a_person(tmp_path, visit):
    files = [
        shared("histories_pyjacqq/details.csv"),
        "--histories",
        shared("histories_pyjacqq/histories.csv"),
    ]
    options = (
        "--id ID --case is_case --diagnosed DOD --weights sojourn --crs local:m --simulations 199"
    )
    assert command("dbm", *files, *options.split(), "--seed", 1, "--out", tmp_path) == 0
    peak = results(tmp_path)["peak"]
    # The planted risk is level out to 40 units, where 95% of stays are cases'.
    assert np.hypot(peak["x"] + 75, peak["y"] + 75) < 40 and peak["p"] <= 0.01
    assert (
        gpd.read_file(tmp_path / "results.gpkg", layer="zones")
        .contains(shapely.Point(-75, -75))
        .any()
    )
    assert "NA" in set(gpd.read_file(tmp_path / "results.gpkg", layer="people")["id"])
    with rasterio.open(tmp_path / "risk.tif") as raster:
        assert raster.descriptions[:3] == ("score", "p_pointwise", "p_map")
        assert next(raster.sample([(peak["x"], peak["y"])]))[0] == pytest.approx(peak["score"])
    page = visit(tmp_path / "map.html")
    page.get_by_label("Score, diagnosis weights").check()
    assert "diagnosis" in page.inner_text(".gs-legend")


@pytest.mark.parametrize("kind", ["uniform", "points", "polygons", "raster"])
def test_every_kind_of_reference_finds_a_cluster(kind, tmp_path):
    rng, areas = np.random.default_rng(0), squares().assign(population=100)
    xy = np.vstack(
        [
            rng.uniform([394e3, 294e3], [406e3, 306e3], (150, 2)),
            rng.normal((402_500, 297_500), 400, (50, 2)),
        ]
    )
    grid = {
        "width": 12,
        "height": 12,
        "count": 1,
        "dtype": "int16",
        "crs": "EPSG:27700",
        "transform": rasterio.Affine(1000, 0, 394e3, 0, -1000, 306e3),
    }
    with rasterio.open(tmp_path / "people.tif", "w", **grid) as raster:
        raster.write(np.full((1, 12, 12), 100))
    reference = {
        "uniform": "uniform",
        "points": areas.set_geometry(areas.centroid),
        "polygons": areas,
        "raster": tmp_path / "people.tif",
    }[kind]
    peak = map_dbm(
        pd.DataFrame(xy, columns=["x", "y"]),
        crs="EPSG:27700",
        reference=reference,
        region=areas,
        simulations=99,
        seed=1,
    ).to_dict()["peak"]
    assert np.hypot(peak["x"] - 402_500, peak["y"] - 297_500) < 700 and peak["p"] == 0.01


def test_points_weigh_exposure_over_the_time_that_a_source_operated():
    rng, size = np.random.default_rng(0), 1500
    xy = rng.normal(0, 2000, (size, 2, 2))
    kernel = np.exp(-np.sum(xy**2, axis=2) / 1500**2)
    is_case = rng.random(size) > 1 / (1 + 0.2 * (1 + 20 * kernel @ [0.25, 0.1]))
    people = pd.DataFrame({"id": range(size + 1), "case": [*is_case, True], "when": 2010})
    stays = pd.DataFrame((xy + SOURCE).reshape(-1, 2), columns=["x", "y"]).assign(
        id=np.arange(2 * size) // 2, start=[1990, 2000] * size
    )
    result = analyse_points(
        people,
        histories=stays,
        diagnosed="when",
        crs="EPSG:27700",
        source=SOURCE,
        opened="1995",
        closed="2002",
        **QUICK,
    )
    fit = result.to_dict()["fit"]
    rho, alpha, beta = (each["estimate"] for each in fit["parameters"].values())
    odds = rho * (1 + alpha * np.exp(-np.sum(xy**2, axis=2) / beta**2) @ [0.25, 0.1])
    assert fit["log_likelihood"] == pytest.approx(
        stats.bernoulli.logpmf(is_case, odds / (1 + odds)).sum()
    )
    alpha = fit["parameters"]["alpha"]
    assert fit["p"] <= 0.05 and 0 < alpha["lower"] < alpha["estimate"] <= alpha["upper"]
    assert result.excluded["reason"].tolist() == ["no usable address"]


def test_a_stay_with_no_end_shares_its_weight_when_a_source_opens_during_it(reader):
    shares = weighed(reader, cuts=[2004.0], weights="equal").share
    assert shares == pytest.approx([0.25, 0.25, 0.25, 0.125, 0.125])


@pytest.mark.parametrize(
    ("dates", "options", "by_address"),
    [
        ([(1980, 2000), (2000, 2000), (2000, None)], {"weights": "diagnosis"}, [0, 0, 1]),
        ([(1980, 2006), (1990, 1991)], {}, [0.95, 0.05]),
        ([(1980, 2006), (1990, 1991)], {"weights": "diagnosis"}, [1, 0]),
        ([(1985, 2005), (1990, 2000), (1992, 1994)], {}, [0.5, 0.4, 0.1]),
        ([(1985, 2005), (1990, 2000), (1992, 1994)], {"weights": "equal"}, [1 / 3] * 3),
        ([(1985, 1994), (1995, 1995), (1996, 1997), (1998, 2005)], {}, [0.5, 0.05, 0.1, 0.35]),
    ],
)
def test_stays_that_share_a_start_nest_or_give_only_years(reader, dates, options, by_address):
    stays = pd.DataFrame(dates, columns=["From_date", "To_date"])
    stays = stays.assign(PersID="A", x=stays.index + 1.0, y=1.0)
    reader = replace(reader, crs=parse_crs("local:m"))
    options = parsed(Weighting, {"lookback": "20y"} | options)
    people = read_table(pd.DataFrame({"id": ["A"], "dx_date": [2005]}), "", reader).with_ids("id")
    read = read_stays(read_table(stays, "", reader), people, None, None, None, None)
    weighing = residence.weigh(read, options, options.scheme)
    assert np.bincount(read.xy[:, 0].astype(int) - 1, weighing.share) == pytest.approx(by_address)
    assert weighing.doubts["gaps"] == 0


def test_heights_are_not_flattened_in_silence():
    xyz = np.random.default_rng(0).uniform(0, 1000, (40, 3))
    table = pd.DataFrame(xyz, columns=["x", "y", "z"]).assign(case=np.arange(40) % 2)
    layer = gpd.GeoDataFrame(table[["case"]], geometry=shapely.points(xyz))
    for people, has_heights in [(table, True), (layer, True), (table.drop(columns="z"), False)]:
        result = map_dbm(people, crs="local:m", simulations=1, cell_size="200m", jobs=1)
        assert any("heights" in each for each in result.warnings) == has_heights


def test_a_study_lists_each_stay_with_the_weight_that_history_weights_gives():
    rng = np.random.default_rng(0)
    people = pd.DataFrame({"id": range(30), "case": np.arange(30) % 2, "diagnosed": 2010})
    moved = rng.integers(1991, 2010, 30)
    stays = pd.DataFrame(rng.uniform(0, 1000, (60, 2)), columns=["x", "y"]).assign(
        id=np.tile(people["id"], 2), start_year=np.append(moved, np.full(30, 1980))
    )
    options = {"histories": stays, "crs": "local:m", "lookback": "20y", "simulations": 1, "jobs": 1}
    truth = np.append(2010 - moved, moved - 1990) / 20
    assert history_weights(stays, people, lookback="20y").to_numpy() == pytest.approx(truth)
    for result in (
        map_dbm(people, cell_size="200m", **options),
        analyse_points(people, source=(500, 500), bootstrap=0, **options),
    ):
        assert result.stays["row"].tolist() == list(range(1, 61))
        assert result.stays["weight"].to_numpy() == pytest.approx(truth)
