"""Focused tests on counts in small areas (Bithell; Wakefield and Morris, section 3.1)."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import optimize

from geosource.engines import distances, ratios, regression
from geosource.engines.focused_kernel import (
    FIXED_STATISTICS,
    Layout,
    NullSampler,
    simulate,
    workspace,
)
from geosource.engines.records import Significance
from geosource.engines.replicates import Replicator, chunk_size, stages, tie_floor

FORMS = ("overdispersed", "conditional", "unconditional")
TESTS = (
    "sir",
    "near_far",
    "band_trend",
    "band_homogeneity",
    "stone_mlr",
    "stone_pmax",
    "lrs_distance",
    "lrs_rank",
    "lrs_score",
)
DEFAULT_SIMULATIONS = 9_999
_MOST_SIMULATIONS = 999_999
_ENOUGH_EXCEEDANCES = 10
_PLAINLY_LARGE = 70  # so many exceedances give a secondary p-value to an eighth of its size
_GAMMA_POOL = 2**14
_UNUSED_RNG = np.random.default_rng(0)  # the kernel takes one even when it draws nothing


@dataclass(frozen=True)
class Region:
    """The areas round a source, nearest first. Build one with `Region.of`."""

    observed: np.ndarray
    expected: np.ndarray
    distance: np.ndarray
    covariates: np.ndarray  # (covariate, area), standardised and independent
    stratum: np.ndarray  # the site of each area, when sites are pooled
    scores: dict[str, np.ndarray]
    edges: np.ndarray
    order: np.ndarray  # each area's position in the caller's arrays

    @classmethod
    def of(
        cls,
        observed: np.ndarray,
        expected: np.ndarray,
        distance: np.ndarray,
        edges: np.ndarray,
        near: float,
        *,
        covariates: np.ndarray | None = None,
        score: np.ndarray | None = None,
        stratum: np.ndarray | None = None,
    ) -> "Region":
        """Put areas in an order that does not depend on the order in which they came."""
        covariates = np.empty((0, len(distance))) if covariates is None else covariates
        stratum = np.zeros(len(distance), np.int64) if stratum is None else stratum
        own = [] if score is None else [score]
        keys = [*own, *covariates, stratum, observed, expected.astype(np.float32)]
        order = np.lexsort([*keys, distances.tie_groups(distance)])
        _, first, labels = np.unique(stratum[order], return_index=True, return_inverse=True)
        stratum = np.argsort(np.argsort(first))[labels]
        covariates = covariates[:, order]
        covariates = covariates[regression.independent_rows(covariates, stratum)]
        scores = distances.risk_scores(distance[order], edges, near, stratum)
        return cls(
            observed[order].astype(float),
            expected[order].astype(float),
            distance[order],
            np.ascontiguousarray(covariates / covariates.std(axis=1, keepdims=True)),
            stratum,
            scores if score is None else scores | {"lrs_score": score[order]},
            np.asarray(edges, float),
            order,
        )

    @cached_property
    def null_means(self) -> np.ndarray:
        """Expected counts fitted to the totals and covariates."""
        return regression.null_means(self.observed, self.expected, self.covariates, self.stratum)

    @property
    def totals(self) -> np.ndarray:
        """Cases in each stratum."""
        return np.bincount(self.stratum, self.observed)

    @property
    def statistics(self) -> tuple[str, ...]:
        """The tests, in the order of the kernel's columns."""
        return (*FIXED_STATISTICS, *self.scores)

    @cached_property
    def _group_ends(self) -> np.ndarray:
        return np.cumsum(np.bincount(distances.tie_groups(self.distance)))

    @cached_property
    def _band_ends(self) -> np.ndarray:
        areas = np.bincount(distances.band_of(self.distance, self.edges))
        return np.cumsum(areas[areas > 0])

    def layout(self, means: np.ndarray, conditional: bool) -> Layout:
        """What the kernel needs to test counts against `means`."""
        raw = np.array(list(self.scores.values()))
        if conditional:
            scores, _ = regression.standardised_scores(raw, self.covariates, means, self.stratum)
        else:
            sd = np.sqrt(raw**2 @ means)
            scores = raw / np.where(sd > 0, sd, np.inf)[:, None]
        return Layout(
            means,
            self._group_ends,
            self._band_ends,
            np.ascontiguousarray(scores),
            self.covariates if conditional else self.covariates[:0],
            self.stratum,
            conditional,
        )

    def sampler(self, means: np.ndarray, totals: np.ndarray | None, variance: float) -> NullSampler:
        """How to draw counts in proportion to `means`: with these totals, or Poisson if None."""
        sizes = np.bincount(self.stratum)
        return NullSampler(
            means,
            np.argsort(self.stratum, kind="stable"),
            np.concatenate([[0], np.cumsum(sizes)]),
            np.full(len(sizes), -1) if totals is None else totals.astype(np.int64),
            float(variance),
        )

    def null(self, form: str, variance: float) -> tuple[Layout, NullSampler]:
        """A form's null hypothesis. Fractional totals are rounded."""
        if form == "unconditional":
            return self.layout(self.expected, False), self.sampler(self.expected, None, 0.0)
        totals = np.round(self.totals)
        means = regression.rescale(self.null_means, totals, self.stratum)
        noise = variance if form == "overdispersed" else 0.0
        return self.layout(means, True), self.sampler(means, totals, noise)

    def usable(self, layout: Layout) -> list[str]:
        """The tests that can tell one data set from another here."""
        varies = [True, True, len(layout.band_ends) > 1, *map(np.any, layout.scores)]
        return [name for name, keep in zip(self.statistics, varies) if keep]

    def observed_statistics(self, form: str) -> np.ndarray:
        """The statistics of the real counts."""
        conditional = form != "unconditional"
        layout = self.layout(self.null_means if conditional else self.expected, conditional)
        out = np.empty((1, len(self.statistics)))
        sampler = self.sampler(self.expected, None, 0.0)
        simulate(_UNUSED_RNG, layout, sampler, workspace(layout), self.observed, np.empty(0), out)
        return out[0]

    def stone_curve(self) -> np.ndarray:
        """Stone's non-increasing estimate of each area's ratio to `expected`."""
        groups = distances.tie_groups(self.distance)
        cases = np.bincount(groups, self.observed)
        means = np.bincount(groups, self.expected)
        return optimize.isotonic_regression(cases / means, weights=means, increasing=False).x[
            groups
        ]


