"""Valid combinations of options on small, awkward, simulated data, and what every run must satisfy."""

import html
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource import GeosourceWarning, InputError, run_study
from geosource.api import STUDIES
from geosource.examples.brain import simulate_tumours
from tests.support import nearly

MIDDLE = np.array([400_000.0, 300_000.0])
CURVES = [
    "gaussian",
    "exponential",
    "reciprocal",
    "step",
    "plateau",
    "bands",
    "decreasing-bands",
    "ramp",
]
ABSURD = re.compile(
    r"\b(nan|NaN|inf|NaT)\b|\d[eE][-+]\d\d|\d{10}|\d(,\d{3}){3}"  # no number, or one past a billion
    r"|\d\.0*[1-9]\d{5}|(?<![\d.])[-\N{MINUS SIGN}]0(\.0+)?(?![.\d])"  # unrounded, or a negative zero
    r"|\bp = (0(\.0+)?(?!\.?\d)|1\.\d*[1-9]|[2-9])|(?<![\d.,-])1 (cases|areas|people|controls|sources)\b"
)
INTERVAL = re.compile(r"interval:? (\d[\d,]*\.?\d*) to (\d[\d,]*\.?\d*)(?! ?k?m)")


class Trial(NamedTuple):
    """A study to run."""

    study: str
    data: pd.DataFrame
    options: dict
    shape: str  # what is awkward about the data

    def __str__(self):
        shown = {
            name: "FRAME" if hasattr(each, "iloc") else each for name, each in self.options.items()
        }
        return f"{self.study} on {self.shape}, with {shown}"


