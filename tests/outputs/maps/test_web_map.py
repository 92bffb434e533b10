"""The web map in a browser, and as a folium map that a user builds on."""

import io
import re

import folium
import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from PIL import Image
from xstatic.pkg import leaflet

from geosource import InputError, analyse_areas
from geosource.outputs.maps import packing, scales
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.webmap import build_map, render_map
from geosource.outputs.templates import asset
from tests.support import HOSTILE, QUICK, SOURCE, coast

THE_MAP = "Object.values(window).find(each => each instanceof L.Map)"
CROWD = [(400_130 - 60 * step, 300_270 + 40 * (step % 2)) for step in range(5)]


@pytest.fixture(scope="module")
def result():
    source = gpd.GeoDataFrame({"name": [HOSTILE]}, geometry=[shapely.Point(SOURCE)], crs=27700)
    return analyse_areas(coast(), sources=source, radius="4km", **QUICK)


@pytest.fixture(scope="module")
def scene(result):
    return Scene(result._findings)


@pytest.fixture
def show(visit, tmp_path):
    def open_map(built, width=1000):
        built.save(tmp_path / "map.html")
        return visit(tmp_path / "map.html", width)

    return open_map


def degrees(east, north):
    point = gpd.GeoSeries([shapely.Point(east, north)], crs=27700).to_crs(4326)[0]
    return [point.y, point.x]


def tap(page, east, north):
    """Click on a place, and return what the popup says."""
    page.evaluate(f"void {THE_MAP}.closePopup()")
    page.wait_for_selector(".leaflet-popup", state="detached")
    at = page.evaluate(f"{THE_MAP}.latLngToContainerPoint({degrees(east, north)})")
    page.locator(".folium-map").click(position=at)
    return page.inner_text(".leaflet-popup-content")


def layers_of(built):
    return {
        each.layer_name: each
        for each in built._children.values()
        if isinstance(each, folium.map.Layer)
    }


def drawn_and_listed(page):
    """Which of the scales' colours fill some of the map, and which are in the legend."""
    shot = Image.open(io.BytesIO(page.locator(".folium-map").screenshot())).convert("RGB")
    counts = shot.getcolors(shot.width * shot.height)
    drawn = {"#" + bytes(colour).hex() for count, colour in counts if count > 150}
    swatches = page.locator(".gs-fill").evaluate_all("all => all.map(e => e.style.background)")
    listed = {"#" + bytes(map(int, re.findall(r"\d+", each))).hex() for each in swatches}
    return drawn & {*scales.CONTRAST.colours, *scales.RELATIVE_RISK.colours}, listed


def test_the_saved_map_is_the_one_that_is_explored(result, scene):
    def nameless(page):
        return re.sub(r"_(?:[0-9a-f]{32}|\d+|study)(?=\b|_)", "", page)

    assert nameless(result.explore().get_root().render()) == nameless(render_map(scene))
    assert render_map(scene) == render_map(scene)
    assert len(render_map(scene)) < 230_000


def test_the_legend_matches_the_drawing_in_every_state(scene, show):
    page = show(build_map(scene))
    for choice in page.get_by_role("radio").all():
        choice.check()
        title = choice.evaluate("input => input.parentNode.textContent")
        for has_areas in (False, True):
            page.get_by_label("Areas", exact=True).set_checked(has_areas)
            drawn, listed = drawn_and_listed(page)
            is_coloured = title.startswith("Fitted") or (has_areas and title != "Nothing")
            assert drawn <= listed and bool(drawn) == bool(listed) == is_coloured
            assert page.inner_text(".gs-legend h2") == (title if is_coloured else "Key")
    for switch, key, mark in (
        ("Distance rings", "Distance rings", "path[stroke-dasharray], .gs-radius"),
        ("Sources", "Sources", ".gs-source, .gs-name"),
        ("Contours", "Fitted relative risk", ".gs-contour, .gs-level"),
    ):
        for is_on in (True, False):
            page.get_by_role("checkbox", name=switch).set_checked(is_on)
            assert (
                (key in page.inner_text(".gs-legend")) == (page.locator(mark).count() > 0) == is_on
            )