def lean_layout(layout: Layout, test: str | None) -> Layout:
    """The layout for drawing just one test. A score needs no refit of the covariates."""
    refits = test is None or test in FIXED_STATISTICS
    return layout if refits else layout._replace(covariates=layout.covariates[:0])


def draw_statistics(
    layout: Layout, sampler: NullSampler, rng: np.random.Generator, count: int
) -> np.ndarray:
    """The statistics of `count` simulated data sets, a row each."""
    out = np.empty((count, len(FIXED_STATISTICS) + len(layout.scores)))
    # Each area's noise is picked from a fresh pool of gamma variables, at a tenth of the cost of drawing one.
    noise = np.empty(0)
    if (variance := sampler.gamma_variance) > 0:
        noise = rng.gamma(1 / variance, variance, _GAMMA_POOL) + 1e-300
    simulate(rng, layout, sampler, workspace(layout), np.empty(0), noise, out)
    return out


def _count_exceedances(
    layout: Layout, sampler: NullSampler, floor: np.ndarray, rng: np.random.Generator, count: int
) -> np.ndarray:
    return np.count_nonzero(draw_statistics(layout, sampler, rng, count) >= floor, axis=0)


def default_primary(expected: np.ndarray) -> str:
    """The primary test, chosen without the counts: ranks lose power in very small areas."""
    return "lrs_distance" if np.median(expected) < 1 else "lrs_rank"