class Dice:
    """Random choices, from one seed."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def some(self, *extras):
        """About two of these sets of options, as one."""
        chosen = [each for each in extras if self.rng.random() < 2 / len(extras)]
        return {name: value for each in chosen for name, value in each.items()}

    def counts(self, means):
        """Counts round some means, or of an awkward pattern, and its name."""
        pattern = self.one_of("usual", "usual", "usual", "no cases", "one case", "one heap", "huge")
        alone = np.arange(len(means)) == self.one_of(0, len(means) // 2, len(means) - 1)
        found = {
            "usual": self.rng.poisson(means),
            "no cases": 0 * alone,
            "one case": 1 * alone,
            "one heap": 40 * alone,
            "huge": self.rng.poisson(1000 * means),
        }
        return found[pattern], pattern


def areas(dice):
    rng = dice.rng
    count = dice.one_of(1, 2, 3, 3, 9, 12, 30, 49)
    layout = dice.one_of("squares", "squares", "islands", "centres", "a line")
    across = count if layout == "a line" else int(np.ceil(np.sqrt(count)))
    cells = np.column_stack(np.divmod(np.arange(count), across))
    xy = MIDDLE + 800 * (cells - cells.mean(axis=0))
    shapes = shapely.points(xy)
    if layout != "centres":
        shapes = shapely.buffer(shapes, 200 if layout == "islands" else 400, cap_style="square")
    expected = dice.one_of(0.02, 3, 3, 40) * rng.uniform(0.5, 1.5, count)
    plume = np.exp(-((xy - MIDDLE) ** 2).sum(axis=1) / 1200**2)
    observed, pattern = dice.counts(expected * (1 + dice.one_of(0, 5) * plume))
    columns = {
        "id": [f"A{number}" for number in range(count)],
        "observed": observed,
        "expected": expected,
        "population": (1e5 * expected).round(),
        "earlier": dice.counts(expected)[0],
        "poverty": rng.normal(size=count),
        "rural": rng.choice(["yes", "no"], count),
        "no2": 10 + 30 * plume + rng.random(count),
    }
    frame = gpd.GeoDataFrame(columns, geometry=shapes, crs=27700)
    return frame, f"{count} areas as {layout}, {pattern}"


def people(dice):
    rng = dice.rng
    cases, controls = dice.one_of(
        (0, 20), (1, 1), (1, 30), (3, 3), (12, 2), (20, 20), (20, 60), (60, 120)
    )
    layout = dice.one_of("scattered", "scattered", "cases nearest", "two villages", "one address")
    count = cases + controls
    xy = rng.uniform(-3000, 3000, (count, 2))
    if layout == "cases nearest":
        xy = xy[np.argsort(np.hypot(*xy.T))]
    elif layout != "scattered":
        xy = xy[rng.integers(2 if layout == "two villages" else 1, size=count)]
    columns = {
        "id": [f"P{number}" for number in range(count)],
        "case": 1 * (np.arange(count) < cases),
        "set": np.arange(count) % max(cases, 1),
        "practice": rng.integers(4, size=count),
        "poverty": rng.normal(size=count),
        "rural": rng.choice(["yes", "no"], count),
        "no2": 10 + 30 * np.exp(-(xy**2).sum(axis=1) / 1500**2),
        "diagnosed": "2020-06-01",
    }
    frame = gpd.GeoDataFrame(columns, geometry=shapely.points(MIDDLE + xy), crs=27700)
    return frame, f"{cases} cases and {controls} controls, {layout}"


def histories(dice, frame):
    moved = frame.translate(dice.one_of(0, 900))
    first = frame.set_geometry(moved).assign(start_date="1995-01-01", end_date="2012-01-01")
    stays = pd.concat([first, frame.assign(start_date="2012-01-01", end_date="2020-06-01")])
    stays = stays[["id", "start_date", "end_date", "geometry"]].reset_index(drop=True)
    return {"histories": stays, "weights": dice.one_of("sojourn", "diagnosis", "equal")}


def agency_files(dice, frame):
    """The areas without their counts, and those counts as a list of cases and a census."""
    strata = [frame["id"], ["0-39", "40-64", "65+"], ["female", "male"]]
    census = pd.MultiIndex.from_product(strata, names=["id", "age", "sex"]).to_frame(index=False)
    shares = dice.rng.dirichlet(np.full(6, dice.one_of(0.3, 20)), len(frame))
    census["population"] = np.ceil(shares * frame[["population"]].to_numpy()).ravel()
    counts = dice.rng.multinomial(frame["observed"].clip(upper=300), shares).ravel()
    cases = census.loc[census.index.repeat(counts), ["id", "age", "sex"]].reset_index(drop=True)
    cases = cases.rename(columns={"id": "area"})
    cases["year"] = dice.rng.integers(2010, 2020, len(cases))
    cases["site"] = dice.rng.choice(["C34", "C50"], len(cases), p=[0.9, 0.1])
    options = {"cases": cases, "populations": census, "strata": "age,sex", "period": "2010-2019"}
    if dice.one_of(True, False):
        options["outcome"] = ["lung=site:C34", "breast=site:C50"]
    return frame.drop(columns=["observed", "expected", "population"]), options


def sources(dice):
    shifts = dice.one_of(
        [(0, 0)], [(130, 70)], [(130, 70)], [(130, 70), (-900, 1100)], [(0, 0), (60_000, 0)]
    )
    typed = [tuple((MIDDLE + each).tolist()) for each in shifts]
    return {"source": typed, "radius": dice.one_of("600m", "3km", "5km", "5km", "3mi", "40km")}


def shared(dice):
    """Options of the studies of areas and of people."""
    return [
        {"covariate": dice.one_of("poverty", "rural", ["poverty", "rural"])},
        {"exposure": "no2", "exposure_scale": dice.one_of("linear", "log")},
        {"sensitivity": True},
        {"release": True, "min_count": dice.one_of(1, 5)},
    ]


def fitting(dice, around):
    joint = {"parameters": dice.one_of("shared", "separate")} if len(around["source"]) > 1 else {}
    return [
        {"curve": dice.one_of(*CURVES)},
        {"direction": True},
        {"bands": "300m,550m"},
        {"bootstrap": 19},
        joint,
    ]


def draw_areas(dice):
    frame, shape = areas(dice)
    around = sources(dice)
    extras = dice.some(
        *shared(dice),
        *fitting(dice, around),
        {
            "primary": dice.one_of(
                "stone_mlr:conditional", "sir:unconditional", "lrs_rank:spatial", "near_far"
            )
        },
        {"observed_before": "earlier", "expected_before": "expected"},
        {"neighbours": dice.one_of("queen", "delaunay", "knn:2", "1km")},
        {"score": "no2"},
    )
    basis = dice.one_of({"expected": "expected"}, {"population": "population"})
    if "observed_before" not in extras and dice.one_of(True, False, False):
        frame, basis = agency_files(dice, frame)
    return frame, shape, around | basis | {"simulations": 39, "bootstrap": 0} | extras


def draw_points(dice):
    frame, shape = people(dice)
    around = sources(dice)
    extras = dice.some(
        *shared(dice),
        *fitting(dice, around),
        dice.one_of({"matched_by": "set"}, {"sampled_by": "practice"}),
        {"primary": dice.one_of("likelihood_ratio", "lrs_rank")},
        {"bandwidth": dice.one_of("20m", "5km")},
        histories(dice, frame),
    )
    return frame, shape, around | {"simulations": 39, "bootstrap": 0} | extras


def draw_dbm(dice):
    frame, shape = people(dice)
    against = dice.one_of({}, {}, {"uniform": True}, {"reference": areas(dice)[0]})
    extras = dice.some(
        {"p0": dice.one_of(0.02, 0.5)},
        {"comparison": "ratio"},
        {"circle_points": 8},
        {"region": areas(dice)[0]},
        {"release": True},
        histories(dice, frame),
    )
    return frame, shape, against | {"simulations": 19, "cell_size": "300m"} | extras


def draw_bayes(dice):
    is_of_areas = dice.one_of(True, True, False)
    frame, shape = areas(dice) if is_of_areas else people(dice)
    of_areas = [
        {"effects": dice.one_of("none", "unstructured", "spatial", "bym2")},
        {"population_error": 0.1},
        {"predict_within": "1km"},
    ]
    extras = dice.some(
        *shared(dice),
        *(of_areas if is_of_areas else ()),
        {"model": "null"},
        {"prior": dice.one_of("paper", "alpha=fixed(2)")},
        {"quick": False},
    )
    return frame, shape, sources(dice) | {"draws": 100, "quick": True} | extras


def draw_power(dice):
    frame, shape = areas(dice)
    extras = dice.some(
        *shared(dice)[:2],
        dice.one_of(
            {"form": dice.one_of("conditional", "unconditional")},
            {"form": dice.one_of("spatial", "overdispersed"), "noise": dice.one_of(0.05, 0.8)},
        ),
        {"score": "no2"},
        {"alternative": "gaussian(2,1km)"},
    )
    basis = dice.one_of({}, {"population": "population", "total_cases": dice.one_of(1, 300)})
    curve = {} if "alternative" in extras or "exposure" in extras else {"curve": "gaussian"}
    return frame, shape, sources(dice) | basis | curve | {"simulations": 99} | extras


def draw_brain(dice):
    sizes = dice.one_of((1, 1, 1), (30, 0, 0), (1, 30, 0), (6, 6, 0), (15, 15, 30), (25, 40, 10))
    frame = simulate_tumours(dice.rng, sizes, risks=(dice.one_of(1, 30), 1, 1, 1, 1))
    extras = dice.some(
        {"curve": dice.one_of(*CURVES)},
        {"covariate": "call_time", "fourth_root": True},
        {"strata": "sex"},
        {"preferred_share": 0.7},
        {"bands": "40mm,150mm"},
        {"bootstrap": 19},
        {"release": True},
    )
    ears = {"left_ear": (-85, 0, 0), "right_ear": (85, 0, 0)}
    return frame, f"{sizes} users", ears | {"simulations": 19, "bootstrap": 0} | extras


def draw_sir(dice):
    frame, shape = areas(dice)
    basis = dice.one_of({"expected": "expected"}, {"population": "population"})
    if dice.one_of(True, True, False):
        frame, basis = agency_files(dice, frame)
        basis |= dice.some(
            {"by": dice.one_of("sex", "age=0-39,40+", "period=2010-2014,2015-2019")},
            {"reference_region": "rural=no"},
            {"min_count": dice.one_of(1, 5)},
            {},
        )
    chosen = dice.one_of("id=A0", "rural=yes", ["id=A0,A1", "rural=no"])
    return frame, shape, basis | dice.one_of(sources(dice), {"study_area": chosen})


DRAWS = {
    "sir": draw_sir,
    "areas": draw_areas,
    "points": draw_points,
    "dbm": draw_dbm,
    "bayes": draw_bayes,
    "power": draw_power,
    "brain": draw_brain,
}


def drawn(study, seed):
    """The trial that a seed stands for."""
    data, shape, options = DRAWS[study](Dice([seed, *study.encode()]))
    return Trial(study, data, options | {"seed": seed, "jobs": 1}, shape)


def absurdities(prose):
    """Each number that no reader should meet, with the words round it."""
    found = list(ABSURD.finditer(prose))
    for each in INTERVAL.finditer(prose):
        if float(each[1].replace(",", "")) > float(each[2].replace(",", "")):
            found.append(each)
    return [prose[max(each.start() - 60, 0) : each.end() + 30] for each in found]


def page_text(path):
    """The words of a page, on one line."""
    page = re.sub(r"(?s)<(script|style|svg)\b.*?</\1>", " ", path.read_text("utf-8"))
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " | ", page)).split())


def judge(trial, folder: Path, write="json"):
    """Run a trial, and say whether it gave a result. Anything but that or an `InputError` raises."""
    given = {"data": trial.data, **trial.options}
    for name, value in given.items():
        if isinstance(value, pd.DataFrame):  # so that messages name it alike when it runs again
            given[name] = folder / f"{name}.parquet"
            value.to_parquet(given[name])
    folder = folder / "results"
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # the command line would show it
        warnings.simplefilter("ignore", GeosourceWarning)
        try:
            result = STUDIES[trial.study].function(given.pop("data"), **given)
        except InputError as refusal:
            assert not absurdities(str(refusal)), absurdities(str(refusal))
            return False
        result.save(folder, write=write)
        prose = [
            *result.summary().split(),
            *result.warnings,
            *map(page_text, folder.rglob("report.html")),
        ]
        assert not absurdities(" ".join(prose)), absurdities(" ".join(prose))
        again = run_study(folder, jobs=1).to_dict()
        first = nearly(result.to_dict())
        changed = {
            key: again.get(key) for key in {*first, *again} if again.get(key) != first.get(key)
        }
        assert not changed, f"it does not repeat: {changed}"
    return True
