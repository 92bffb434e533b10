"""The adaptive test and the spatial null, against slow and obvious versions."""

import itertools

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import linalg, stats
from scipy.spatial.distance import cdist

from benchmarks import worlds
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, clustering, observations, placebo, shapes
from geosource.engines.spatial.noise import KINDS, SIZES, Noise
from geosource.engines.spatial.null import SpatialNull
from geosource.inference.contrasts import Rings
from geosource.inference.placebos import placebo_at
from geosource.inference.samples import AreaCounts


def districts(size, mean, seed=0):
    rng = np.random.default_rng(seed)
    xy, expected = worlds.in_disc(rng, size), mean * rng.uniform(0.5, 1.5, size)
    return xy, expected, rng.poisson(expected), rng


def null_of(data):
    return SpatialNull(data, shapes.of_distance(np.hypot(*data.xy.T), 1.0), 1.0)


def known(kind, size):
    return Noise(np.eye(len(KINDS))[:, kind, None], np.array([size]))


@pytest.mark.parametrize("design", ["counts", "people"])
def test_each_shape_is_the_score_test_of_a_regression(design):
    xy, expected, cases, rng = districts(200, 3)
    z = np.hypot(*xy.T)[None] + rng.normal(size=(2, 200))
    data = observations.counts(cases, expected, xy, z)
    model = sm.GLM(cases, sm.add_constant(z.T), sm.families.Poisson(), exposure=expected)
    if design == "people":
        data = observations.people(cases > 3, xy, z)
        model = sm.GLM(cases > 3, sm.add_constant(z.T), sm.families.Binomial())
    null, fit = null_of(data), model.fit(tol=1e-12)
    theirs = [fit.score_test(row[:, None], observed=False)[0].item() for row in null.raw_shapes]
    assert len(theirs) == 7 and null.observed**2 == pytest.approx(theirs, rel=1e-4, abs=1e-6)


def test_the_adaptive_p_value_is_the_rank_of_the_smallest_p_value():
    rng = np.random.default_rng(1)
    every = rng.gamma(2, size=(600, 4)) @ rng.random((4, 4)) ** 3
    simulated, reference = every[:499], adaptive.Reference(every[:499])
    for row, ours in zip(every[499:], reference.p_values(every[499:])):
        least = stats.rankdata(-np.vstack([row, simulated]), axis=0).min(axis=1)
        # Ranks tie, up to once for each shape, and the real row moves each by one at most.
        assert np.mean(least < least[0] - 1) <= ours <= np.mean(least <= least[0] + 1)


def test_exchangeable_scores_give_uniform_p_values():
    rng, mixing = np.random.default_rng(2), np.triu(np.ones((5, 5)))
    draws = (
        rng.poisson(0.7, (100, 5)) @ mixing + rng.normal(0, 0.1, (100, 5)) for _ in range(1500)
    )
    p = np.array([adaptive.Reference(each[1:]).p_values(each[:1])[0] for each in draws])
    for level in (0.05, 0.5):
        assert stats.binomtest(int(np.sum(p <= level)), len(p), level).pvalue > 0.001


def test_tiny_counts_get_their_exact_multinomial_p_values():
    xy = np.column_stack([[0.02, 0.1, 0.3, 0.5, 0.7, 0.9], np.zeros(6)])
    expected, cases = np.array([0.02, 0.05, 0.1, 0.2, 0.3, 0.3]), np.array([1, 0, 1, 0, 0, 1])
    null = null_of(observations.counts(cases, expected, xy))
    tested = adaptive.run(null, Replicator(0), 19_999, noise=Noise.none())
    homes = np.array(list(itertools.product(range(6), repeat=3)))
    chance = (expected / expected.sum())[homes].prod(axis=1)
    for name, row in zip(null.shapes, null.raw_shapes):
        exact = chance @ (row[homes].sum(axis=1) >= row @ cases - 1e-9)
        assert tested.shape_p[name] == pytest.approx(exact, abs=4 * np.sqrt(exact / 19_999))


def test_five_people_cannot_give_a_small_p_value():
    xy = np.column_stack([[0.02, 0.05, 0.6, 0.7, 0.9], np.zeros(5)])
    null = null_of(observations.people(np.arange(5) < 2, xy))
    assert adaptive.run(null, Replicator(0), 999).p == pytest.approx(1 / 10)


