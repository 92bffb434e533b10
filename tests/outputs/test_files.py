import io
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

from geosource import InputError, OutputError, analyse_areas
from geosource.outputs.maps.scales import RELATIVE_RISK
from geosource.outputs.pages import report
from tests.support import HOSTILE, QUICK, SOURCE, results, squares


@pytest.fixture(scope="module")
def result():
    areas = squares(seed=1)
    areas.loc[0, ["id", "observed", "expected"]] = ["=1+1", 0, 0]
    areas.loc[78, "id"] = HOSTILE
    source = gpd.GeoDataFrame({"name": [HOSTILE]}, geometry=[shapely.Point(SOURCE)], crs=27700)
    return analyse_areas(areas, sources=source, radius="5km", **QUICK)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    return result.save(tmp_path_factory.mktemp("results"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_raster_is_the_fitted_curve_and_is_blank_where_that_says_nothing(folder):
    fit = {
        name: value["estimate"]
        for name, value in results(folder)["sites"][0]["fit"]["parameters"].items()
    }
    with rasterio.open(folder / "risk.tif") as raster:
        assert (
            raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
            and raster.descriptions[0] == "risk"
        )
        risk = raster.read(1).ravel()
        x, y = raster.xy(*np.indices(raster.shape).reshape(2, -1))
    distance = np.hypot(np.array(x) - SOURCE[0], np.array(y) - SOURCE[1])
    known = (distance >= np.hypot(370, 230)) & (distance <= 5000)
    assert (np.isfinite(risk) == known).all()
    truth = fit["rho"] * (1 + fit["alpha"] * np.exp(-((distance / fit["beta"]) ** 2)))
    assert np.allclose(risk[known], truth[known], rtol=1e-6)


def test_the_map_works_offline_and_its_raster_lines_up_with_its_polygons(folder, visit):
    page = visit(folder / "map.html")
    find = "Object.values(window).find(each => each instanceof L.Map)"
    corner = gpd.GeoSeries([shapely.Point(400_000, 300_000)], crs=27700).to_crs(4326)[0]
    vertices = page.evaluate(
        f"Object.values({find}._layers).filter(l => l instanceof L.Polygon).flatMap(l => "
        "l.getLatLngs().flat(2))"
    )
    assert min(np.hypot(v["lat"] - corner.y, v["lng"] - corner.x) for v in vertices) < 2e-5
    page.get_by_label("Fitted risk").check()
    hidden = ".leaflet-control-container, .leaflet-overlay-pane, .leaflet-labels-pane"
    page.add_style_tag(content=f"{hidden} {{ display: none }}")
    screen = Image.open(io.BytesIO(page.locator(".folium-map").screenshot())).convert("RGB")
    turn = np.arange(12) * np.pi / 6
    for reach, coloured in ((4_950, True), (5_050, False)):
        ring = gpd.points_from_xy(
            SOURCE[0] + reach * np.cos(turn), SOURCE[1] + reach * np.sin(turn), crs=27700
        )
        for point in ring.to_crs(4326):
            pixel = page.evaluate(f"{find}.latLngToContainerPoint([{point.y}, {point.x}])")
            assert (screen.getpixel((pixel["x"], pixel["y"])) != (255, 255, 255)) == coloured


def test_users_text_stays_text(folder, visit):
    page = visit(folder / "map.html")
    assert HOSTILE in page.inner_text(".gs-title h1")
    page.hover(".gs-source")
    assert HOSTILE in page.inner_text(".leaflet-tooltip")
    page.get_by_label("Observed over expected cases").check()
    assert "Observed over expected" in page.inner_text(".gs-legend")
    assert page.locator(f"path[fill='{RELATIVE_RISK.colours[-2]}']").count() > 3
    assert HOSTILE in visit(folder / "report.html").inner_text("h1")
    assert "'=1+1" in (folder / "excluded.csv").read_text()
    assert HOSTILE in set(gpd.read_file(folder / "results.gpkg", layer="areas")["id"])


def test_the_report_fits_a_phone(folder, visit):
    assert (
        visit(folder / "report.html", 360).evaluate("document.documentElement.scrollWidth") <= 360
    )


def test_the_geopackage_has_a_version_that_older_qgis_knows(folder):
    with closing(sqlite3.connect(folder / "results.gpkg")) as database:
        assert database.execute("pragma user_version").fetchone() == (10200,)


def test_only_our_own_files_are_replaced_and_only_when_asked(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result.save(tmp_path, write="json,gpkg")
    with pytest.raises(InputError, match="overwrite=True"):
        result.save(tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="no record"):
        result.save(tmp_path, overwrite=True, write="report")
    result.save(tmp_path, overwrite=True, write="json")
    assert {path.name for path in tmp_path.iterdir()} == {
        "notes.txt",
        "inputs",
        "report.html",
        "results.json",
        "study.toml",
        "excluded.csv",
    }


def test_an_input_is_never_replaced(result, tmp_path):
    result.save(tmp_path, write="gpkg")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="is an input"):
        analyse_areas(
            f"{tmp_path}/results.gpkg:areas",
            source=SOURCE,
            out=tmp_path,
            overwrite=True,
            write="gpkg",
            **QUICK,
        )
    assert contents(tmp_path) == before


@pytest.mark.parametrize(
    ("fault", "raised"),
    [(OSError(28, "No space left"), OutputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
@pytest.mark.parametrize("moment", ["writing", "renaming"])
def test_a_failure_leaves_earlier_results_intact(
    result, tmp_path, monkeypatch, fault, raised, moment
):
    result.save(tmp_path, write="json")
    before, rename = contents(tmp_path), Path.replace

    def fail(*arguments, **keywords):
        raise fault

    if moment == "writing":
        monkeypatch.setattr(report, "render_report", fail)
    else:
        monkeypatch.setattr(
            Path,
            "replace",
            lambda old, new: fail() if new == tmp_path / "report.html" else rename(old, new),
        )
    with pytest.raises(raised):
        result.save(tmp_path, overwrite=True, write="json,report")
    assert contents(tmp_path) == before and not list(tmp_path.glob(".*"))


def test_a_result_plots_explores_and_shows_itself(result):
    assert result.plot().axes[0].get_xlabel().startswith("Distance")
    assert type(result.explore()).__module__.startswith("folium")
    assert "Risk against distance" in result._repr_html_()
    assert result.areas.loc["0005", "observed"] == squares(seed=1).loc[5, "observed"]
