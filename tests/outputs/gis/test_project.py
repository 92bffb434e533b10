"""What a GIS analyst is handed, as real QGIS sees it after the folder has been moved."""

import json
import os
import re
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from PIL import Image

from geosource import analyse_areas, analyse_points
from geosource.outputs.gis.geopackage import write_geopackage
from geosource.outputs.maps import scales
from geosource.outputs.maps.layers import Layer
from tests.support import HOSTILE, QUICK, SOURCE, coast, results

PYTHON = "/usr/bin/python3"
NAME = f"{HOSTILE}[% 6*7 %]"
STRONG = {*scales.RELATIVE_RISK.colours[5:], scales.RELATIVE_RISK.colours[0]}


def excess():
    areas = coast()
    areas.loc[66, ["observed", "expected"]] = 0
    source = gpd.GeoDataFrame({"name": [NAME]}, geometry=[shapely.Point(SOURCE)], crs=27700)
    result = analyse_areas(areas, sources=source, radius="3mi", title=f"{NAME}\x0b", **QUICK)
    result._findings.layers[0].frame.loc[5, "contrast"] = np.nan  # as outside a model's radius
    return result


def noise():
    areas = coast(alpha=0).to_crs(4326)
    sources = gpd.GeoDataFrame(geometry=shapely.points([SOURCE, (398_200, 301_400)]), crs=27700)
    return analyse_areas(areas, sources=sources, radius="4km", **QUICK)


def people():
    """Each case shares a home with a control who comes later in the file. The place is nowhere."""
    xy = np.random.default_rng(0).uniform(-3, 3, (300, 2))
    xy[240:] = xy[:60]
    table = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "case": np.arange(300) < 60})
    table["surname"] = "Secret"
    return analyse_points(table, crs="local:km", source=(0, 0), radius="5km", **QUICK)


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("gis")
    for study in (excess, noise, people):
        study().save(root / "first" / study.__name__, write="json,gpkg,raster,public")
    moved = (root / "first").rename(root / "moved é")
    return {name: moved / name for name in ("excess", "noise", "people")}


@pytest.fixture(scope="module")
def seen(folders):
    home = folders["noise"].parent
    env = {"QT_QPA_PLATFORM": "offscreen", "HOME": str(home), "PATH": os.defpath, "LANG": "C.UTF-8"}
    if (
        os.name == "nt"  # Wine shows Linux's files, but cannot run its programs
        or not Path(PYTHON).exists()
        or subprocess.run([PYTHON, "-c", "import qgis.core"], env=env).returncode
    ):
        pytest.skip("QGIS is not installed")
    probe = [PYTHON, Path(__file__).parents[1] / "qgis_probe.py", *folders.values()]
    run = subprocess.run(probe, env=env, capture_output=True, text=True)
    assert run.stdout, run.stderr
    return dict(zip(folders, json.loads(run.stdout), strict=True))


def shown(project):
    return [layer for layer in project["layers"] if layer["is_shown"]]


@pytest.mark.parametrize("name", ["excess", "noise", "people"])
def test_qgis_opens_the_moved_project_and_exports_its_layout(seen, folders, name):
    layout = seen[name]["layout"]
    assert seen[name]["complaints"] == []
    for layer in seen[name]["layers"]:
        assert layer["is_valid"] and layer["source"].startswith(str(folders[name]))
        assert layer["abstract"]
    assert layout["is_exported"] and "(p\xa0=" in layout["texts"]["Finding"]
    assert ("North arrow" in layout["boxes"]) == (name != "people")
    page = np.array(Image.open(folders[name] / "layout.png").convert("L"))
    for item, box in layout["boxes"].items():
        if item:  # not the paper
            left, top, right, bottom = box
            assert 10 < left < right < 200 and 10 < top < bottom < 287
            left, top, right, bottom = (round(each * 96 / 25.4) for each in box)
            assert page[top:bottom, left:right].min() < 140, f"{item} is blank"
    assert layout["boxes"]["Legend"][3] < layout["boxes"]["Note"][1]
    assert 20 < np.ptp(layout["boxes"]["Scale"][::2]) < 80


