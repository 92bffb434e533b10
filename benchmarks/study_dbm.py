"""The simulation study of Jeffery and others (2.4, 2.5, figures 3 to 5), beside a kernel ratio."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from benchmarks.harness import figure_path, table
from geosource.engines import dbm, density, weights
from geosource.engines.replicates import Replicator

SCHEMES = ("diagnosis", "sojourn", "incubation", "kernel")
INCUBATION = weights.LogNormal(6.4, 1.71)
CIRCLE = dbm.circle_points(np.array([0.5, 0.5]), 0.5**0.5, 40)


def lattice(side: int) -> np.ndarray:
    return (np.indices((side, side)).reshape(2, -1).T + 0.5) / side


CELLS = lattice(50)
EVEN = lattice(100)


def sample(rng: np.random.Generator, exposed: float, radius: float = 0.1, size: int = 100):
    """Addresses, their owners, each scheme's weights, and which cells lie in the true circle."""
    starts = np.cumsum(np.column_stack([np.zeros(size), rng.exponential(4, (size, 30))]), axis=1)
    owner, stay = np.nonzero(starts[:, :-1] < 20)
    since = 20 - starts[owner, stay]
    until = 20 - starts[owner, stay + 1]
    shares = {
        "diagnosis": weights.latest(owner, since, since > 0),
        "sojourn": weights.mass_between(since, until, np.asarray, 0, 20) / 20,
        "incubation": weights.mass_between(since, until, INCUBATION, 0, 20) / INCUBATION(20),
    }
    xy = rng.random((len(owner), 2))
    centre = rng.random(2)
    disc = rng.random((20_000, 2))
    disc = disc[np.linalg.norm(disc - centre, axis=1) < radius]
    for person in range(round(exposed * size)):
        xy[rng.choice(np.flatnonzero(owner == person), p=shares["incubation"][owner == person])] = (
            disc[person]
        )
    return xy, owner, shares, np.linalg.norm(CELLS - centre, axis=1) < radius


def maps(xy: np.ndarray, shares: dict[str, np.ndarray]) -> np.ndarray:
    """A map for each scheme. The kernel ratio has sojourn weights and a normal-reference bandwidth."""
    compared = dbm.AgainstPopulation(
        CELLS, CIRCLE, 0.1, xy, shares["sojourn"], EVEN, np.ones(len(EVEN))
    )
    picks = len(EVEN) + np.arange(len(xy))
    scores = [
        compared.windows.mass(picks, share / share.sum()) - compared.held
        for share in shares.values()
    ]
    width = density.normal_bandwidth(xy, len(xy))
    inside = np.prod(special.ndtr((1 - CELLS) / width) - special.ndtr(-CELLS / width), axis=1)
    return np.array(
        [
            *scores,
            density.kernel_matrix(CELLS, xy, width**2 * np.eye(2)) @ shares["sojourn"] / inside,
        ]
    )


def best_threshold(score: np.ndarray, truth: np.ndarray) -> float:
    order = np.argsort(score)
    missed = np.cumsum(truth[order]) / truth.sum()
    cleared = np.cumsum(~truth[order]) / (~truth).sum()
    return score[order][np.argmin(missed**2 + (1 - cleared) ** 2)]


def accuracy(exposed: float, samples: int, trials: int = 100) -> np.ndarray:
    """Sensitivity and specificity: (sample, 2, scheme)."""
    rng = np.random.default_rng(0)
    thresholds = []
    found = []
    for _ in range(trials):
        xy, _, shares, truth = sample(rng, exposed, rng.uniform(0.05, 0.3))
        thresholds.append([best_threshold(score, truth) for score in maps(xy, shares)])
    for _ in range(samples):
        xy, _, shares, truth = sample(rng, exposed)
        high = maps(xy, shares) > np.median(thresholds, axis=0)[:, None]
        found.append([high[:, truth].mean(axis=1), 1 - high[:, ~truth].mean(axis=1)])
    return np.array(found)


def zones(
    exposed: float, studies: int, controls: bool, cells: np.ndarray = CELLS
) -> tuple[float, float]:
    """The share of maps with a significant zone, and the mean share of a zone outside the circle."""
    rng = np.random.default_rng(1)
    outside = []
    for study in range(studies):
        xy, owner, shares, truth = sample(rng, exposed / (1 + controls), size=100 * (1 + controls))
        if controls:
            compared = dbm.AgainstControls(
                cells, CIRCLE, 0.1, xy, owner, shares["sojourn"], np.arange(200) < 100
            )
        else:
            compared = dbm.AgainstPopulation(
                cells, CIRCLE, 0.1, xy, shares["sojourn"], EVEN, np.ones(len(EVEN))
            )
        significant = dbm.resampled_map(compared, "difference", Replicator(study), 39).p_map <= 0.05
        if significant.any():
            outside.append(1 - truth[significant].mean() if exposed else 1.0)
    return len(outside) / studies, float(np.mean(outside))


def draw(found: dict[float, np.ndarray], path: Path) -> None:
    figure = Figure(figsize=(10, 8), layout="constrained")
    xy, _, shares, truth = sample(np.random.default_rng(2), 0.5)
    for axes, name, score in zip(figure.subplots(3, 4).T, SCHEMES, maps(xy, shares)):
        axes[0].imshow(score.reshape(50, 50), cmap="RdBu_r")
        axes[0].contour(truth.reshape(50, 50), [0.5], colors="black")
        axes[0].set(title=name, xticks=[], yticks=[])
        for row, label in enumerate(("Sensitivity", "Specificity")):
            axes[row + 1].boxplot(
                [each[:, row, SCHEMES.index(name)] for each in found.values()],
                tick_labels=[f"{q:.0%}"[:-1] for q in found],
            )
            axes[row + 1].set(ylim=(0, 1.02), ylabel=label, xlabel="% exposed")
    figure.savefig(path)


def main() -> None:
    found = {exposed: accuracy(exposed, 200) for exposed in (0.1, 0.25, 0.35, 0.5, 0.75, 1.0)}
    rows = [
        {"Exposed": f"{q:.0%}"}
        | {
            name: "{:.2f} / {:.2f}".format(*pair)
            for name, pair in zip(SCHEMES, each.mean(axis=0).T)
        }
        for q, each in found.items()
    ]
    table("Mean sensitivity / specificity over 200 samples", rows)
    draw(found, figure_path("jeffery-figures-3-to-5.png"))
    rows = [
        {
            "Against": against,
            "False alarms, of 600": zones(0, 600, against == "controls")[0],
            "Share of a zone outside the circle, 50% exposed": zones(
                0.5, 100, against == "controls"
            )[1],
        }
        for against in ("an even spread", "controls")
    ]
    table("Significant zones", rows)
