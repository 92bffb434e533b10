"""The user's own columns come back with the areas, name them on the map, and are never published."""

import datetime
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from geosource import analyse_areas
from geosource.describe.layers import joined_layer
from tests.support import QUICK, SOURCE, coast

OPTIONS = {"source": SOURCE, "radius": "4km", **QUICK}


@pytest.fixture(scope="module")
def given():
    areas = coast().drop(columns="id").reset_index(drop=True)
    numbers = np.arange(len(areas))
    areas.loc[30, ["observed", "expected"]] = 0
    return areas.assign(
        AREAKEY=[f"036007{number:05}" for number in numbers],
        COUNTY_NAME=np.where(numbers < 40, "Broome", "Tioga"),
        AREANAME=["NA" if number == 0 else f"Hamlet {number // 2}" for number in numbers],
        Distance=-numbers,
        fid=7,
        surveyed=datetime.date(2020, 1, 2),
        tags=[["a", number] for number in numbers],
        band=pd.cut(numbers, 3),
    )


@pytest.fixture(scope="module")
def result(given):
    return analyse_areas(given, release=True, **OPTIONS)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("own"), write="gpkg,map,public")


def test_the_areas_join_back_on_the_users_own_key(given, folder):
    stored = gpd.read_file(folder / "results.gpkg", layer="areas")
    both = given.merge(stored, on="AREAKEY", suffixes=("", "_stored"))
    assert len(both) == len(given) - 1
    assert (both["observed"] == both["observed_stored"]).all()
    assert (both["AREANAME"] == both["AREANAME_stored"]).all()
    assert (both["Distance"] == both["input_Distance"]).all() and (both["distance"] > 0).any()
    assert "input_observed" not in stored and set(stored["fid_"]) == {7}


def test_none_is_published_even_on_release(folder):
    for path in (folder / "public").iterdir():
        content = path.read_bytes()
        assert not any(word in content for word in (b"Hamlet", b"Broome", b"036007000", b"AREAKEY"))


def test_popups_name_areas_and_say_why_one_was_left_out(given, result, folder, visit):
    page = visit(folder / "map.html")
    page.evaluate("void map_study.setZoom(map_study.getZoom() - 1, {animate: false})")
    middles = given.centroid.to_crs(4326)

    def pointed_at(row):
        at = page.evaluate(
            f"map_study.latLngToContainerPoint([{middles[row].y}, {middles[row].x}])"
        )
        page.mouse.move(0, 0)
        page.wait_for_selector(".leaflet-tooltip", state="detached")
        page.hover(".folium-map", position=at)
        return page.inner_text(".leaflet-tooltip")

    assert pointed_at(9).startswith("Hamlet 4\nAREAKEY: 03600700009\nCases: ")
    assert pointed_at(0).startswith("03600700000\nCases: ")
    assert pointed_at(30).endswith(f"Left out: {result.excluded['reason'][0]}")
    assert "Left out of the study" in page.inner_text(".gs-legend")
    about = page.get_attribute(".gs-source", "aria-label")
    assert f"Ratio (95% interval): {result.sources['sir'][0]:.2f} (" in about
    assert "Rise towards it: evidence" in about


def test_a_csvs_numbers_are_numbers_and_its_codes_stay_text(tmp_path):
    areas = coast()
    table = pd.DataFrame(areas[["id", "observed", "expected"]])
    table = table.assign(x=areas.centroid.x, y=areas.centroid.y, code="007", long="36007000100")
    table["share"] = ["", *["0.5"] * (len(table) - 1)]
    table.to_csv(tmp_path / "areas.csv", index=False)
    stored = analyse_areas(tmp_path / "areas.csv", crs=27700, **OPTIONS).areas
    assert stored["share"].sum() == 0.5 * (len(table) - 1) and stored["x"].dtype.kind in "if"
    assert stored[["code", "long"]].iloc[0].tolist() == ["007", "36007000100"]


def areas_of(result):
    return next(layer for layer in result._findings.layers if layer.name == "areas")


def test_a_second_study_of_the_same_areas_never_colours_by_the_users_column(result):
    other = areas_of(result)
    deciding = replace(
        other, frame=other.frame[["id", "geometry"]].assign(band=1.5), own_columns=()
    )
    frame = joined_layer(deciding, other).frame
    assert set(frame["band"]) == {1.5} and (frame["input_band"] == other.frame["band"]).all()
