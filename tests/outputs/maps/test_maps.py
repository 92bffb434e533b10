"""Maps claim no more than the study found, and work for whoever opens them."""

import io
import json
import re
from dataclasses import replace
from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from PIL import Image

from geosource import InputError, analyse_areas, analyse_points
from geosource.describe.observed import area_contrasts
from geosource.describe.surfaces import SourceCurve, relative_risks
from geosource.outputs.findings import Layer
from geosource.outputs.maps import scales
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.webmap import render_map
from tests.support import HOSTILE, QUICK, SOURCE, coast, results


def study_in(path):
    return json.loads(re.search(r"drawStudy\(map_\w+, (.*)\);", path.read_text("utf-8"))[1])


def painted(path):
    """The middles of a raster's cells that have a value in any band."""
    with rasterio.open(path) as raster:
        return shapely.points(*raster.xy(*np.nonzero(np.isfinite(raster.read()).any(axis=0))))


def strongly_red(page):
    """The share of the map in a colour that says "raised"."""
    pixels = np.array(
        Image.open(io.BytesIO(page.locator(".folium-map").screenshot())).convert("RGB"), int
    )
    return np.mean(pixels[..., 0] - pixels[..., 2] > 80)


def test_the_raster_leaves_the_sea_blank(dressed):
    land, cells = coast().union_all(), painted(dressed / "risk.tif")
    assert shapely.dwithin(land, cells, 1).all()
    assert shapely.distance(land.boundary, cells).min() < 50


@pytest.mark.parametrize("has_boundaries", [True, False])
def test_peoples_risk_is_painted_within_the_boundaries_or_near_homes(tmp_path, has_boundaries):
    rng, land = np.random.default_rng(0), coast()[["geometry"]].dissolve()
    xy = SOURCE + rng.uniform((-4000, -4000), (800, 4000), (500, 2))
    people = pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "case": rng.random(500) < 0.3})
    options = {"crs": 27700, "source": SOURCE, "radius": "4km", "cell_size": "100m"}
    if has_boundaries:
        options["boundaries"] = land
    analyse_points(people, out=tmp_path, write="raster", **options, **QUICK)
    reach = (land.geometry[0], 1) if has_boundaries else (shapely.multipoints(xy), 1300)
    cells = painted(tmp_path / "risk.tif")
    assert len(cells) > 2000 and shapely.dwithin(reach[0], cells, reach[1]).all()


@pytest.mark.parametrize("name", ["map.html", "public/map.html"])
def test_the_map_of_noise_says_and_shows_that_nothing_was_found(noise, dressed, visit, name):
    page = visit(noise / name)
    assert results(noise)["finding"] == "no_evidence"
    assert "no clear sign that risk rises" in page.inner_text(".gs-finding")
    assert strongly_red(page) == 0 < strongly_red(visit(dressed / name))
    assert study_in(noise / name)["contours"] is None


def test_a_fit_is_drawn_only_if_supported_and_else_waits_with_a_warning(noise, dressed, visit):
    assert study_in(dressed / "map.html")["contours"]
    page = visit(noise / "map.html")
    assert page.locator(".leaflet-surface-pane img").count() == 0
    page.get_by_label("Fitted risk (unsupported)").check()
    assert page.locator(".leaflet-surface-pane img").count() == 1
    assert "No test supports" in page.inner_text(".gs-warning")
    page.click(".folium-map", position={"x": 300, "y": 380})
    assert re.search(
        r"\(unsupported\): [\d.]+ to [\d.]+$", page.inner_text(".leaflet-popup-content")
    )


@pytest.fixture(scope="module")
def threefold():
    """Three times the expected cases everywhere, and more still at one of two sources."""
    areas = coast().assign(expected=lambda frame: frame["expected"] / 3)
    return analyse_areas(areas, source=[SOURCE, (396_000, 296_500)], radius="4.5km", **QUICK)


