"""The simulated county's cancer registry, postcode directory and census."""

from pathlib import Path

import numpy as np
import pandas as pd

from geosource.examples import town

_AGES = {"0-29": (0, 30), "30-49": (30, 50), "50-64": (50, 65), "65-79": (65, 80), "80+": (80, 96)}
_AGE_SHARES = np.array([0.36, 0.26, 0.19, 0.14, 0.05])
_YEARLY_RATES = np.outer([1.3, 0.7], [0.2, 2.0, 8.0, 20.0, 32.0]) / 10_000  # by sex and age
_YEARS = (2010, 2019)
_LETTERS = "ABDEFGHJLNPQRSTUWXYZ"


def postcodes(count: int) -> np.ndarray:
    """Postcodes in the area ZZ, which the post office does not use for real places."""
    return np.array(
        [
            f"ZZ{n // 4000 + 1} {n // 400 % 10}{_LETTERS[n // 20 % 20]}{_LETTERS[n % 20]}"
            for n in range(count)
        ]
    )


def write_registry(folder: Path, seed: int = 9) -> list[str]:
    """Write the files that an agency would have, and return the options that read them."""
    place = town.build_county()
    rng = np.random.default_rng(seed)
    districts = place.districts
    codes = postcodes(len(place.spots))
    shares = rng.dirichlet(60 * _AGE_SHARES, len(districts))[place.district_of]
    people = rng.multinomial(place.people, np.tile(shares / 2, 2))
    census = pd.DataFrame(people, columns=[f"{sex} {age}" for sex in "MF" for age in _AGES])
    census = census.groupby(districts["district"].to_numpy()[place.district_of]).sum()
    census = census.reindex(districts["district"], fill_value=0)
    census.insert(0, "Total", census.sum(axis=1))
    for name, usual in (("unemployed", -2.6), ("overcrowded", -3.2), ("no_car", -1.2)):
        odds = np.exp(usual + 0.18 * districts["deprivation"] + rng.normal(0, 0.12, len(districts)))
        census[name] = (odds / (1 + odds)).round(3).to_numpy()
    census.to_csv(folder / "census.csv")
    east, north = place.spots.astype(int).T
    pd.DataFrame({"pcds": codes, "doterm": "", "oseast1m": east, "osnrth1m": north}).to_csv(
        folder / "postcodes.csv", index=False
    )
    _case_list(people * place.risk()[:, None], codes, rng).to_csv(folder / "cases.csv", index=False)
    outlines = districts.set_geometry(districts.simplify_coverage(30))
    outlines[["district", "geometry"]].to_file(folder / "districts.geojson", COORDINATE_PRECISION=0)
    files = {name: str(folder / f"{name}.csv") for name in ("cases", "postcodes", "census")}
    return [
        str(folder / "districts.geojson"),
        *(
            "--cases",
            files["cases"],
            "--postcodes",
            files["postcodes"],
            "--populations",
            files["census"],
        ),
        *("--deprivation", "unemployed,overcrowded,no_car"),
    ]


def _case_list(exposure: np.ndarray, codes: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each case, with a few postcodes mistyped or missing as in any registry."""
    years = _YEARS[1] - _YEARS[0] + 1
    counts = rng.poisson(exposure * _YEARLY_RATES.ravel() * years).ravel()
    spot, group = np.divmod(
        rng.permutation(np.repeat(np.arange(len(counts)), counts)), 2 * len(_AGES)
    )
    ages = np.array(list(_AGES.values()))[group % len(_AGES)]
    typed = codes[spot].astype(object)
    typed[::7] = [code.lower().replace(" ", "") for code in typed[::7]]
    typed[50::160] = "ZZ9 9ZZ"
    typed[90::250] = ""
    days = np.sort(rng.integers(0, int(365.25 * years), len(spot)))
    return pd.DataFrame(
        {
            "case_id": [f"C{number:04}" for number in range(1, len(spot) + 1)],
            "postcode": typed,
            "age": rng.integers(ages[:, 0], ages[:, 1]),
            "sex": np.array(["M", "F"])[group // len(_AGES)],
            "diagnosed": np.datetime64(f"{_YEARS[0]}-01-01") + days,
        }
    )