def noise_variance(observed: np.ndarray, expected: np.ndarray, covariates: np.ndarray) -> float:
    """The variance of gamma noise in areas that the source cannot have affected."""
    if observed.sum() == 0:
        return 0.0
    order = np.lexsort([*covariates, observed, expected])
    observed = observed[order]
    one = np.zeros(len(order), np.int64)
    means = regression.null_means(observed, expected[order], covariates[:, order], one)
    return regression.gamma_variance(observed, means)


def noise_beyond_nearest_tenth(region: Region) -> float:
    """`noise_variance` of a region less its nearest tenth, where a real excess would lie."""
    far = np.arange(len(region.distance)) >= np.ceil(len(region.distance) / 10)
    return noise_variance(region.observed[far], region.expected[far], region.covariates[:, far])


def focused_tests(
    region: Region,
    replicator: Replicator,
    *,
    forms: tuple[str, ...] = FORMS,
    gamma_variance: float = 0.0,
    primary: tuple[str, str] = ("lrs_rank", "overdispersed"),
    simulations: int | None = None,
) -> list[Significance]:
    """Every test that the region can support, in each form. All are one-sided.

    With `simulations=None`, their number follows the p-values, after Besag and Clifford. The primary
    test gets 9,999, and up to 999,999 while fewer than 10 of them reach the observed value. The other
    forms stop short of 9,999 once 70 have reached each of their statistics.
    """
    rows = []
    for form in forms:
        watched = primary[0] if form == primary[1] and simulations is None else None
        rows += _test_form(region, replicator, form, gamma_variance, simulations, watched)
    if "unconditional" in forms:
        cases = region.observed.sum()
        expected = region.expected.sum()
        p = ratios.poisson_excess_p(cases, expected)
        rows.append(Significance("sir", "unconditional", cases / expected, p, 0))
    return [replace(row, primary=(row.test, row.form) == primary) for row in in_order(rows)]


def in_order(tests: list[Significance]) -> list[Significance]:
    """Some of these tests as tables list them: by test, and then by form."""
    return sorted(tests, key=lambda row: (TESTS.index(row.test), FORMS.index(row.form)))


def _test_form(
    region: Region,
    replicator: Replicator,
    form: str,
    variance: float,
    simulations: int | None,
    watched: str | None,
) -> list[Significance]:
    observed = region.observed_statistics(form)
    names = region.statistics
    layout, sampler = region.null(form, variance)
    task = partial(_count_exceedances, layout, sampler, tie_floor(observed))
    chunk = chunk_size(len(region.distance))
    usable = region.usable(layout)
    plan = [(f"{form} tests", simulations or DEFAULT_SIMULATIONS)]
    if simulations is None and watched not in names:
        plan = list(stages(f"{form} tests", DEFAULT_SIMULATIONS))
    count = 0
    reached = np.zeros(len(names), np.int64)
    for stream, more in plan:
        reached += np.sum(list(replicator.chunks(stream, task, more, chunk)), axis=0)
        count += more
        if reached[np.isin(names, usable)].min() >= _PLAINLY_LARGE:
            break
    counts = np.full(len(names), count)
    if watched in names and reached[column := names.index(watched)] < _ENOUGH_EXCEEDANCES:
        task = partial(
            _count_exceedances, lean_layout(layout, watched), sampler, tie_floor(observed)
        )
        for extra in replicator.chunks("further tests", task, _MOST_SIMULATIONS - count, chunk):
            reached[column] += extra[column]
            counts[column] = min(counts[column] + chunk, _MOST_SIMULATIONS)
            if reached[column] >= _ENOUGH_EXCEEDANCES:
                break
    return [
        Significance(name, form, float(value), float((hits + 1) / (drawn + 1)), int(drawn))
        for name, value, hits, drawn in zip(names, observed, reached, counts)
        if name in usable
    ]