def test_the_layers_are_in_order_and_labelled_and_users_text_stays_text(seen):
    project = seen["excess"]
    names = [layer["name"] for layer in shown(project)]
    assert names == [
        "Sources",
        "Distance rings",
        "Left out of the study",
        "Cases against the number expected",
    ]
    assert {layer["crs"] for layer in shown(project)} == {"EPSG:27700"}
    assert {NAME, "3 mi"} <= set(project["layout"]["labels"])
    title = project["layout"]["texts"]["Title"]
    assert HOSTILE in title and "6*7" in title


def test_noise_is_pale_wherever_qgis_opens_it(seen, folders):
    assert results(folders["noise"])["finding"] == "no_evidence"
    for layer in (*shown(seen["noise"]), *seen["noise"]["alone"].values()):
        assert not STRONG & set(layer["colours"])
    assert seen["noise"]["alone"]["raster"]["legend"] == ["No pattern that a test supports"]
    assert STRONG & set(seen["excess"]["alone"]["raster"]["colours"])
    assert scales.CONTRAST.colours[-1] in seen["excess"]["alone"]["areas"]["colours"]


def test_an_area_with_no_value_is_drawn_and_has_a_legend_entry(seen):
    areas = seen["excess"]["alone"]["areas"]
    assert areas["legend"] == [*scales.CONTRAST.labels[::-1], "No value"]
    assert areas["undrawn"] == 0
    assert "No value" not in seen["noise"]["alone"]["areas"]["legend"]


def test_cases_are_drawn_over_controls(seen):
    control, case = scales.CASES.colours
    assert seen["people"]["alone"]["people"]["at_first"] == case != control


def test_fields_have_aliases_and_the_deciding_test_comes_first(seen, folders):
    row = seen["excess"]["alone"]["areas"]["first_row"]
    assert re.fullmatch(r"\d\.\d{2,3}", row["Observed / expected"]) and "Distance (m)" in row
    assert row["Cases against the number expected"] in scales.CONTRAST.labels
    tests = next(each for each in seen["noise"]["layers"] if each["name"] == "Tests")
    assert tests["first_row"]["Primary test"] == "true"
    assert tests["first_row"]["Source"] == results(folders["noise"])["pooled"]["source"]


def test_aliases_and_descriptions_are_stored_for_any_gis(tmp_path):
    tests = pd.DataFrame({"p": [0.4, 7.5168e-05], "primary": [False, True], "P": 1, "fid": "a"})
    write_geopackage([Layer("tests", tests)], tmp_path / "a.gpkg")
    stored = pyogrio.read_dataframe(tmp_path / "a.gpkg", layer="tests")
    assert stored["p"].tolist() == [7.5168e-05, 0.4] and list(stored)[2:] == ["P_", "fid_"]
    about = pyogrio.read_info(tmp_path / "a.gpkg", layer="tests")["layer_metadata"]
    assert about["DESCRIPTION"].startswith("Every test")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        assert (
            dict(database.execute("SELECT column_name, name FROM gpkg_data_columns"))["p"]
            == "p-value"
        )
        assert (
            'name="Precision" value="6"'
            in database.execute("SELECT styleQML FROM layer_styles").fetchone()[0]
        )


def test_the_public_geopackage_holds_the_public_table_and_its_colours_agree(folders):
    path = folders["excess"] / "public/results.gpkg"
    layers = {name: gpd.read_file(path, layer=name) for name, _ in pyogrio.list_layers(path)}
    assert set(layers) == {
        "areas",
        "sources",
        "rings",
        "bands",
        "table_1",
        "finding",
        "layer_styles",
    }
    assert list(layers["areas"]) == ["name", "geometry"] and set(layers["areas"]["name"]) == {""}
    report = (folders["excess"] / "public/report.html").read_text("utf-8")
    for row in layers["table_1"].to_numpy():
        assert "".join(f"<td>{cell}</td>" for cell in row) in report
    bands = layers["bands"]
    assert bands["cases"].tolist() == layers["table_1"]["Cases"].astype(float).tolist()
    assert (bands["excess"] == bands["ratio"].where(bands["lower"] > 1, 1)).all()
    assert (
        np.allclose(bands["ratio"], bands["cases"] / bands["expected"])
        and bands["excess"].max() > 1
    )


def test_no_home_is_in_the_public_geopackage_and_no_extra_column_in_the_private(folders):
    public = pyogrio.list_layers(folders["people"] / "public/results.gpkg")[:, 0]
    assert not {"people", "hexagons", "zones"} & set(public)
    assert b"Secret" not in (folders["people"] / "results.gpkg").read_bytes()
