"""With a curve for each source, one that reaches too few leaves the others' curves as they were."""

import numpy as np
import pandas as pd
import pytest

from geosource import analyse_areas, analyse_points
from tests.support import SOURCE, squares

OPTIONS = {"radius": "4km", "parameters": "separate", "crs": "EPSG:27700", "seed": 1, "jobs": 1}
OPTIONS |= {"simulations": 19, "bootstrap": 0, "primary": "lrs_rank"}


def named(**places):
    return pd.DataFrame([(name, *xy) for name, xy in places.items()], columns=["name", "x", "y"])


def people():
    rng = np.random.default_rng(1)
    xy = SOURCE + rng.uniform(-6000, 6000, (600, 2))
    odds = 0.3 * (1 + 6 * np.exp(-((xy - SOURCE) ** 2).sum(axis=1) / 1500**2))
    return pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], "case": rng.binomial(1, odds / (1 + odds))})


@pytest.mark.parametrize(
    ("study", "data", "key"),
    [(analyse_areas, squares, "joint_fit"), (analyse_points, people, "fit")],
)
def test_a_source_at_the_edge_is_named_and_left_out(study, data, key):
    near = {"Works": SOURCE, "Yard": (397_000, 297_000)}
    found = study(data(), sources=named(Edge=(409_450, 306_000), **near), **OPTIONS)
    assert any(
        each.startswith("Edge: left out") and "fewer than 10" in each for each in found.warnings
    )
    fitted = found.to_dict()[key]["parameters"]
    right = study(data(), sources=named(**near), **OPTIONS).to_dict()[key]["parameters"]
    assert fitted.keys() == right.keys()
    estimate = fitted["alpha[Works]"]["estimate"]
    assert estimate == pytest.approx(right["alpha[Works]"]["estimate"], rel=0.05)