def test_the_noise_is_weighed_by_its_restricted_likelihood():
    xy, expected, cases, _ = districts(40, 30)
    data = observations.counts(cases, expected, xy)
    null = SpatialNull(data, {"slope": xy[:, 0]}, 1.0)
    ours = null.patches[0].log_likelihood(null.raw_shapes)[0]
    contrasts = linalg.null_space(np.array([np.ones(40), xy[:, 0]]))
    errors = (cases / data.means - 1) @ contrasts

    def theirs(kind, size):
        reach, share = KINDS[kind]
        noise = share * np.exp(-cdist(xy, xy) / reach) + (1 - share) * np.eye(40)
        covariance = np.diag(1 / data.means) + SIZES[size] ** 2 * noise
        return stats.multivariate_normal(cov=contrasts.T @ covariance @ contrasts).logpdf(errors)

    for kind, size in itertools.product(range(len(KINDS)), (4, 12, 20)):
        assert ours[kind, size] - ours[0, 0] == pytest.approx(theirs(kind, size) - theirs(0, 0))


@pytest.mark.parametrize("design", ["counts", "people", "matched"])
def test_pooled_cells_simulate_the_scores_as_every_observation_would(design):
    xy, expected, cases, rng = districts(400, 8)
    root = np.linalg.cholesky(np.exp(-cdist(xy, xy) / KINDS[4][0]))
    risk = np.exp(np.sqrt(np.log1p(0.4**2)) * rng.normal(size=(3000, 400)) @ root.T)
    if design == "counts":
        data, weights = observations.counts(cases, expected, xy), expected * risk
        drawn = rng.multinomial(cases.sum(), weights / weights.sum(axis=1, keepdims=True))
    elif design == "people":
        data = observations.people(np.arange(400) < 100, xy)
        drawn = rng.random(risk.shape) < risk / (3 * risk.mean(axis=1, keepdims=True) + risk)
    else:
        data = observations.people(np.arange(400) % 4 == 0, xy, sets=np.arange(400) // 4)
        weights = risk.reshape(-1, 100, 4)
        drawn = rng.multinomial(1, weights / weights.sum(axis=2, keepdims=True)).reshape(-1, 400)
    null = null_of(data)
    ours = null.simulator(known(4, 0.4))(rng, 3000)
    assert null.cells < 100
    assert ours.std(axis=0) == pytest.approx((drawn @ null.scores.T).std(axis=0), rel=0.1)


def test_an_excess_is_not_taken_for_noise_but_noise_is():
    xy, expected, _, rng = districts(200, 50)
    raised = 1 + 2 * worlds.excess("middling", np.hypot(*xy.T))
    noisy = np.exp(worlds.field(rng, xy, 0.4, 0.2))
    sizes = [
        null_of(observations.counts(rng.poisson(expected * risk), expected, xy)).noise.size
        for risk in (raised, noisy)
    ]
    assert sizes[0] < 0.1 and 0.25 < sizes[1] < 0.6


def test_turning_the_map_changes_nothing():
    xy, expected, cases, _ = districts(300, 5)
    turned = xy @ [[0.6, 0.8], [-0.8, 0.6]]
    nulls = [null_of(observations.counts(cases, expected, each)) for each in (xy, turned)]
    first, second = (adaptive.run(each, Replicator(0), 199) for each in nulls)
    assert first.shape_p == second.shape_p and first.p == second.p


@pytest.mark.parametrize(
    ("world", "effect"),
    [
        (worlds.People(neighbourhoods=60), 11),  # Kish's: 1 and the 10 others of one's own cluster
        (worlds.People(neighbourhoods=200), 4),
        (worlds.People(), 1),
        (worlds.People(500, 1500, alpha=8), 1),
    ],
)
def test_the_design_effect_is_the_size_of_a_clump(world, effect):
    rng, found = np.random.default_rng(3), []
    for _ in range(4):
        frame = world.draw(rng)["data"]
        xy, is_case = frame[["x", "y"]].to_numpy(), frame["case"].to_numpy()
        found.append(clustering.design_effect(xy, is_case, 1.0))
    assert np.mean(found) == pytest.approx(effect, rel=0.25)
    if world.neighbourhoods:
        practice = frame["practice"].fillna(-1).to_numpy(int)
        named = clustering.named_design_effect(practice, is_case, xy)
        assert named == pytest.approx(effect, rel=0.1)


def test_skipping_hopeless_placebos_leaves_the_rank_as_it_is():
    xy, expected, _, rng = districts(120, 10)
    cases = rng.poisson(expected * np.exp(worlds.field(rng, xy, 0.3, 0.1)))
    whole = AreaCounts(
        rows=np.arange(120),
        xy=xy,
        site=np.zeros(120, int),
        covariates={},
        observed=cases,
        expected=expected,
    )
    rings = Rings(np.array([0.5]), near=0.2)
    full = [placebo_at(whole, rings, place, Replicator(place)) for place in range(40)]
    rival = sorted(full, key=lambda each: each.p)[3]
    short = [placebo_at(whole, rings, place, Replicator(place), rival) for place in range(40)]
    assert sum(not each.scores for each in short) > 10
    places = placebo.Places(np.arange(40), expected[:40], np.ones(40, bool))
    assert placebo.rank(rival, places, short) == placebo.rank(rival, places, full)
