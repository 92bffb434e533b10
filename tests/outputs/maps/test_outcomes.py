"""With several outcomes, the reader picks one, and every figure follows."""

import re

import numpy as np

from geosource import analyse_areas, analyse_sir
from tests.support import QUICK, SOURCE, coast


def said_at_the_middle(page):
    page.wait_for_selector(".leaflet-popup", state="detached")
    size = page.locator(".folium-map").bounding_box()
    page.click(".folium-map", position={"x": size["width"] / 2, "y": size["height"] / 2})
    return page.inner_text(".leaflet-popup-content")


def counts_in(text):
    return [int(each.replace(",", "")) for each in re.findall(r"Cases: ([\d,]+)", text)]


def test_another_outcome_has_its_own_figures_and_not_the_firsts_contours(visit, tmp_path):
    areas = coast().assign(other=lambda frame: frame["observed"] + 100, mean=100.0)
    outcomes = {"observed": ["observed", "other"], "expected": ["expected", "mean"]}
    analyse_areas(
        areas, source=SOURCE, radius="4km", out=tmp_path, write="map", **outcomes, **QUICK
    )
    page = visit(tmp_path / "map.html")
    (first,) = counts_in(said_at_the_middle(page))
    assert page.locator(".gs-contour").count() > 0
    page.get_by_label("Cases against the number expected: other").check()
    assert counts_in(said_at_the_middle(page)) == [first + 100]
    assert page.locator(".gs-contour").count() == 0


def test_a_study_area_is_named_and_gives_its_totals_for_any_of_many_outcomes(visit, tmp_path):
    areas = coast(alpha=0)
    inside = areas.distance(areas.geometry[65]) < 1
    names = [f"site{number}" for number in range(12)]
    columns = {name: areas["observed"] + number for number, name in enumerate(names)}
    areas = areas.assign(place=np.where(inside, "Quayside", "Elsewhere"), **columns)
    options = {"observed": names, "expected": ["expected"] * 12, "seed": 1}
    analyse_sir(areas, study_area="place=Quayside", out=tmp_path, write="map", **options)
    assert (tmp_path / "map.html").stat().st_size < 230_000
    page = visit(tmp_path / "map.html")
    assert page.locator(".gs-name").all_inner_texts() == ["Quayside"]
    for name in ("site0", "site7"):
        page.get_by_label("Colour by").select_option(f"{name}: cases against the number expected")
        said = said_at_the_middle(page)
        assert said.startswith("Quayside\n") and "More cases than expected: " in said
        own = areas.set_index("id").loc[said.split("\n\n")[1].split()[0], name]
        assert counts_in(said) == [areas[name][inside].sum(), own]
