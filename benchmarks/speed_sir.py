"""Reading and counting 40 outcomes, a million cases and 5,000 areas, against pandas' bare group-by."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import best_times, table
from geosource import analyse_sir

AREAS = 5_000
CASES = 1_000_000
OUTCOMES = 40


def write_files(folder: Path) -> dict[str, Any]:
    """A simulated state's registry and census, and the options that read them."""
    rng = np.random.default_rng(0)
    tracts = 42_001_000_000 + np.arange(AREAS)
    x, y = rng.uniform(0, 300, (2, AREAS))
    ages = [*(f"{age}-{age + 4}" for age in range(0, 85, 5)), "85+"]
    people = pd.MultiIndex.from_product([tracts, ["F", "M"], ages], names=["tract", "sex", "age"])
    sites = np.array([f"C{site:02}{part}" for site in range(2 * OUTCOMES) for part in range(4)])
    frames = {
        "areas": pd.DataFrame({"tract": tracts, "x": x, "y": y, "town": np.hypot(x, y) < 30}),
        "populations": people.to_frame().assign(population=rng.integers(20, 200, len(people))),
        "cases": pd.DataFrame(
            {
                "tract": rng.choice(tracts, CASES),
                "site": rng.choice(sites, CASES),
                "histology": rng.choice([8070, 8140, 8500, 9680], CASES),
                "sex": rng.choice(["F", "M"], CASES),
                "age": rng.integers(0, 95, CASES),
                "year": rng.integers(2010, 2020, CASES),
            }
        ),
        "outcomes": pd.DataFrame(
            {
                "name": [f"Cancer {number}" for number in range(OUTCOMES)],
                "site": [f"C{2 * number:02}-C{2 * number + 1:02}" for number in range(OUTCOMES)],
                "histology": "!=9590-9993",
            }
        ),
    }
    for name, frame in frames.items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    options = {"crs": "local:km", "study_area": "town=True", "strata": "age,sex", "jobs": 1}
    return {name: folder / f"{name}.csv" for name in frames} | options


def with_pandas(files: dict[str, Any]) -> None:
    """Read both files and count by their columns, with no check, outcome or expected count."""
    cases = pd.read_csv(files["cases"])
    cases.groupby(list(cases)).size()
    pd.read_csv(files["populations"]).groupby(["tract", "sex", "age"])["population"].sum()


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        files = write_files(Path(name))
        bare, reading, whole = best_times(
            lambda: with_pandas(files),
            lambda: analyse_sir(**files, check=True),
            lambda: analyse_sir(**files),
            rounds=2,
        )
    row = {"pandas, s": bare, "Reading and counting, s": reading, "Ratio": reading / bare}
    table("40 outcomes, a million cases, 5,000 areas", [row | {"With the tests, s": whole}])
