"""9,999 conditional simulations on ny8, beside NumPy's multinomial with SciPy's isotonic fit."""

from concurrent.futures import ThreadPoolExecutor

import geopandas as gpd
import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import xlogy

from benchmarks.harness import data_file, median_times, table
from geosource.engines.focused import Region, focused_tests
from geosource.engines.replicates import Replicator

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


def main() -> None:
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
    table("Focused tests", [row])
