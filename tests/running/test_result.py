"""What a caller can do with a result: fresh, pickled, or loaded from its folder."""

import json
import pickle
import shutil
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import rasterio
import shapely
from libpysal.graph import Graph
from matplotlib.figure import Figure
from scipy import stats

import geosource
from geosource import GeosourceWarning, InputError, Result, analyse_areas, load
from geosource.engines.likelihood.curves import CURVES
from geosource.examples.brain import simulate_tumours
from tests.support import QUICK, SOURCE, command, squares

SITE = {"source": SOURCE, "radius": "5km"}
FEWEST = {"simulations": 9, "bootstrap": 0, "seed": 1, "jobs": 1}
DISTANCES = np.array([0.0, 45, 60, 100, 700, 1500, 2500, 4000, 9000])
FORMATS = Path(__file__).parents[1] / "formats"


def people(size=400):
    rng = np.random.default_rng(0)
    xy = rng.uniform(-4000, 4000, (size, 2))
    odds = 0.3 * (1 + 8 * np.exp(-(xy**2).sum(axis=1) / 1500**2))
    frame = {"case": (rng.random(size) < odds / (1 + odds)).astype(int)}
    return gpd.GeoDataFrame(frame, geometry=shapely.points(xy + SOURCE), crs=27700)


@cache
def study(name):
    if name == "areas":
        return analyse_areas(squares(8), **SITE, **QUICK, covariate="poverty")
    if name == "points":
        return geosource.analyse_points(people(), **SITE, **QUICK)
    if name == "dbm":
        return geosource.map_dbm(people(), simulations=19, cell_size="400m", seed=1, jobs=1)
    if name == "bayes":
        options = {"effects": "bym2", "draws": 100, "quick": True, "seed": 1, "jobs": 1}
        return geosource.fit_bayes(squares(6), **SITE, **options)
    if name == "power":
        return geosource.estimate_power(squares(6), **SITE, simulations=99, seed=1, jobs=1)
    tumours = simulate_tumours(np.random.default_rng(0))
    ears = {"left_ear": (-85, 0, 0), "right_ear": (85, 0, 0)}
    return geosource.analyse_brain(tumours, **ears, covariate="call_time", **FEWEST)


@pytest.mark.parametrize("name", ["areas", "points", "dbm", "bayes", "brain", "power"])
def test_a_result_is_the_same_pickled_or_saved_and_loaded(name, tmp_path):
    result = study(name)
    unpickled = pickle.loads(pickle.dumps(result))
    saved = load(unpickled.save(tmp_path / "out", write="json,gpkg,raster"))
    assert set(result.tables) <= set(Result.__annotations__)
    for other in (unpickled, saved, pickle.loads(pickle.dumps(saved))):
        assert other.to_dict() == result.to_dict() and other.summary() == result.summary()
        assert (other.finding, other.p) == (result.to_dict().get("finding"), result.p)
        for table, frame in result.tables.items():
            if len(frame) and table != "excluded":
                theirs = other.table(table).select_dtypes(float)
                ours = frame.select_dtypes(float)[theirs.columns]
                assert len(theirs) == len(ours)
                assert theirs.sum().tolist() == pytest.approx(ours.sum().tolist())
        if name != "power":
            assert other.surface().equals(result.surface())
            assert other.surface().attrs.get("crs") == result.surface().attrs.get("crs")
        if name not in ("dbm", "power"):
            assert other.predict(DISTANCES) == pytest.approx(result.predict(DISTANCES))
    assert (result.p is None) == (name == "power") or name == "bayes"


@pytest.mark.parametrize(("alpha", "level", "answer"), [(6, 1, "gradient"), (0, 4, "excess")])
def test_p_is_that_of_the_answer_that_gave_the_finding(alpha, level, answer):
    areas = squares(8, alpha=alpha, mean=20)
    areas["expected"] /= level
    if alpha == 0:
        areas["observed"] = (level * areas["expected"]).round()
    result = analyse_areas(areas, **SITE, **QUICK)
    numbers = result.to_dict()
    assert result.finding == numbers[answer]["finding"] != "no_evidence"
    assert result.p == numbers[answer]["p_adjusted"]
    assert numbers["excess"]["p_adjusted"] != numbers["gradient"]["p_adjusted"]


