"""How a points study grows from 10,000 to 100,000 people."""

import statistics

from benchmarks.harness import RUNS, table
from benchmarks.versions import NOW

_RUN = """
import time, numpy as np, pandas as pd, geosource
def seconds(size):
    rng = np.random.default_rng(0)
    x, y = rng.normal(0, 4, (2, size))
    odds = 0.2 * (1 + 2 * np.exp(-(x**2 + y**2)))
    people = pd.DataFrame(dict(x=x, y=y, case=rng.random(size) < odds / (1 + odds)))
    began = time.perf_counter()
    geosource.analyse_points(
        people, crs="local:km", source="0,0", radius="20km", simulations=99, bootstrap=99, seed=1
    )
    return time.perf_counter() - began
seconds(2_000)
for _ in range({runs}):
    print(seconds(10_000), seconds(100_000))
"""


def main() -> None:
    cost = NOW.python(_RUN.format(runs=RUNS))
    pairs = [list(map(float, line.split())) for line in cost.said.splitlines()[-RUNS:]]
    rows = [
        {
            "10,000, s": statistics.median(small for small, _ in pairs),
            "100,000, s": statistics.median(large for _, large in pairs),
            "Times as long": statistics.median(large / small for small, large in pairs),
            "GB": cost.gigabytes,
        }
    ]
    table("The analysis alone, with 99 refits and 99 resamples", rows)