def test_a_tap_gives_one_set_of_figures_in_the_popup_and_the_panel(result, scene, show):
    page = show(build_map(scene))
    place = (398_400, 301_600)
    area = result.areas[result.areas.contains(shapely.Point(place))].iloc[0]
    said = tap(page, *place)
    assert said.startswith(f"{area.name}\nCases: {area['observed']:.0f}\n")
    assert page.inner_text(".gs-readout") == said
    page.get_by_label("Fitted risk").check()
    for place in ((399_200, 300_500), (398_900, 299_400), (397_000, 300_000)):
        risk = scene.findings.surface.for_pages(np.array([place], float))[-1, 0]
        shown = re.search(r"supports it: about ([\d.]+)", tap(page, *place))[1]
        assert float(shown) == pytest.approx(risk, abs=0.08)  # rounding, and a pixel's width


def test_rings_and_crowded_sources_are_all_labelled(show):
    page = show(analyse_areas(coast(alpha=0), source=CROWD, radius="3km", **QUICK).explore())
    assert sorted(page.locator(".gs-name").all_inner_texts()) == [f"Source {n}" for n in "12345"]
    assert set(page.locator(".gs-radius").all_inner_texts()) == {"3 km"}


def test_the_printed_map_holds_the_whole_study(scene, show):
    page = show(build_map(scene), 1900)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.set_viewport_size({"width": 700, "height": 1000})  # A4, less its margins
    page.emulate_media(media="print")
    frame = page.locator(".folium-map").bounding_box()
    assert frame["x"] + frame["width"] <= 700
    for east, north in ((SOURCE[0] - 4000, SOURCE[1]), (400_990, SOURCE[1] + 3900), SOURCE):
        at = page.evaluate(f"{THE_MAP}.latLngToContainerPoint({degrees(east, north)})")
        assert 0 < at["x"] < frame["width"] and 0 < at["y"] < frame["height"]
    assert page.is_visible(".gs-legend") and not page.is_visible("fieldset")


def test_on_a_phone_a_swipe_scrolls_the_page_and_there_is_a_way_back(scene, browser):
    phone = {"viewport": {"width": 375, "height": 660}, "has_touch": True, "is_mobile": True}
    context = browser.new_context(offline=True, **phone)
    page = context.new_page()
    page.set_content(render_map(scene))
    start = page.evaluate("map_study.getCenter()")
    touch = context.new_cdp_session(page)
    for kind, y in (("Start", 560), *(("Move", y) for y in range(540, 380, -20))):
        points = [{"x": 200, "y": y}]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    page.wait_for_function("scrollY > 50")
    assert page.evaluate("map_study.getCenter()") == pytest.approx(start, abs=3e-4)  # a pixel
    page.evaluate("void map_study.setView([0, 0], 5)")
    page.get_by_label("Show the whole study").click()
    assert page.evaluate("map_study.getCenter()") == pytest.approx(start, abs=3e-4)  # a pixel
    context.close()


def test_markers_with_popups_and_icons_work_with_no_network(result, show):
    built = result.explore()
    folium.Marker(degrees(398_000, 302_000), popup="Our <b>school</b>").add_to(built)
    icon = folium.Icon(color="green", icon="home")
    folium.Marker(degrees(398_000, 298_500), popup="Our clinic", icon=icon).add_to(built)
    folium.LayerControl().add_to(built)
    page = show(built)
    assert page.locator(".gs-legend h2").bounding_box()["x"] > 700
    assert page.locator("img.leaflet-marker-icon").evaluate("image => image.naturalWidth")
    page.click("img.leaflet-marker-icon")
    assert page.inner_text(".leaflet-popup-content").strip() == "Our school"
    page.click(".awesome-marker")
    page.wait_for_selector(".leaflet-popup-content:has-text('Our clinic')")
    glyph = "e => getComputedStyle(e, '::before').content"
    assert page.locator(".glyphicon-home").evaluate(glyph) == '"\ue021"'
    page.hover(".leaflet-control-layers")
    page.locator(".leaflet-control-layers").get_by_label("Fitted risk").check()
    assert page.inner_text(".gs-legend h2").startswith("Fitted risk")