@pytest.mark.parametrize("name", ["areas", "points", "dbm", "bayes", "brain", "power"])
def test_every_figure_has_a_name_and_draws_on_the_callers_axes(name):
    result = study(name)
    assert len(result.figures) > 1 and not any(each.startswith("figure") for each in result.figures)
    for each in result.figures:
        figure = Figure(figsize=(9, 5))
        left, right = figure.subplots(1, 2)
        assert result.plot(each, ax=right) is right
        assert any(axes.has_data() for axes in figure.axes) and not left.has_data()
        assert all(axes.get_position().x0 > 0.5 for axes in figure.axes[1:])
        assert figure.get_size_inches().tolist() == [9, 5]


def test_saved_figures_keep_their_names(tmp_path):
    result = study("power")
    saved = load(result.save(tmp_path / "out", write="json,report") / "results.json")
    assert list(saved.figures) == list(result.figures)
    assert saved.figures["by_radius"].axes[0].images and saved.plot(0).axes[0].images
    with pytest.raises(InputError, match="by_radius"):
        result.plot("by_radios")
    with pytest.raises(InputError, match="no raster"):
        saved.surface()


@pytest.mark.parametrize("curve", CURVES)
def test_each_curve_predicts_what_was_fitted_also_when_loaded(curve, tmp_path):
    areas = squares(8)
    result = analyse_areas(areas, **SITE, **FEWEST, curve=curve)
    fit = result.to_dict()["sites"][0]["fit"]
    inside = result.areas.dropna(subset="distance")
    risk = result.predict(inside["distance"])
    means = fit["parameters"]["rho"]["estimate"] * inside["expected"] * risk
    assert stats.poisson.logpmf(inside["observed"], means).sum() == pytest.approx(
        fit["log_likelihood"]
    )
    saved = load(result.save(tmp_path / "out", write="json"))
    pd.testing.assert_series_equal(saved.predict(inside["distance"]), risk)


def test_curves_are_found_by_source_and_outcome(tmp_path):
    areas = squares(14).assign(flat=squares(14, alpha=0)["observed"])
    sources = gpd.GeoDataFrame(
        {"name": ["Mill", "Tip"]}, geometry=shapely.points([SOURCE, (396_000, 296_000)]), crs=27700
    )
    options = {"sources": sources, "radius": "4km", **FEWEST}
    several = analyse_areas(
        areas, observed=["observed", "flat"], expected=["expected"] * 2, **options
    )
    second = several.to_dict()["outcomes"][1]
    for fit, choice in [
        (several.to_dict()["pooled"]["fit"], {}),
        (second["sites"][0]["fit"], {"outcome": "flat", "source": "Mill"}),
    ]:
        assert several.predict(0, **choice) == pytest.approx(
            1 + fit["parameters"]["alpha"]["estimate"]
        )
    separate = analyse_areas(areas, parameters="separate", **options)
    saved = load(separate.save(tmp_path / "out", write="json"))
    for name in sources["name"]:
        alpha = separate.to_dict()["joint_fit"]["parameters"][f"alpha[{name}]"]["estimate"]
        for result in (separate, saved):
            assert result.predict(["0.001mm"], source=name)[0] == pytest.approx(1 + alpha)
    for result, choice in [(separate, {}), (several, {"source": "Mil"})]:
        with pytest.raises(InputError, match="Choose from 'Mill', 'Tip'"):
            result.predict(0, **choice)
    with pytest.raises(InputError, match="fits no curve"):
        study("dbm").predict(0)


def test_a_surface_has_the_rasters_values_places_and_crs(tmp_path):
    result = study("dbm")
    surface = result.surface("p_map")
    assert pyproj.CRS(surface["spatial_ref"].attrs["crs_wkt"]).to_epsg() == 27700
    peak = result.to_dict()["peak"]
    assert surface.sel(x=peak["x"], y=peak["y"], method="nearest", tolerance=0.01) == pytest.approx(
        peak["p"]
    )
    with rasterio.open(result.save(tmp_path / "out", write="raster") / "risk.tif") as raster:
        assert np.array_equal(raster.read(3), surface, equal_nan=True)
    peak = study("brain").to_dict()["peak"]
    volume = study("brain").surface("dbm_score")
    assert volume.sel({axis: peak[axis] for axis in "xyz"}) == pytest.approx(peak["score"])
    with pytest.raises(InputError, match="Choose from score, p_pointwise"):
        result.surface("risk")


