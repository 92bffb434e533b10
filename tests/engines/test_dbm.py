import numpy as np
import pytest

from benchmarks import study_dbm
from geosource.engines import dbm


def literal(cells, circle, cases, shares, places, people, p0):
    """Equations (5) and (6), a cell and a circle point at a time."""
    score = np.zeros(len(cells))
    for index, cell in enumerate(cells):
        for point in circle:
            gaps = [
                np.abs(np.linalg.norm(each - point, axis=1) - np.linalg.norm(cell - point))
                for each in (places, cases)
            ]
            half = next(
                h
                for h in np.sort(gaps[0])
                if people[gaps[0] <= h + 1e-12].sum() / people.sum() >= p0 - 1e-12
            )
            score[index] += (
                shares[gaps[1] <= half + 1e-12].sum() / shares.sum()
                - people[gaps[0] <= half + 1e-12].sum() / people.sum()
            )
    return score / len(circle)


@pytest.mark.parametrize("dimensions", [1, 2, 3, 4])
@pytest.mark.parametrize("p0", [0.1, 0.6])
def test_the_engine_equals_the_papers_equations(dimensions, p0):
    rng = np.random.default_rng(dimensions)
    cells, cases, places = (
        rng.random((25, dimensions)),
        rng.random((40, dimensions)),
        rng.random((60, dimensions)).round(1),
    )
    shares, people, circle = (
        rng.random(40),
        rng.random(60) ** 4,
        dbm.circle_points(np.full(dimensions, 0.5), 1.1, 7),
    )
    assert np.linalg.norm(circle - 0.5, axis=1) == pytest.approx(1.1)
    ours = dbm.score_map(
        dbm.AgainstPopulation(cells, circle, p0, cases, shares, places, people), "difference"
    )
    assert ours == pytest.approx(
        literal(cells, circle, cases, shares, places, people, p0), abs=1e-12
    )
    itself = dbm.AgainstPopulation(cells, circle, p0, places, people, places, people)
    assert dbm.score_map(itself, "difference") == pytest.approx(0, abs=1e-12)
    assert dbm.score_map(itself, "ratio") == pytest.approx(1)
    everyone, is_case = np.ones(40), np.arange(40) < 15
    ours = dbm.score_map(
        dbm.AgainstControls(cells, circle, p0, cases, np.arange(40), everyone, is_case),
        "difference",
    )
    groups = [
        literal(cells, circle, cases[group], everyone[group], cases, everyone, p0)
        for group in (is_case, ~is_case)
    ]
    assert ours == pytest.approx(groups[0] - groups[1], abs=1e-12)


def test_the_papers_simulation_with_half_exposed():
    found = study_dbm.accuracy(0.5, 50, trials=40).mean(axis=0)[:, :3]
    assert found == pytest.approx(np.array([[0.97, 1.0, 1.0], [0.88, 0.93, 0.94]]), abs=0.06)


def test_about_one_null_map_in_twenty_has_a_zone():
    assert study_dbm.zones(0, 400, True, study_dbm.lattice(10))[0] == pytest.approx(0.05, abs=0.03)
