"""Data sets that agree in merged bands, finding and rounded noise have the same public files."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from geosource import (
    analyse_areas,
    analyse_brain,
    analyse_points,
    estimate_power,
    fit_bayes,
    map_dbm,
)
from geosource.describe.record import BandTable, rounded_noise
from geosource.describe.tableratios import near_against_far
from geosource.examples.brain import simulate_tumours
from tests.support import QUICK, SOURCE, squares

EDGES = [600, 1500, 2000, 3000, 5000]  # the usual ones. The first two bands will be merged
PLACE = {"source": SOURCE, "radius": "5km"}
LAND = squares()[["geometry"]].dissolve()


def dealt_again(rng):
    """Squares with each merged band's cases dealt out anew. The source's own has under 11."""
    areas = squares(alpha=4, mean=1.0)
    distance = areas.centroid.distance(shapely.Point(SOURCE))
    totals = areas["observed"].groupby(band := np.searchsorted(EDGES[1:], distance)).sum()
    own = distance.idxmin()
    areas.loc[own, "observed"] = few = rng.integers(6, 11)
    totals[0] -= few
    for number, group in areas.drop(own).groupby(np.delete(band, own)):
        share = group["expected"] / group["expected"].sum()
        areas.loc[group.index, "observed"] = rng.multinomial(totals[number], share)
    return areas.assign(dose=5 - band, before=2)


def rehoused(rng):
    """New people, in new homes, with the same numbers in each merged band but not in each band."""
    few = rng.integers(6, 11)
    counts = {1: (few, 50 - few, 12, 11, 12), 0: (few - 4, 30 - few, 30, 50, 100)}
    case = np.repeat([1, 0], [sum(counts[1]), sum(counts[0])])
    band = np.concatenate([np.repeat(range(5), counts[group]) for group in (1, 0)])
    distance = rng.uniform(np.array([0, *EDGES])[band] + 20, np.array(EDGES)[band] - 20)
    turn = rng.uniform(0, 2 * np.pi, len(band))
    x, y = np.array(SOURCE)[:, None] + distance * [np.cos(turn), np.sin(turn)]
    homes = pd.DataFrame({"x": x, "y": y, "case": case})
    unplaced = pd.DataFrame({"x": np.nan, "y": np.nan, "case": [1] * rng.integers(1, 4)})
    people = pd.concat([homes, unplaced])
    return people.assign(id=rng.permutation(10_000)[: len(people)])


def nudged(rng):
    """Tumours moved a little, within their bands from both ears."""
    tumours = simulate_tumours(np.random.default_rng(0), (90, 120, 0), risks=(6, 4, 2, 1.2, 1))
    place = tumours[list("xyz")].to_numpy()
    moved = place + rng.normal(0, 2, place.shape)
    stays = np.ones(len(place), bool)
    for ear in ([-85, 0, 0], [85, 0, 0]):
        before, after = (np.linalg.norm(each - ear, axis=1) for each in (place, moved))
        stays &= np.digitize(before, [55, 75, 95, 115]) == np.digitize(after, [55, 75, 95, 115])
    tumours[list("xyz")] = np.where(stays[:, None], moved, place)
    return tumours


SAMPLED = {"draws": 300, "quick": True, "effects": "none", "seed": 1}
HOMES = {"crs": 27700, "boundaries": LAND}
EARS = {"left_ear": "-85,0,0", "right_ear": "85,0,0", "curve": "bands"}
EARLIER = {"observed_before": "before", "expected_before": "expected"}
STUDIES = {
    "areas": (analyse_areas, dealt_again, PLACE | QUICK),
    "exposure": (analyse_areas, dealt_again, {"exposure": "dose", "seed": 1}),
    "change": (analyse_areas, dealt_again, PLACE | QUICK | EARLIER),
    "points": (analyse_points, rehoused, PLACE | QUICK | {"crs": 27700}),
    "bayes": (fit_bayes, dealt_again, PLACE | SAMPLED),
    "bayes of people": (fit_bayes, rehoused, PLACE | SAMPLED | HOMES),
    "dbm": (map_dbm, rehoused, HOMES | {"simulations": 99, "seed": 1, "jobs": 1}),
    "brain": (analyse_brain, nudged, EARS | QUICK | {"simulations": 39, "bootstrap": 5}),
    "power": (estimate_power, dealt_again, PLACE | {"simulations": 99, "seed": 1, "jobs": 1}),
}


def published(study, number, folder):
    """The private numbers and the public files of one data set, in a file with a name of its own."""
    function, make, options = STUDIES[study]
    data, path = make(np.random.default_rng(number)), folder / f"secret{number}.parquet"
    data.to_parquet(path)
    out = folder / f"out{number}"
    result = function(path, out=out, write="public,docx", disease="asthma", **options)
    return result, {each.name: each.read_bytes() for each in (out / "public").iterdir()}


def said(result, files):
    """The finding, its reason and cautions, and the noise: what the record holds besides its table."""
    numbers = result.to_dict()
    noise = re.findall(rb"noise of about \d+%", files["report.html"])
    answers = [(numbers.get(name) or {}).get("reason") for name in ("excess", "gradient")]
    return str([numbers.get(name) for name in ("finding", "reason", "cautions")] + answers), *noise


@pytest.mark.parametrize("study", STUDIES)
def test_equal_records_give_equal_files(study, tmp_path):
    seen = {}
    for number in range(4):  # until two agree in finding and noise, as they were made to in bands
        result, files = published(study, number, tmp_path)
        if said(result, files) in seen:
            break
        seen[said(result, files)] = result, files
    else:
        pytest.fail(f"No two data sets agreed: {list(seen)}")
    other, others = seen[said(result, files)]
    assert study == "power" or result.to_dict() != other.to_dict()
    assert set(files) == {"report.html", "report.docx", "results.gpkg"} | (
        {"map.html"} if study != "brain" else set()
    )
    assert [name for name in files if files[name] != others[name]] == []
    assert b"asthma" in files["report.html"] and b"secret" not in files["report.html"]
    assert not re.search(rb"\(p = |\(Bayes factor|alpha \(", files["report.html"])


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(0, 3))
def test_noise_is_rounded_up_to_one_of_a_few_values(deviation):
    rounded = rounded_noise(deviation)
    assert deviation - 0.031 <= rounded <= max(1.7 * deviation, 0.2)
    assert rounded_noise(rounded) == rounded
    assert len({rounded_noise(each) for each in np.linspace(0, 1, 200)}) <= 7


def test_public_ratios_are_those_of_the_table():
    table = BandTable(("near", "far"), (30, 40), (20, 80), "controls", ("", "", ""))
    ratio = near_against_far(table)[1]
    exact = stats.contingency.odds_ratio([[30, 20], [40, 80]], kind="sample")
    assert ratio.estimate == pytest.approx(exact.statistic)
    assert (ratio.lower, ratio.upper) == pytest.approx(tuple(exact.confidence_interval()))


def test_public_intervals_cover_the_truth_under_the_noise_that_they_state():
    rng, missed = np.random.default_rng(0), 0
    for count in rng.poisson(100 * rng.lognormal(0, 0.3, 1000)):
        table = BandTable(("", ""), (count, 1e6), (100, 1e6), "expected", ("", "", ""), noise=0.3)
        missed += not near_against_far(table)[1].lower <= 1 <= near_against_far(table)[1].upper
    assert 25 <= missed <= 70
