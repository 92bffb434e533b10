"""A simulated inquiry into cancer in part of the simulated town. No case, rate or agency in it is real."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from geosource.examples import town

# ICD-O-3 sites and histologies, after the groups of the SEER site recode.
COMMON_CANCERS = """\
name,site,histology,sex,age
All cancers,,,,
Mouth and throat,C00-C14,"!=9050-9055,9140,9590-9993",,
Oesophagus,C15*,"!=9050-9055,9140,9590-9993",,
Stomach,C16*,"!=9050-9055,9140,9590-9993",,
Colon and rectum,"C18-C20,C26.0","!=9050-9055,9140,9590-9993",,
Liver,C22*,"!=9050-9055,9140,9590-9993",,
Pancreas,C25*,"!=9050-9055,9140,9590-9993",,
Lung,C34*,"!=9050-9055,9140,9590-9993",,
Melanoma,C44*,8720-8790,,
Female breast,C50*,"!=9050-9055,9140,9590-9993",female,
Uterus,C54-C55,"!=9050-9055,9140,9590-9993",female,
Ovary,C56*,"!=9050-9055,9140,9590-9993",female,
Prostate,C61*,"!=9050-9055,9140,9590-9993",male,
Kidney,C64-C65,"!=9050-9055,9140,9590-9993",,
Bladder,C67*,"!=9050-9055,9140,9590-9993",,
Brain,C71*,"!=9050-9055,9140,9530-9539,9590-9993",,
Thyroid,C73*,"!=9050-9055,9140,9590-9993",,
Lymphoma,,9590-9729,,
Leukaemia,,9800-9949,,
Childhood leukaemia,,9800-9949,,0-19
"""
_NOTES = """\
# Background

**This inquiry is simulated: no place, person or case in it is real.** Residents of Harbourside asked \
the health department whether cancer is more common there than elsewhere. The study area, the years \
and the cancers were agreed with them before any case was counted.

# Next steps

1. Check the registry's records for any cancer with evidence of an excess.
2. Ask whether smoking or work could explain it. The registry records neither.
3. Repeat these counts when three more years are complete.

# Contact