def test_only_a_supported_source_gets_a_bullseye_and_the_background_is_neutral(threefold):
    sites, scene = threefold.to_dict()["sites"], Scene(threefold._findings)
    assert threefold.sources["gradient"].tolist() == ["evidence", "no_evidence"]
    assert sites[0]["fit"]["parameters"]["rho"]["estimate"] > 2
    places = np.array([(400_500, 301_000), (395_400, 296_500), (400_100, 304_600)])
    near, other, far = scene.findings.surface.for_pages(
        scene.ground.xy_to_plane(places, scene.ground.crs)
    )[-1]
    assert near > 2 and np.isnan(other) and 0.91 < far < 1.1


def test_no_seam_runs_between_sources(threefold):
    sources = SimpleNamespace(shapes=shapely.points([(0, 0), (3000, 0)]))
    two = SimpleNamespace(radius=4000.0, ground=threefold._findings.ground, sources=sources)
    curves = [
        SourceCurve(index, lambda d, _, a=alpha: 1 + a * np.exp(-d / 3000), 0, True)
        for index, alpha in enumerate((6, 0.2))
    ]
    line = np.column_stack([np.arange(-3990, 6990, 10.0), np.zeros(1098)])
    risk = relative_risks(two, curves, line)
    assert np.abs(np.diff(risk)).max() < 0.03


def test_no_risk_is_painted_round_a_source_with_no_curve(threefold):
    sources = SimpleNamespace(shapes=shapely.points([(0, 0), (6000, 0)]))
    two = SimpleNamespace(radius=4000.0, ground=threefold._findings.ground, sources=sources)
    only = SourceCurve(0, lambda d, _: 1 + np.exp(-d / 1000), 0, False)
    every, supported = relative_risks(two, [only], np.array([(3900.0, 0), (4100, 0), (6000, 0)]))
    assert np.isfinite(every).tolist() == [True, False, False] and np.isnan(supported).all()


def test_the_rasters_style_shows_only_the_supported_source(threefold, tmp_path):
    threefold.save(tmp_path, write="raster")
    band = int(re.search(r'band="(\d)"', (tmp_path / "risk.qml").read_text("utf-8"))[1])
    with rasterio.open(tmp_path / "risk.tif") as raster:
        near, other = raster.sample([(400_500, 301_000), (395_400, 296_500)])
    assert near[band - 1] > 2 and np.isnan(other[band - 1]) and other[0] > 2


def test_an_even_excess_is_coloured_on_the_public_map(tmp_path):
    areas = coast(alpha=0).assign(expected=lambda frame: frame["expected"] / 3)
    analyse_areas(areas, source=SOURCE, radius="4km", out=tmp_path, write="public", **QUICK)
    bands = gpd.read_file(tmp_path / "public/results.gpkg", layer="bands")
    assert (bands["excess"] > 2).sum() >= 3
    assert study_in(tmp_path / "public/map.html")["themes"][0]["title"].startswith("Cases over")


def test_chance_alone_seldom_gives_a_strong_colour():
    rng = np.random.default_rng(0)
    expected = rng.uniform(0.5, 30, 300)
    maps = [area_contrasts(rng.poisson(expected).astype(float), expected) for _ in range(300)]
    assert np.mean([np.abs(each).max() == 2 for each in maps]) <= 0.07
    observed = rng.poisson(expected) + 40.0 * (np.arange(300) == 7)
    assert np.flatnonzero(area_contrasts(observed, expected) == 2).tolist() == [7]


@pytest.mark.parametrize("scale", [scales.RELATIVE_RISK, scales.CONTRAST, scales.EXCESS])
def test_colours_can_be_told_apart_in_greyscale(scale):
    grey = np.array(
        [Image.new("RGB", (1, 1), c).convert("L").getpixel((0, 0)) for c in scale.colours]
    )
    neutral = scale.colours.index(scales.NEUTRAL)
    assert np.diff(np.sort(grey)).min() >= 6
    assert (np.diff(grey[neutral:]) < 0).all() and grey[-1] < grey[: neutral + 1].min() - 60


