import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from geosource import analyse_areas
from geosource.outputs.disclosure import protect
from geosource.outputs.findings import Banded, Findings, Listing, Section, Text
from tests.support import QUICK, SOURCE, squares

RELEASED = QUICK | {"write": "public", "release": True}


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 25), st.integers(0, 40)), min_size=1, max_size=7),
    st.integers(1, 20),
)
def test_merged_bands_hold_no_small_count_and_lose_nobody(counts, least):
    frame = pd.DataFrame(counts, columns=["cases", "controls"]).assign(
        inner=range(len(counts)), outer=range(1, len(counts) + 1)
    )
    banded = Banded(frame, ("cases", "controls"), lambda merged: [Listing("", merged, ())], ())
    findings = Findings("", [], {}, [Section("", [banded])], [], [], min_count=least, release=True)
    blocks = protect(findings).sections[0].blocks
    totals = frame[["cases", "controls"]].sum()
    assert bool(blocks) == (not totals.between(1, least - 1).any())
    for merged in (block.frame for block in blocks):
        assert not merged[["cases", "controls"]].isin(range(1, least)).any().any()
        assert merged[["cases", "controls"]].sum().equals(totals)
        assert [0, *merged["outer"]] == [*merged["inner"], len(counts)]


def test_what_does_not_say_what_it_rests_on_is_withheld():
    findings = Findings(
        "", [Text("secret"), Text("open", (0, 11))], {"n": 3}, [], [], [], warnings=["3 rows"]
    )
    assert "open" not in [block.text for block in protect(findings).lead]
    public = protect(replace(findings, release=True))
    assert (
        [block.text for block in public.lead] == ["open"]
        and not public.warnings
        and not public.numbers
    )


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(0, 999),
    st.sampled_from([0.03, 0.2, 0.6, 3.0]),
    st.booleans(),
    st.booleans(),
    st.booleans(),
)
def test_public_pages_give_no_small_count_away(
    tmp_path_factory, seed, mean, two_sources, own_rate, release
):
    areas, folder = squares(10, seed=seed, mean=mean), tmp_path_factory.mktemp("public")
    areas.loc[0, "observed"] += 1
    sources = [SOURCE, (401_200, 300_900)][: 1 + two_sources]
    rate = {"population": "expected"} if own_rate else {}
    options = {"radius": "5km", "out": folder, "write": "public", "release": release}
    result = analyse_areas(areas, source=sources, **options, **rate, **QUICK)
    report, page = (
        (folder / "public" / name).read_text("utf-8") for name in ("report.html", "map.html")
    )
    rows = re.findall(r"<td>(?:up to|\S+ k?m to) [^<]*</td><td>([\d,]+)</td>", report)
    shown = [int(count) for count in rows + re.findall(r"There were (\d+) cases", report)]
    inside = result.areas.dropna(subset="source")["observed"].sum()
    assert bool(shown) == (
        inside > 10 and not (own_rate and 0 < areas["observed"].sum() - inside < 11)
    )
    if shown:  # one partition and its total, so nothing is left to subtract
        assert sum(shown[:-1]) == shown[-1] == inside and not any(0 < count < 11 for count in shown)
    assert not re.search("Pmax|Moran|Holm</|Warning", report)
    study = json.loads(re.search(r"drawStudy\(map_\w+, (.*)\);", page)[1])
    packed = map(json.loads, re.findall(r"addData\(unpackFeatures\((.*)\)\);", page))
    assert {name for layer in packed for name in layer["columns"]} - {"radius"} == {"name"}
    assert all("classes" not in theme for theme in study["themes"])
    assert inside > 10 or inside == 0 or not study["themes"]


@pytest.mark.parametrize("cases", [6, 30])
def test_a_curve_that_rests_on_a_few_cases_is_not_published(tmp_path, cases):
    areas = squares(alpha=0, mean=0.3).assign(observed=lambda t: (np.arange(144) % 3 == 1) * 1)
    areas.loc[78, "observed"] = cases
    areas.loc[
        areas.distance(areas.geometry[78]).between(0, 1500) & (areas.index != 78), "observed"
    ] = 0
    analyse_areas(areas, source=(400_400, 300_400), radius="6km", out=tmp_path, **RELEASED)
    public = (tmp_path / "public/report.html").read_text("utf-8")
    assert "(p = " in public and ("alpha (" in public) == (cases > 10)


def test_the_private_report_says_what_release_risks(dressed):
    private, public = (
        (dressed / name / "report.html").read_text("utf-8") for name in ("", "public")
    )
    assert "With --release" in private and "how many cases one village had" in private
    assert "(p = " in private and "(p = " not in public


def test_neighbours_cannot_pad_the_count_under_a_curves_peak(tmp_path):
    areas = pd.DataFrame({"x": [0.2, 1.5, 1.6, 1.7, 1.8, *np.linspace(3, 7, 30)], "y": 0.0})
    areas = areas.assign(observed=[7, 8, 6, 6, 5, *[3] * 30], expected=[0.5, *[3] * 34])
    analyse_areas(areas, crs="local:km", source="0,0", radius="7.5km", out=tmp_path, **RELEASED)
    assert "alpha (" not in (tmp_path / "public/report.html").read_text("utf-8")


def test_expected_counts_do_not_give_away_a_reference_regions_few_cases(tmp_path):
    areas = squares().assign(zone=np.arange(144) == 78)
    areas.loc[78, "observed"] = 3
    people = pd.DataFrame({"id": areas["id"], "population": 1000})
    analyse_areas(
        areas,
        populations=people,
        reference_region="zone=True",
        source=SOURCE,
        out=tmp_path,
        write="public",
        **QUICK,
    )
    assert "were expected" not in (tmp_path / "public/report.html").read_text("utf-8")
