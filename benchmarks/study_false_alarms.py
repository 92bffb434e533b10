"""How often the focused tests reject at 5% when the source has no effect."""

import numpy as np

from benchmarks.harness import table
from geosource.engines.focused import Region, focused_tests, noise_beyond_nearest_tenth
from geosource.engines.replicates import Replicator

TESTS = ("stone_mlr", "stone_pmax", "lrs_distance", "lrs_rank")


def rejections(
    form: str, areas: int, noise: str, confounded: bool, studies: int, seed: int = 0
) -> dict[str, float]:
    """Areas with a mean of 4 expected cases, spread evenly over a disc.

    `noise` is "none", "gamma" or "lognormal" (sd 0.4). A confounder falls with distance, raises
    risk, and is given to the tests as a covariate.
    """
    rng = np.random.default_rng(seed)
    hits = dict.fromkeys(TESTS, 0)
    for study in range(studies):
        distance = np.sqrt(rng.random(areas))
        expected = rng.uniform(2, 6, areas)
        deprivation = -3 * (distance - 2 / 3) + rng.normal(0, 0.7, areas)
        risk = {
            "none": np.ones(areas),
            "gamma": rng.gamma(6.25, 0.16, areas),
            "lognormal": rng.lognormal(-0.08, 0.4, areas),
        }[noise] * np.exp(0.3 * deprivation * confounded)
        covariates = deprivation[None] if confounded else None
        region = Region.of(
            rng.poisson(expected * risk),
            expected,
            distance,
            np.array([0.4, 1]),
            0.4,
            covariates=covariates,
        )
        variance = noise_beyond_nearest_tenth(region) if form == "overdispersed" else 0.0
        for test in focused_tests(
            region, Replicator(study), forms=(form,), gamma_variance=variance, simulations=199
        ):
            if test.test in hits:
                hits[test.test] += test.p <= 0.05
    return {test: count / studies for test, count in hits.items()}


def main() -> None:
    rows = [
        {"Form": form, "Areas": areas, "Noise": noise, "Covariate": "yes" if confounded else "no"}
        | {
            test: f"{rate:.1%}"
            for test, rate in rejections(form, areas, noise, confounded, 5_000).items()
        }
        for form, areas, noise, confounded in (
            ("unconditional", 100, "none", False),
            ("conditional", 100, "none", False),
            ("conditional", 100, "none", True),
            ("overdispersed", 100, "none", False),
            ("overdispersed", 100, "gamma", False),
            ("overdispersed", 100, "gamma", True),
            ("overdispersed", 100, "lognormal", False),
            ("overdispersed", 30, "lognormal", False),
            ("conditional", 100, "lognormal", False),
        )
    ]
    table("False alarms in 5,000 simulated studies (standard error 0.3%)", rows)
