import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import study_national
from geosource import InputError, analyse_areas
from tests.support import QUICK, SOURCE, by_test, squares

SITES = pd.DataFrame(
    {
        "name": ["Hot", "Beside", "Cold", "At sea", "Healthy"],
        "x": [SOURCE[0], 402_400, 392_000, 425_000, 408_000],
        "y": [SOURCE[1], 301_000, 292_100, 300_000, 292_000],
        "kind": ["old", "new", "old", "new", "new"],
    }
)
OPTIONS = QUICK | {"sources": SITES, "crs": 27700, "radius": "3.5km"}


def country():
    areas = squares(24, alpha=8.0, mean=12)
    middles = areas.centroid
    areas.loc[np.hypot(middles.x - 408_000, middles.y - 292_000) < 3600, "observed"] = 0
    return areas.assign(other=np.random.default_rng(1).poisson(areas["expected"]))


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    out = tmp_path_factory.mktemp("national")
    options = OPTIONS | {
        "simulations": 999,
        "observed": ["observed", "other"],
        "expected": ["expected"] * 2,
    }
    return analyse_areas(
        country(), **options, site_group="kind", out=out, write="report,map"
    ).to_dict(), out


def test_sites_with_no_areas_or_no_cases_are_reported_and_stop_nothing(found):
    hot, _, _, at_sea, healthy = found[0]["sites"]
    assert (at_sea["areas"], at_sea["tests"], healthy["observed"], healthy["tests"]) == (
        0,
        [],
        0,
        [],
    )
    assert "No area" in at_sea["remarks"][0] and "no cases" in healthy["remarks"][0]
    assert hot["p"] == 0.001 and found[0]["pooled"]["sites_differ"]["p"] < 0.01


def test_every_outcome_counts_in_the_adjustment(found):
    sites = [site for outcome in found[0]["outcomes"] for site in outcome["sites"] if site["tests"]]
    assert len(sites) == 7 and sites[0]["p_holm"] == pytest.approx(7 * sites[0]["p"])
    theirs = stats.false_discovery_control([site["p"] for site in sites])
    assert [site["p_benjamini_hochberg"] for site in sites] == pytest.approx(theirs)
    assert found[0]["pooled"]["p_holm"] == pytest.approx(2 * found[0]["pooled"]["p"])


def test_pooling_counts_an_overlap_once_and_a_group_is_a_study_of_its_own(found):
    middles = country().centroid
    near = np.array(
        [np.hypot(middles.x - x, middles.y - y) <= 3500 for x, y in zip(SITES.x, SITES.y)]
    )
    assert found[0]["pooled"]["areas"] == near.any(axis=0).sum() < near.sum()
    assert found[0]["pooled"]["observed"] == country()["observed"][near.any(axis=0)].sum()
    alone = analyse_areas(
        country(), **OPTIONS | {"sources": SITES[SITES["kind"] == "old"]}
    ).to_dict()["pooled"]
    group = found[0]["groups"][1]
    assert (group["source"], group["areas"]) == ("Group old", alone["areas"])
    for name, row in by_test(alone["tests"], "conditional").items():
        assert by_test(group["tests"], "conditional")[name]["statistic"] == pytest.approx(
            row["statistic"]
        )
    with pytest.raises(InputError, match="group is empty"):
        analyse_areas(
            country(), **OPTIONS | {"sources": SITES.replace({"new": ""})}, site_group="kind"
        )


def test_the_table_sorts_and_the_map_zooms_to_a_site(found, visit):
    report = visit(found[1] / "report.html")
    report.locator("summary").first.click()  # each of several outcomes is folded away
    table = report.locator("table", has=report.get_by_role("button")).first
    table.get_by_role("button", name="Cases").click()
    assert table.locator("td:first-child").all_inner_texts()[-1] == "Hot"
    sir = found[0]["sites"][0]["sir"]
    assert f"({sir['lower']:.2f} to {sir['upper']:.2f})" in table.inner_text()
    assert "80% power" in report.inner_text("main")
    page = visit(found[1] / "map.html")
    assert page.locator(".gs-finding").count() == 1
    assert page.inner_text(".gs-legend h2").endswith(": observed")
    before = page.inner_text(".leaflet-control-scale")
    page.select_option("select", label="Cold")
    page.wait_for_function(
        "old => document.querySelector('.leaflet-control-scale').innerText != old", arg=before
    )


def test_null_countries_raise_few_false_alarms():
    most = stats.binom.ppf(0.999, 200, 0.05) / 200
    shares = study_national.rejections(200, 0.4, [0] * 6, differ=False)
    assert all(0 < share <= most for share in shares.values()), shares


def test_one_effect_at_every_site_is_not_taken_for_a_difference():
    shares = study_national.rejections(40, 0.4, [2] * 6)
    assert (
        shares["Sites differ"] <= stats.binom.ppf(0.999, 40, 0.05) / 40 and shares["Pooled"] > 0.9
    )


def test_a_large_countrys_map_has_its_outline_and_only_the_areas_in_reach(tmp_path, visit):
    areas = squares(72)
    areas = areas[(areas.centroid.x < 410_000) | (areas.centroid.y < 310_000)].iloc[:5050]
    areas = pd.concat(
        [
            areas,
            squares(72)
            .assign(id=lambda f: "far" + f["id"])
            .set_geometry(squares(72).translate(-72_000))[:999],
        ]
    )
    result = analyse_areas(areas, **OPTIONS, out=tmp_path, write="map")
    assert (
        result.outline.geometry[0].symmetric_difference(areas.union_all()).area
        < 0.05 * areas.area.sum()
    )
    assert 100 < visit(tmp_path / "map.html").locator("path").count() < 250
