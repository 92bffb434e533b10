"""What many tests need: the public data, small simulated inputs, and the command line."""

import json
from functools import cache

import geopandas as gpd
import numpy as np
import pytest
import shapely
from scipy import stats

from benchmarks.harness import DATA
from geosource.cli import main

QUICK = {"simulations": 99, "bootstrap": 19, "seed": 1, "jobs": 1}
SOURCE = (400_130.0, 300_270.0)
HOSTILE = "=<img src=x onerror=alert(1)></script>{{7*7}}${1}$`\"'\\"


def shared(name):
    """A public data file; the test is skipped where there is none."""
    if not (DATA / name).exists():
        pytest.skip(f"{name} is not in ../shared/data")
    return DATA / name


@cache
def reference(entry):
    """What independent R software gave."""
    return json.loads(shared("reference.json").read_text())["entries"][entry]["values"]


def squares(side=12, alpha=3.0, seed=0, mean=6.0):
    """Kilometre squares round SOURCE, with a planted Gaussian excess that reaches 2 km."""
    rng = np.random.default_rng(seed)
    x, y = (each.ravel() for each in np.meshgrid(*[(np.arange(side) - side // 2) * 1000.0] * 2))
    cells = shapely.box(x + 400_000, y + 300_000, x + 401_000, y + 301_000)
    distance = shapely.distance(shapely.centroid(cells), shapely.Point(SOURCE))
    expected = rng.uniform(0.5 * mean, 1.5 * mean, side**2)
    columns = {
        "id": [f"{number:04}" for number in range(side**2)],
        "observed": rng.poisson(expected * (1 + alpha * np.exp(-((distance / 2000) ** 2)))),
        "expected": expected,
        "poverty": rng.normal(size=side**2),
    }
    return gpd.GeoDataFrame(columns, geometry=cells, crs="EPSG:27700")


def at_most(rate, studies):
    """The share of studies that a true `rate` exceeds only once in a thousand runs."""
    return stats.binom.ppf(0.999, studies, rate) / studies


def is_close_to(truth, found):
    """Whether an estimate is within one interval's width of the truth: about four standard errors."""
    return abs(found["estimate"] - truth) < found["upper"] - found["lower"]


def coast(**options):
    """The same squares, with sea to the east of the source's."""
    areas = squares(**options)
    return areas[areas.centroid.x < 401_000]


def command(*arguments):
    """Run the command line in this process, and return its exit status."""
    with pytest.raises(SystemExit) as ending:
        main([str(each) for each in arguments])
    return ending.value.code or 0


def by_test(tests, form=None):
    """Rows of `tests` by name."""
    return {row["test"]: row for row in tests if form in (None, row["form"])}


def nearly(value):
    """Results to compare with those of another process, whose BLAS may round in its own way.

    That moves a statistic in its last digits. It can also move the point at which a search stops,
    and so the sixth digit of a fitted curve. Other data or options would move far more.
    """
    if isinstance(value, dict):
        return {key: nearly(each) for key, each in value.items()}
    if isinstance(value, list):
        return [nearly(each) for each in value]
    if isinstance(value, float):
        return pytest.approx(value, rel=1e-4, abs=1e-6)
    return value


def results(folder):
    """results.json, which must be strict JSON."""

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads((folder / "results.json").read_text("utf-8"), parse_constant=refuse)