INDEXES = {
    "none": lambda frame: frame,
    "filtered": lambda frame: frame[frame["expected"] > 4],
    "named text": lambda frame: frame.set_axis(pd.Index(frame.index.map("T{}".format), name="KEY")),
    "named numbers": lambda frame: frame.set_axis(pd.Index(frame.index[::-1] + 1, name="GEOID")),
    "unnamed text": lambda frame: frame.set_axis(frame.index.map("T{}".format)),
    "two levels": lambda frame: frame.set_index([frame.index // 6, frame.index % 6]),
    "beside ids": lambda frame: frame.assign(id=frame.index + 7).rename_axis("tract"),
}


@pytest.mark.parametrize("kind", INDEXES)
def test_results_and_neighbours_have_the_callers_index(kind, tmp_path):
    areas = INDEXES[kind](squares(6).drop(columns="id"))
    result = analyse_areas(areas, **SITE, **FEWEST, neighbours="rook")
    saved = load(result.save(tmp_path / "out", write="json,gpkg"))
    for table in (result.areas, result.tables["areas"], saved.areas):
        pd.testing.assert_index_equal(table.index, areas.index)
        assert (table["expected"] == areas["expected"]).all()
    assert result.table("areas", index="id").index.map(type).unique().tolist() == [str]
    graph = result.neighbours
    assert graph.unique_ids.tolist() == areas.index.tolist()
    theirs = Graph.build_contiguity(areas.reset_index(drop=True), rook=True)
    assert (graph.sparse != theirs.sparse).nnz == 0


def test_ids_from_a_column_stay_text_and_the_index_can_be_asked_for():
    areas = squares(6).assign(id=range(100, 136))[::-1]
    result = analyse_areas(areas, **SITE, **FEWEST)
    assert result.areas.loc["100", "expected"] == areas.loc[0, "expected"]
    assert result.table("areas", index="input")["expected"].equals(areas["expected"])
    sample = people()
    joined = sample.join(study("points").people.add_suffix("_used"), how="inner")
    assert len(joined) > 300 and joined.geom_equals_exact(joined["geometry_used"], 0.01).all()


def test_a_study_with_the_users_graph_repeats_from_its_folder(tmp_path):
    areas = squares(6)
    graph = Graph.build_knn(areas.centroid, 3)
    result = analyse_areas(areas, **SITE, **FEWEST, neighbours=graph)
    symmetric = (graph.sparse + graph.sparse.T).sign()
    assert (result.neighbours.sparse != symmetric).nnz == 0
    again = geosource.run_study(result.save(tmp_path / "out", write="json"))
    assert again.neighbours.equals(result.neighbours)
    assert again.to_dict()["sites"][0]["moran"] == result.to_dict()["sites"][0]["moran"]
    assert study("bayes").neighbours.n == 36 and study("points").neighbours is None


@pytest.mark.parametrize(
    "folder", sorted(path.parent for path in FORMATS.glob("*/*/results.json")), ids=str
)
def test_results_of_every_format_load(folder):
    saved = load(folder)
    numbers = json.loads((folder / "results.json").read_text("utf-8"))
    assert saved.to_dict() == numbers and saved.finding == numbers.get("finding")
    assert saved.summary() and (saved.p is None) == (numbers["analysis"] in ("bayes", "power"))
    if numbers["analysis"] == "points":
        assert saved.predict(0) == pytest.approx(
            1 + numbers["fit"]["parameters"]["alpha"]["estimate"]
        )


def test_folders_that_cannot_be_loaded_say_why(tmp_path):
    with pytest.raises(InputError, match=r"holds no results\.json"):
        load(tmp_path)
    for text, message in {
        "[": "cannot be read",
        "{}": "cannot be read",
        '{"format": 99, "analysis": "areas", "warnings": []}': "Upgrade",
    }.items():
        (tmp_path / "results.json").write_text(text)
        with pytest.raises(InputError, match=message):
            load(tmp_path)
    shutil.copy(FORMATS / "2/areas/results.json", tmp_path)
    (tmp_path / "results.gpkg").write_text("cut short")
    with pytest.raises(InputError, match=r"results\.gpkg cannot be read"):
        load(tmp_path).table("areas")


def test_python_hears_of_keywords_and_the_command_line_of_flags(tmp_path, capsys):
    areas = squares(6)
    with pytest.raises(InputError, match=r"^`cell_size` is '5'"):
        analyse_areas(areas, **SITE, cell_size="5")
    with pytest.raises(InputError, match="overwrite=True"):
        study("power").save(study("power").save(tmp_path / "out", write="json"))
    with pytest.warns(GeosourceWarning, match="No `radius` was given") as caught:
        analyse_areas(areas, sources=gpd.GeoSeries([shapely.Point(SOURCE)], crs=27700), **FEWEST)
    assert caught[0].filename == __file__
    areas.to_file(tmp_path / "areas.gpkg")
    assert command("areas", tmp_path / "areas.gpkg", "--cell-size", "5") == 2
    assert "--cell-size is '5'" in capsys.readouterr().err
