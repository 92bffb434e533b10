"""A resampled map beside sorting and searching with NumPy, and the memory of a very large study."""

import tempfile

import numpy as np
import pandas as pd

from benchmarks.harness import in_new_process, median_times, table
from benchmarks.study_dbm import CELLS, CIRCLE, EVEN, sample
from geosource import map_dbm
from geosource.engines import dbm


def large() -> None:
    rng = np.random.default_rng(0)
    size = 100_000
    people = pd.DataFrame(
        {"id": np.arange(size), "case": rng.random(size) < 0.2, "diagnosed": 2010}
    )
    x, y = rng.uniform(1, 49_999, (2, 5 * size))
    stays = pd.DataFrame(
        {
            "id": np.repeat(people["id"].to_numpy(), 5),
            "start": np.tile(np.arange(1990, 2010, 4), size),
            "x": x,
            "y": y,
        }
    )
    with tempfile.TemporaryDirectory() as folder:
        map_dbm(
            people,
            histories=stays,
            diagnosed="diagnosed",
            crs="local:m",
            cell_size="100m",
            simulations=999,
            out=folder,
        )


def main() -> None:
    rng = np.random.default_rng(0)
    xy, _, shares, _ = sample(rng, 0)
    share = shares["sojourn"] / 100
    compared = dbm.AgainstPopulation(CELLS, CIRCLE, 0.1, xy, share, EVEN, np.ones(len(EVEN)))
    reach = np.linalg.norm(CELLS - CIRCLE[:, None], axis=2)
    half = [
        dbm.half_widths(t, np.linalg.norm(EVEN - c, axis=1), np.ones(len(EVEN)), 0.1)
        for t, c in zip(reach, CIRCLE)
    ]
    lows = reach - half
    highs = reach + half

    def baseline() -> np.ndarray:
        drawn = rng.random(xy.shape)
        total = np.zeros(len(CELLS))
        for point, low, high in zip(CIRCLE, lows, highs):
            distance = np.hypot(*(drawn - point).T)
            order = np.argsort(distance)
            running = np.append(0, np.cumsum(share[order]))
            distance = distance[order]
            total += (
                running[np.searchsorted(distance, high, "right")]
                - running[np.searchsorted(distance, low)]
            )
        return total / len(CIRCLE) - 0.1

    slow, ours = median_times(
        lambda: [baseline() for _ in range(50)],
        lambda: [dbm.score_map(compared, "difference", rng) for _ in range(50)],
    )
    table(
        "One resampled map",
        [{"NumPy, ms": slow * 20, "geosource, ms": ours * 20, "Times as fast": slow / ours}],
    )
    seconds, memory, _ = in_new_process("from benchmarks.speed_dbm import large; large()")
    table(
        "100,000 people, 5 addresses each, 500 by 500 cells, 999 resamples",
        [{"Seconds": seconds, "GB": memory}],
    )
