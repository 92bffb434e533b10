"""The focused tests: `focused_test` beside its own kernel, and the engine beside NumPy and SciPy."""

from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

from benchmarks.harness import best_times, data_file, median_times, table
from geosource import focused_test
from geosource.engines.focused import Region, draw_statistics, focused_tests
from geosource.engines.replicates import Replicator
from tests.data import INCINERATOR

SIMULATIONS = 9_999


def baseline(region: Region) -> np.ndarray:
    """MLR, Pmax and both scores, vectorised wherever the libraries allow."""
    expected = region.expected
    total = int(region.observed.sum())
    counts = np.random.default_rng(1).multinomial(total, expected / expected.sum(), SIMULATIONS)
    fitted = np.array(
        [
            isotonic_regression(row, weights=expected, increasing=False).x
            for row in counts / expected
        ]
    )
    scores = counts @ np.array([region.scores["lrs_distance"], region.scores["lrs_rank"]]).T
    return np.column_stack([xlogy(counts, fitted).sum(axis=1), fitted[:, 0], scores])


def beside_the_kernel() -> None:
    """What the public function's checks, sorting and scores add to 999 simulations of 44 areas."""
    districts = pd.read_csv(INCINERATOR)
    series = districts["observed"], districts["expected"], np.hypot(districts.x_km, districts.y_km)
    arrays = [each.to_numpy() for each in series]
    layout, sampler = Region.of(*arrays, edges=np.empty(0), near=0).null("conditional", 0.0)
    rng = Replicator(1).generator("kernel")
    kernel, of_arrays, of_series = best_times(
        lambda: draw_statistics(layout, sampler, rng, 999),
        lambda: focused_test(*arrays, simulations=999, seed=1),
        lambda: focused_test(*series, simulations=999, seed=1),
        rounds=500,
    )
    row = {
        "Kernel, ms": 1000 * kernel,
        "With arrays, times as long": of_arrays / kernel,
        "With Series, times as long": of_series / kernel,
    }
    table("focused_test on 44 areas, with 999 simulations", [row])


def main() -> None:
    beside_the_kernel()
    tracts = gpd.read_file(data_file("ny8/NY8_utm18.shp"))
    sites = gpd.read_file(data_file("ny8/TCE.shp"))
    observed = tracts["Cases"].round().to_numpy()
    people = tracts["POP8"].to_numpy()
    distance = np.hypot(tracts["X"] - sites["x"][0], tracts["Y"] - sites["y"][0]).to_numpy()
    region = Region.of(
        observed, people * observed.sum() / people.sum(), distance, np.array([5, 20, 200]), 20
    )

    def ours(executor: ThreadPoolExecutor | None) -> object:
        return focused_tests(
            region, Replicator(1, executor), forms=("conditional",), simulations=SIMULATIONS
        )

    with ThreadPoolExecutor(2) as threads:
        slow, one, two = median_times(
            lambda: baseline(region), lambda: ours(None), lambda: ours(threads), rounds=20
        )
    row = {
        "Baseline, s": slow,
        "One core, s": one,
        "Times as fast": slow / one,
        "Two cores, times again": one / two,
    }
    table("9,999 conditional simulations on ny8", [row])