An agency would say here whom to write to, and when it will meet residents.
"""
_AGES = {"0-19": (0, 20), "20-44": (20, 45), "45-64": (45, 65), "65-79": (65, 80), "80+": (80, 96)}
_AGE_SHARES = np.array([0.24, 0.31, 0.26, 0.14, 0.05])
_OF_AGEING = np.array([0.0, 0.08, 1.0, 3.4, 4.6])
_OF_ANY_AGE = np.array([0.45, 0.4, 1.0, 2.4, 3.6])
_YEARS = range(2010, 2020)
# Each simulated cancer's outcome, site, histology, and yearly rates per 100,000 men and women.
_CANCERS = (
    ("Mouth and throat", "C02.9", 8070, 17, 7),
    ("Oesophagus", "C15.5", 8140, 9, 3),
    ("Stomach", "C16.0", 8140, 10, 5),
    ("Colon and rectum", "C18.7", 8140, 44, 35),
    ("Colon and rectum", "C26.0", 8140, 1, 1),
    ("Liver", "C22.0", 8170, 13, 5),
    ("Pancreas", "C25.0", 8500, 15, 12),
    ("Lung", "C34.1", 8140, 66, 54),
    ("Melanoma", "C44.5", 8720, 28, 18),
    ("Female breast", "C50.4", 8500, 0, 130),
    ("Uterus", "C54.1", 8380, 0, 28),
    ("Ovary", "C56.9", 8441, 0, 11),
    ("Prostate", "C61.9", 8140, 115, 0),
    ("Kidney", "C64.9", 8310, 22, 11),
    ("Bladder", "C67.9", 8130, 34, 9),
    ("Brain", "C71.1", 9440, 8, 6),
    ("Thyroid", "C73.9", 8260, 7, 20),
    ("Lymphoma", "C77.9", 9680, 26, 19),
    ("Leukaemia", "C42.1", 9835, 17, 11),
    ("", "C80.9", 8000, 40, 36),
    ("", "C38.4", 9050, 2, 1),
    ("", "C49.2", 9140, 1, 1),
    ("", "C70.0", 9530, 1, 1),
)
_AT_ANY_AGE = ("Brain", "Lymphoma", "Leukaemia")
PLANTED = {"Lung": 1.7}  # the true relative risk in the study area
_STUDY_AREA = "Harbourside"


def write_inquiry(folder: Path, seed: int = 3) -> list[str]:
    """Write the files that a health department would have, and return the options that read them."""
    rng = np.random.default_rng(seed)
    districts = town.build_town().districts
    is_inside = districts.centroid.distance(shapely.Point(town.INCINERATOR)).to_numpy() < 1300
    shares = rng.dirichlet(80 * _AGE_SHARES, len(districts))
    people = rng.multinomial(districts["population"], np.tile(shares / 2, 2))
    groups = [f"{sex} {age}" for sex in ("Male", "Female") for age in _AGES]
    cases = _case_list(people, is_inside, districts["district"].to_numpy(), rng)
    # Two districts were one until the middle of the period, and its cases have the old id.
    merged = districts["district"][is_inside].to_numpy()[:2]
    is_old = cases["district"].isin(merged) & (cases["year"] < 2015)
    weights = districts["population"][is_inside].to_numpy()[:2]
    files = {
        "cases": cases.assign(district=cases["district"].mask(is_old, "D900")),
        "populations": pd.DataFrame(people, districts["district"], groups).reset_index(),
        "rates": _state_rates(),
        "crosswalk": pd.DataFrame({"from": "D900", "to": merged, "weight": weights}),
    }
    for name, frame in files.items():
        frame.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    (folder / "outcomes.csv").write_text(COMMON_CANCERS, "utf-8", newline="\n")
    (folder / "notes.md").write_text(_NOTES, "utf-8", newline="\n")
    outlines = districts.assign(neighbourhood=np.where(is_inside, _STUDY_AREA, "Elsewhere"))
    outlines = outlines.set_geometry(outlines.simplify_coverage(60))
    outlines[["district", "neighbourhood", "geometry"]].to_file(
        folder / "districts.geojson", COORDINATE_PRECISION=0
    )
    arguments = [str(folder / "districts.geojson"), "--study-area", f"neighbourhood={_STUDY_AREA}"]
    for name in (*files, "outcomes"):
        arguments += [f"--{name}", str(folder / f"{name}.csv")]
    return [
        *arguments,
        *("--strata", "age,sex", "--period", f"{_YEARS[0]}-{_YEARS[-1]}", "--by", "sex"),
        *("--notes", str(folder / "notes.md"), "--disease", "cancer"),
        *("--title", f"Cancer in {_STUDY_AREA} (simulated)"),
        *("--write", "json,gpkg,map,report,public,docx"),
    ]


def _rates() -> np.ndarray:
    """Cases per person and year, by simulated cancer and then by sex and age."""
    return np.array(
        [
            np.outer([men, women], _OF_ANY_AGE if name in _AT_ANY_AGE else _OF_AGEING).ravel() / 1e5
            for name, _, _, men, women in _CANCERS
        ]
    )


def _state_rates() -> pd.DataFrame:
    by_cancer = pd.DataFrame(_rates(), [each[0] for each in _CANCERS])
    rates = by_cancer.groupby(level=0).sum()
    rates.loc["All cancers"] = by_cancer.sum()
    rates.loc["Childhood leukaemia"] = rates.loc["Leukaemia"] * np.tile([1, 0, 0, 0, 0], 2)
    names = pd.read_csv(io.StringIO(COMMON_CANCERS))["name"]
    rows = pd.MultiIndex.from_product(
        [names, ["Male", "Female"], _AGES], names=["outcome", "sex", "age"]
    )
    values = (1e5 * rates.loc[names].to_numpy().ravel()).round(2)
    return pd.DataFrame({"rate_per_100000": values}, rows).reset_index()


def _case_list(
    people: np.ndarray, is_inside: np.ndarray, ids: np.ndarray, rng: np.random.Generator
) -> pd.DataFrame:
    """A row for each case. Every cancer's risk differs a little from district to district."""
    planted = np.array([PLANTED.get(each[0], 1.0) for each in _CANCERS])
    risk = rng.lognormal(0, 0.1, (len(_CANCERS), len(ids))) * planted[:, None] ** is_inside
    counts = rng.poisson(risk[:, :, None] * people * _rates()[:, None, :] * len(_YEARS))
    cells = rng.permutation(np.repeat(np.arange(counts.size), counts.ravel()))
    cancer, district, group = np.unravel_index(cells, counts.shape)
    ages = np.array(list(_AGES.values()))[group % len(_AGES)]
    return pd.DataFrame(
        {
            "district": ids[district],
            "site": np.array([each[1] for each in _CANCERS])[cancer],
            "histology": np.array([each[2] for each in _CANCERS])[cancer],
            "sex": np.array(["M", "F"])[group // len(_AGES)],
            "age": rng.integers(ages[:, 0], ages[:, 1]),
            "year": rng.choice(_YEARS, len(cells)),
        }
    )
