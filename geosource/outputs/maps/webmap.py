"""The web map: a folium map that needs no network, and says what was found."""

import re
from typing import Any

import folium

from geosource.errors import InputError
from geosource.outputs.findings import Findings, lead_by_role
from geosource.outputs.maps import overlays, symbols
from geosource.outputs.maps.document import Document, Page, descendants
from geosource.outputs.maps.panel import Panel
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.screen import Screen
from geosource.outputs.pages.pictures import data_uri
from geosource.outputs.templates import TEMPLATES
from geosource.system.collector import collecting_seldom

_NO_PLACE = "This study's coordinates have no place on Earth"


@collecting_seldom()  # GeoJSON has a list for every point
def build_map(
    scene: Scene, *, m: folium.Map | None = None, tiles: Any = None, report: str = ""
) -> folium.Map:
    """The study as folium layers: on a page of its own, or on the map `m`.

    `tiles` takes the place of the study's basemap. `report` is the address that the page links to.
    """
    is_local = scene.ground.is_local
    if tiles is not None and is_local:
        raise InputError(f"{_NO_PLACE}, so tiles cannot lie under it. Leave out tiles=.")
    if m is not None:
        _check_host(m, is_local)
        _add_study(m, scene, tiles, is_own=False)
        return m
    host = folium.Map(
        tiles=None,
        crs="Simple" if is_local else "EPSG3857",
        minZoom=-20 if is_local else 0,
        maxZoom=20,
        zoomSnap=0.1,
    )
    host.default_js = []
    host.default_css = []
    Document().add_child(host)
    page = Page(scene.findings.title)
    host.add_child(page)
    panel = _add_study(host, scene, tiles, is_own=True)
    page.banner = _banner(scene.findings, is_cut=bool(panel and panel.is_cut), report=report)
    page.own = {each.get_name() for each in descendants(host)}
    if panel is None:
        page.banner += "<style>.folium-map { display: none }</style>"
    return host


@collecting_seldom()
def render_map(scene: Scene, link_report: bool = False) -> str:
    """The HTML of map.html. folium names its elements at random, so they are numbered afresh."""
    built = build_map(scene, report="report.html" if link_report else "")
    page = built.get_root().render()
    names = {built.get_name(): "map_study"}
    for number, element in enumerate(descendants(built)):
        names[element.get_name()] = f"{element.get_name().rpartition('_')[0]}_{number}"
    return re.sub(r"\b[a-z_]{1,30}_[0-9a-f]{32}", lambda found: names.get(found[0], found[0]), page)


def _check_host(host: Any, is_local: bool) -> None:
    if not isinstance(host, folium.Map):
        raise InputError(f"m= is a {type(host).__name__}. Give a folium.Map, or leave it out.")
    if is_local and host.crs != "Simple":
        raise InputError(f"{_NO_PLACE}. Give m= a folium.Map(crs='Simple'), or leave it out.")
    if not is_local and host.crs != "EPSG3857":
        raise InputError(f"m= has crs={host.crs!r}. Give a map in folium's usual one, 'EPSG3857'.")


def _add_study(host: folium.Map, scene: Scene, tiles: Any, is_own: bool) -> Panel | None:
    """Add the layers and their panel, if there is anything to draw."""
    if scene.is_blank:
        return None
    screen = Screen(scene)
    basemap = overlays.basemap_layer(scene, screen) if tiles is None else overlays.tile_layer(tiles)
    is_bare = is_own and basemap is None
    panel = Panel(scene, screen, basemap, opacity=1.0 if is_bare else symbols.SEE_THROUGH)
    panel.study["hasPage"] = is_own
    has_no_view = host.location == [0, 0] and not any(
        isinstance(each, folium.FitBounds) for each in descendants(host)
    )
    if has_no_view:
        host.fit_bounds(panel.study["views"][0]["bounds"])
    host.add_child(folium.map.CustomPane(overlays.SURFACE_PANE, z_index=350))
    for element in filter(None, [basemap, *panel.layers, panel]):
        host.add_child(element)
    return panel


def _banner(findings: Findings, is_cut: bool, report: str) -> str:
    """The finding and its caveats. They need no script, so that a preview shows them too."""
    notes = []
    if findings.is_public and not findings.themes():
        notes.append("No risks are drawn: they would need finer detail than may be published.")
    if is_cut:
        notes.append("To keep this file small, some shapes are left out, the farthest first.")
    logo = findings.letterhead.logo
    return TEMPLATES.get_template("map_banner.html").render(
        findings=findings,
        lead=lead_by_role(findings),
        logo=logo and data_uri(logo),
        notes=notes,
        report=report,
    )
