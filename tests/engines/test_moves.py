import numpy as np
import pytest
from scipy import stats

from benchmarks import study_moves, worlds
from geosource.engines.moves import HistoryResampler

PLACES = study_moves.lattice(40)


def test_every_address_lies_as_the_population_does():
    rng = np.random.default_rng(0)
    weight = worlds.density(PLACES, worlds.some_towns(rng)) * rng.random(len(PLACES))
    weight /= weight.sum()
    path = np.cumsum(rng.normal(0, 0.08, (5, 2)), axis=0)
    resampler = HistoryResampler(
        np.tile(path, (20_000, 1)), np.repeat(np.arange(20_000), 5), PLACES, weight
    )
    last = resampler.draw(rng)[4::5]
    by_density = np.argsort(np.argsort(weight)) * 10 // len(PLACES)
    for group in (by_density, (5 * np.hypot(*PLACES.T)).astype(int)):
        seen, due = np.bincount(group[last]), 20_000 * np.bincount(group, weight)
        assert stats.chisquare(seen, due).pvalue > 0.001


@pytest.mark.parametrize(("real", "drawn"), [(0.0, 0.0), (0.25, 0.25), (1.5, 0.89)])
def test_a_short_move_keeps_its_length_and_a_long_one_goes_anywhere(real, drawn):
    addresses = np.repeat([[0, 0], [real, 0]], 2000, axis=0)  # owners need not be in runs
    resampler = HistoryResampler(
        addresses, np.arange(4000) % 2000, PLACES, np.full(len(PLACES), 1 / len(PLACES))
    )
    before, after = PLACES[resampler.draw(np.random.default_rng(1))].reshape(2, -1, 2)
    assert np.median(np.hypot(*(after - before).T)) == pytest.approx(drawn, abs=0.05)


def test_short_moves_raise_few_false_alarms():
    assert study_moves.evidence(60, 0.03, False) <= stats.binom.ppf(0.99, 60, 0.05) / 60
