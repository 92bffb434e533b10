"""The Gaussian fit in each design: does it find the maximum, hold its size, and cover the truth?"""

import numpy as np

from benchmarks.harness import table
from benchmarks.peers import many_starts
from geosource.engines.likelihood import designs
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.inference import fit_model, ratio_test
from geosource.engines.likelihood.model import Model
from geosource.engines.replicates import Replicator

DESIGNS = ("counts", "case-control", "matched")
ALPHA = 3.0
BETA = 0.2


def simulated(design: str, alpha: float, rng: np.random.Generator) -> Model:
    """100 areas, 600 people, or 150 sets of four, spread evenly over a disc of radius 1."""
    distance = np.sqrt(rng.random(100 if design == "counts" else 600))
    risk = 1 + alpha * np.exp(-((distance / BETA) ** 2))
    if design == "counts":
        expected = rng.uniform(2, 6, 100)
        data = designs.counts(rng.poisson(expected * risk), expected, {})
    elif design == "case-control":
        data = designs.case_control(rng.random(600) < risk / (3 + risk), {})
    else:
        chances = risk.reshape(150, 4) / risk.reshape(150, 4).sum(axis=1, keepdims=True)
        data = designs.case_control(rng.multinomial(1, chances).ravel(), {}, np.arange(600) // 4)
    return Model(Curve("gaussian", 1.0), data, designs.Exposure(distance[None]))


def beaten(design: str, studies: int) -> float:
    """The share of data sets, half of them null, on which 20 SciPy starts beat a refit by 0.001."""
    rng = np.random.default_rng(1)
    models = (simulated(design, ALPHA * (study % 2), rng) for study in range(studies))
    gaps = [
        many_starts(m, m.design.outcome) - m.refit(m.design.outcome[None]).log_likelihood[0]
        for m in models
    ]
    return float(np.mean(~(np.array(gaps) <= 0.001)))


def false_alarms(design: str, studies: int, refits: int = 39) -> float:
    rng = np.random.default_rng(2)
    return float(
        np.mean(
            [
                ratio_test(simulated(design, 0, rng), None, Replicator(n), refits).p <= 0.05
                for n in range(studies)
            ]
        )
    )


def coverage(design: str, studies: int) -> dict[str, str]:
    rng = np.random.default_rng(3)
    hits = []
    for study in range(studies):
        fit = fit_model(simulated(design, ALPHA, rng), Replicator(study), 1, 199)
        profile = [
            [fit.parameters[name].lower, fit.parameters[name].upper] for name in ("alpha", "beta")
        ]
        resampled = np.percentile(fit.bootstrap_values()[:, -2:], [2.5, 97.5], axis=0).T
        hits.append(
            [
                low <= truth <= high
                for (low, high), truth in zip([*profile, *resampled], [ALPHA, BETA] * 2)
            ]
        )
    names = ("Profile, alpha", "Profile, beta", "Bootstrap, alpha", "Bootstrap, beta")
    return {name: f"{share:.0%}" for name, share in zip(names, np.mean(hits, axis=0))}


def main() -> None:
    rows = [
        {
            "Design": design,
            "Beaten, of 500": f"{beaten(design, 500):.1%}",
            "False alarms, of 2,000": f"{false_alarms(design, 2000):.1%}",
        }
        | coverage(design, 300)
        for design in DESIGNS
    ]
    table("The Gaussian fit; coverage of 95% intervals over 300 studies", rows)
