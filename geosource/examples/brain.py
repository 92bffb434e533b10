"""Simulated gliomas, with the group sizes and the decreasing curve of Grell and others' Table 1."""

from pathlib import Path

import numpy as np
import pandas as pd

EARS = np.array([[-85.0, 0, 0], [85.0, 0, 0]])
EDGES = (55.0, 75.0, 95.0, 115.0)
RISKS = (1.82, 1.82, 1.48, 1.09, 1.0)
_HALF_AXES = np.array([70.0, 85.0, 55.0])
_MIDDLE = np.array([0, 0, 35.0])
_ON_THE_LEFT = {"left": 1.0, "right": 0.0, "both": 0.5}


def simulate_tumours(
    rng: np.random.Generator,
    sizes: tuple[int, int, int] = (171, 307, 0),
    risks: tuple[float, ...] = RISKS,
    lean: float = 0.0,
) -> pd.DataFrame:
    """Left, right and both-side users in an ellipsoid. `lean` favours one hemisphere for all."""
    groups = []
    for (side, share), size in zip(_ON_THE_LEFT.items(), sizes):
        places = rng.uniform(-1, 1, (20 * size + 1000, 3))
        places = places[np.sum(places**2, axis=1) <= 1] * _HALF_AXES + _MIDDLE
        left, right = (
            np.array(risks)[np.searchsorted(EDGES, np.linalg.norm(places - ear, axis=1))]
            for ear in EARS
        )
        weight = (share * left + (1 - share) * right) * np.exp(lean * places[:, 0] / _HALF_AXES[0])
        most = max(risks) * np.exp(abs(lean))
        chosen = places[rng.random(len(places)) * most < weight][:size]
        groups.append(pd.DataFrame(chosen, columns=list("xyz")).assign(side=side))
    tumours = pd.concat(groups, ignore_index=True)
    return tumours.assign(
        call_time=rng.lognormal(-2, 1.8, len(tumours)).round(4),  # thousands of hours; no effect
        sex=rng.choice(["female", "male"], len(tumours)),
    )


def write_tumours(folder: Path) -> list[str]:
    """Write the demo's patients, at the middles of 1 cm voxels, and return the arguments."""
    tumours = simulate_tumours(np.random.default_rng(7), (171, 307, 60))
    tumours[list("xyz")] = (tumours[list("xyz")] // 10 * 10 + 5).astype(int)
    tumours.insert(0, "id", [f"P{number:03}" for number in range(1, len(tumours) + 1)])
    tumours.to_csv(folder / "tumours.csv", index=False, lineterminator="\n")
    ears = ["--left-ear=-85,0,0", "--right-ear=85,0,0"]
    return [str(folder / "tumours.csv"), *ears, "--covariate", "call_time", "--fourth-root"]
