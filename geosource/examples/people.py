"""Simulated cases and controls in the simulated town."""

from pathlib import Path

import numpy as np
import pandas as pd

from geosource.examples import town


def write_case_control(folder: Path, seed: int = 3) -> list[str]:
    """300 cases and 1,200 controls. Smoking doubles risk, and the incinerator has its planted effect."""
    place, rng = town.build_town(), np.random.default_rng(seed)
    risk = place.people * town.planted_curve(place.spots)
    spots = [
        rng.choice(len(risk), size, p=weight / weight.sum())
        for weight, size in ((risk, 300), (place.people, 1200))
    ]
    is_case = np.arange(1500) < 300
    east, north = (
        (place.spots[np.concatenate(spots)] + rng.integers(-25, 25, (1500, 2))).astype(int).T
    )
    smokes = rng.random(1500) < np.where(is_case, 0.4, 0.25)
    people = pd.DataFrame(
        {
            "easting": east,
            "northing": north,
            "case": is_case.astype(int),
            "smoker": np.where(smokes, "yes", "no"),
        }
    )
    people = people.iloc[rng.permutation(1500)].set_axis(
        [f"P{number:04}" for number in range(1, 1501)]
    )
    people.to_csv(folder / "people.csv", index_label="id")
    return [str(folder / "people.csv"), "--crs", town.CRS, "--covariate", "smoker"]