def test_layers_can_be_found_and_restyled(result, show):
    built = result.explore()
    layers = layers_of(built)
    assert isinstance(layers["Areas"], folium.GeoJson)
    areas = gpd.GeoDataFrame.from_features(layers["Areas"].data).set_index("name")
    assert areas["observed"].to_dict() == result.areas["observed"].to_dict()
    layers["Distance rings"].style_function = lambda feature: {"color": "#00ff00", "fill": False}
    layers["Areas"].style_function = lambda feature: {
        "fillColor": "#123456" if feature["properties"]["sir"] > 2 else "#ffffff"
    }
    page = show(built)
    assert page.locator("path[stroke='#00ff00']").count() == len(result.rings)
    assert page.locator("path[fill='#123456']").count() == (areas["sir"] > 2).sum() > 0
    assert page.locator(".gs-fill").count() == 0
    page.get_by_label("Cases against the number expected").check()
    assert page.locator("path[fill='#123456']").count() == 0 < page.locator(".gs-fill").count()


def test_a_study_is_drawn_on_the_users_own_map(scene, visit, tmp_path):
    own = folium.Map(degrees(*SOURCE), tiles=None, zoom_start=11)
    own.default_js = [("leaflet", f"file://{leaflet.BASE_DIR}/leaflet.js")]
    own.default_css = [("leaflet_css", f"file://{leaflet.BASE_DIR}/leaflet.css")]
    assert build_map(scene, m=own) is own
    own.save(tmp_path / "own.html")
    page = visit(tmp_path / "own.html")
    assert page.evaluate(f"{THE_MAP}.getZoom()") == 11
    assert page.locator(".folium-map").bounding_box()["width"] == 1000
    assert page.is_visible(".leaflet-control .gs-legend") and HOSTILE in page.inner_text("details")
    assert "Cases:" in tap(page, 398_400, 301_600)


def test_two_studies_share_a_page(scene, show):
    page = show(build_map(scene, m=build_map(scene)))
    assert page.locator("aside .gs-legend").count() == 2
    assert page.get_by_role("radio", checked=True).count() == 2


@pytest.mark.parametrize(
    ("tiles", "address"),
    [("OpenTopoMap", "opentopomap.org"), ("https://t.example/{{7*7}}/{z}/{x}/{y}", "%7B7*7}}/{z}")],
)
def test_tiles_are_added_only_when_asked_for(scene, tiles, address):
    assert "L.tileLayer" not in render_map(scene).partition("</head>")[2]
    assert address in build_map(scene, tiles=tiles).get_root().render()


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"tiles": "Nowhere"}, "names no tiles"),
        ({"m": "map"}, "Give a folium.Map"),
        ({"m": folium.Map(crs="Simple")}, "EPSG3857"),
    ],
)
def test_what_cannot_be_drawn_on_is_refused(scene, given, said):
    with pytest.raises(InputError, match=said):
        build_map(scene, **given)


def test_every_kind_of_shape_survives_packing(browser):
    rng = np.random.default_rng(0)
    points = shapely.points(rng.uniform(-180, 180, (6, 2)))
    holed = points[0].buffer(9).difference(points[0].buffer(1))
    line = shapely.linestrings(shapely.get_coordinates(points))
    shapes = np.array(
        [
            points[1],
            shapely.multipoints(points),
            line,
            shapely.multilinestrings([line, holed.exterior]),
            holed,
            shapely.multipolygons([holed, points[2].buffer(0.1)]),
        ]
    )
    table = pd.DataFrame({"name": HOSTILE, "p": [7.5168e-5, np.nan, 1234.5678, 2, np.inf, -1]})
    features, _ = packing.features_within(shapes, table, 1e-5, 1e6)
    page = browser.new_page()
    page.add_script_tag(content=asset("shapes.js"))
    back = page.evaluate(f"unpackFeatures({packing.script_json(packing.pack(features, 1e-5))})")
    page.close()
    assert [each["properties"]["p"] for each in back] == [7.52e-5, None, 1235, 2, None, -1]
    for given, read in zip(features, back, strict=True):
        pair = (shapely.geometry.shape(each["geometry"]) for each in (given, read))
        assert shapely.equals_exact(*pair, 1e-5) and read["properties"]["name"] == HOSTILE
