"""Simulated cases and controls in the simulated town and its county."""

from pathlib import Path

import numpy as np
import pandas as pd

from geosource.examples import town

_CASES = 600
_CONTROLS = 2_400


def write_case_control(folder: Path, seed: int = 3) -> list[str]:
    """Cases and controls across the county. Smoking doubles risk, and the incinerator has its planted effect."""
    place = town.build_county()
    rng = np.random.default_rng(seed)
    risk = place.people * place.planted_curve()
    spots = [
        rng.choice(len(risk), size, p=weight / weight.sum())
        for weight, size in ((risk, _CASES), (place.people, _CONTROLS))
    ]
    total = _CASES + _CONTROLS
    is_case = np.arange(total) < _CASES
    east, north = (
        (place.spots[np.concatenate(spots)] + rng.integers(-25, 25, (total, 2))).astype(int).T
    )
    smokes = rng.random(total) < np.where(is_case, 0.4, 0.25)
    people = pd.DataFrame(
        {
            "easting": east,
            "northing": north,
            "case": is_case.astype(int),
            "smoker": np.where(smokes, "yes", "no"),
        }
    )
    people = people.iloc[rng.permutation(total)].set_axis(
        [f"P{number:04}" for number in range(1, total + 1)]
    )
    people.to_csv(folder / "people.csv", index_label="id")
    return [str(folder / "people.csv"), "--crs", town.CRS, "--covariate", "smoker"]


def write_histories(folder: Path, seed: int = 4) -> list[str]:
    """250 cases and 500 controls with five addresses each. A third of cases once lived by the incinerator."""
    place = town.build_town()
    rng = np.random.default_rng(seed)
    size = 750
    ids = np.array([f"P{number:03}" for number in range(1, size + 1)])
    diagnosed = rng.integers(2012, 2020, size)
    spots = rng.choice(len(place.people), (size, 5), p=place.people / place.people.sum())
    exposed = place.people * (place.planted_curve() - 1) ** 2
    spots[:83, 2] = rng.choice(len(exposed), 83, p=exposed / exposed.sum())
    starts = diagnosed[:, None] - np.cumsum(rng.integers(2, 9, (size, 5)), axis=1)[:, ::-1]
    ends = np.column_stack([starts[:, 1:].astype(str), np.full(size, "")])
    east, north = place.spots[spots.ravel()].astype(int).T
    stays = {
        "id": np.repeat(ids, 5),
        "start_date": starts.ravel(),
        "end_date": ends.ravel(),
        "x": east,
        "y": north,
    }
    pd.DataFrame(stays).to_csv(folder / "histories.csv", index=False)
    pd.DataFrame({"id": ids, "case": 1 * (np.arange(size) < 250), "diagnosed": diagnosed}).to_csv(
        folder / "people.csv", index=False
    )
    files = [str(folder / "people.csv"), "--histories", str(folder / "histories.csv")]
    return [*files, "--crs", town.CRS, "--diagnosed", "diagnosed", "--lookback", "20y"]