def test_the_map_works_by_keyboard(dressed, visit):
    page = visit(dressed / "map.html", 375)
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.href") == (dressed / "report.html").as_uri()
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.id") == "map_study"
    page.wait_for_selector(".gs-readout:has-text('Cases:')")
    first = page.inner_text(".gs-readout")
    page.keyboard.press("ArrowLeft")
    page.wait_for_function("t => document.querySelector('.gs-readout').innerText != t", arg=first)
    for _ in range(7):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.type") == "radio":
            break
    page.keyboard.press("ArrowDown")
    assert page.inner_text(".gs-legend h2").startswith("Fitted risk")


def test_towns_are_named_and_credited_with_no_network(dressed, visit):
    page = visit(dressed / "map.html", 1280)
    towns = page.locator(".gs-town").all_inner_texts()
    assert f"Bay{HOSTILE}" in towns and "Walsall" in towns
    assert "GeoNames" in page.inner_text(".leaflet-control-attribution")


def test_openstreetmap_is_not_asked_from_a_disk_and_gets_a_referer_from_a_server(noise, visit):
    page = visit(noise / "map.html")
    assert "only when this page is on a web server" in page.inner_text("aside")
    assert any("OpenStreetMap refuses" in each for each in results(noise)["warnings"])
    referers = []

    def answer(route):
        """A mock of both the server and the tiles. No request leaves the browser."""
        if route.request.url.endswith("map.html"):
            return route.fulfill(path=noise / "map.html")
        referers.append(route.request.headers.get("referer"))
        return route.fulfill(status=404)

    served = page.context.new_page()
    served.route("**/*", answer)
    served.goto("https://agency.example/private/map.html")
    assert set(referers) == {"https://agency.example/"}


def test_a_raster_basemap_is_embedded_in_its_place(tmp_path, visit):
    grid = {"width": 40, "height": 40, "count": 3, "dtype": "uint8", "crs": "EPSG:27700"}
    colours = np.zeros((3, 40, 40), np.uint8)
    colours[1, :, 20:] = colours[2, :, :20] = 255  # blue to the west of 402 km, green to the east
    place = rasterio.Affine(1000, 0, 382e3, 0, -1000, 320e3)
    with rasterio.open(tmp_path / "base.tif", "w", transform=place, **grid) as raster:
        raster.write(colours)
    options = {"source": SOURCE, "radius": "4km", "basemap": tmp_path / "base.tif"}
    analyse_areas(coast(), out=tmp_path / "out", write="map", **options, **QUICK)
    page = visit(tmp_path / "out/map.html")
    screen = Image.open(io.BytesIO(page.locator(".folium-map").screenshot())).convert("RGB")
    for east, channel in ((401_700, 2), (402_300, 1)):
        at = gpd.GeoSeries([shapely.Point(east, 299_700)], crs=27700).to_crs(4326)[0]
        pixel = page.evaluate(f"map_study.latLngToContainerPoint([{at.y}, {at.x}])")
        assert np.argmax(screen.getpixel((pixel["x"], pixel["y"]))) == channel


def test_points_with_no_names_are_no_basemap():
    homes = gpd.GeoDataFrame(geometry=[shapely.Point(SOURCE)], crs=27700)
    with pytest.raises(InputError, match="could be people's homes"):
        analyse_areas(coast(), source=SOURCE, basemap=homes, **QUICK)


def test_a_map_of_too_much_stays_under_ten_megabytes(threefold):
    rng, turn = np.random.default_rng(0), np.linspace(0, 2 * np.pi, 40, endpoint=False)
    spikes = rng.uniform(5, 60, (4000, 40, 1)) * np.column_stack([np.cos(turn), np.sin(turn)])
    shapes = shapely.polygons(SOURCE + rng.uniform(-4000, 4000, (4000, 1, 2)) + spikes)
    frame = gpd.GeoDataFrame(
        {"id": [f"{n:03000}" for n in range(4000)]}, geometry=shapes, crs=27700
    )
    layer = Layer("areas", frame, "areas", tooltip={"id": ""})
    page = render_map(Scene(replace(threefold._findings, layers=[layer])))
    assert 3e6 < len(page.encode()) < 10e6 and "some shapes are left out" in page
