"""Seeded generators of the demos' simulated inputs."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from geosource.errors import OutputError
from geosource.examples import town


def _areas(folder: Path) -> list[str]:
    place, rng = town.build_town(), np.random.default_rng(2)
    expected = 0.004 * place.people
    cases = np.bincount(
        place.district_of, rng.poisson(expected * place.risk()), len(place.districts)
    )
    districts = place.districts.assign(
        observed=cases.astype(int), expected=(0.004 * place.districts["population"]).round(3)
    )
    districts.to_file(folder / "districts.geojson", COORDINATE_PRECISION=0)
    town.incinerator().to_file(folder / "incinerator.geojson")
    return [
        str(folder / "districts.geojson"),
        *("--sources", str(folder / "incinerator.geojson"), "--radius", "7.5km"),
        *("--covariate", "deprivation", "--simulations", "9999"),
    ]


_DEMOS: dict[str, Callable[[Path], list[str]]] = {"areas": _areas}


def write_demo(command: str, folder: Path) -> list[str]:
    """Write a command's simulated inputs into a folder, and return its arguments."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        return [*_DEMOS[command](folder), "--seed", "1"]
    except OSError as error:
        raise OutputError(
            f"The demo cannot write to {folder} ({error.strerror}). Give another --out."
        ) from error
