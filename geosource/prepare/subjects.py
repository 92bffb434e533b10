"""The areas or people under study, in a form on which any score can be tested."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from geosource.engines.objections.change import Periods
from geosource.engines.objections.comparison import Comparison
from geosource.engines.regression import stacked
from geosource.engines.spatial import observations
from geosource.errors import InputError
from geosource.options.data import PeopleData
from geosource.options.objections import Earlier, Exposing
from geosource.prepare import clusters, exposure
from geosource.prepare.counts import Counts, check_in_reach
from geosource.prepare.exposure import Exposed
from geosource.prepare.periods import counts_before
from geosource.prepare.sample import Sample
from geosource.prepare.surroundings import Surroundings


@dataclass(frozen=True)
class Subjects:
    """Observations in an order that does not depend on the file's."""

    origin: Counts | Sample
    design: Literal["counts", "change", "people"]
    rows: np.ndarray  # their positions in `origin`
    xy: np.ndarray
    site: np.ndarray  # each has a level of its own
    distance: np.ndarray  # NaN with no source
    covariates: dict[str, np.ndarray]
    # What a table of bands adds up: `observed` and `expected`, with `observed_before` and
    # `expected_before` for a change; or `cases` and `controls`.
    sums: dict[str, np.ndarray]
    sets: np.ndarray | None = None
    design_effect: float = 1.0
    exposed: Exposed | None = None

    @property
    def surroundings(self) -> Surroundings:
        return self.origin.surroundings

    @property
    def periods(self) -> Periods:
        """The counts of a change."""
        observed, expected = (
            np.array([self.sums[f"{name}_before"], self.sums[name]])
            for name in ("observed", "expected")
        )
        return Periods(observed, expected, self.xy, self.covariates, self.site)

    def take(self, kept: np.ndarray) -> "Subjects":
        """Some of them, without their exposure."""
        return replace(
            self,
            rows=self.rows[kept],
            xy=self.xy[kept],
            site=self.site[kept],
            distance=self.distance[kept],
            covariates={name: each[kept] for name, each in self.covariates.items()},
            sums={name: each[kept] for name, each in self.sums.items()},
            sets=None if self.sets is None else self.sets[kept],
            exposed=None,
        )

    def one_period(self, suffix: str) -> "Subjects":
        """The plain counts of a change's later period, or with "_before", of its earlier one."""
        sums = {name: self.sums[name + suffix] for name in ("observed", "expected")}
        return replace(self, design="counts", sums=sums)

    def comparison(self, scores: dict[str, np.ndarray]) -> Comparison:
        """For tests of these scores, and for ratios that allow for the same noise."""
        radius = self.surroundings.radius
        sums = self.sums
        covariates = stacked(self.covariates, len(self.rows))
        if self.design == "change":
            return self.periods.comparison(scores, radius)
        if self.design == "counts":
            counts = sums["observed"], sums["expected"]
            data = observations.counts(*counts, self.xy, covariates, self.site)
            return Comparison(data, sums["expected"], scores, radius)
        is_case = sums["cases"] > 0
        foci = max(len(self.surroundings.sources), 1)
        data = observations.people(is_case, self.xy, covariates, self.sets, self.design_effect)
        return Comparison(data, np.ones(len(is_case)), scores, radius, foci)


def of_areas(
    counts: Counts, exposing: Exposing, earlier: Earlier | None = None, opened: str | None = None
) -> Subjects:
    """The areas in reach of a source, each at its nearest; or with no source, all of them."""
    if len(counts.outcomes) > 1:
        raise InputError(
            "--exposure, --sensitivity and a comparison with earlier years take one outcome. "
            "Run each outcome on its own."
        )
    xy = counts.areas.centres
    source, distance, _ = counts.surroundings.nearest(xy)
    outcome = counts.lagged(counts.outcomes[0], source)
    if len(counts.surroundings.sources) == 0:
        source = np.zeros(len(xy), np.int64)
    check_in_reach(counts, source)
    sums = {"observed": outcome.observed, "expected": outcome.expected}
    kept = (source >= 0) & (outcome.expected > 0)
    design: Literal["counts", "change"] = "counts"
    if earlier is not None and earlier.is_asked:
        design = "change"
        sums["observed_before"], sums["expected_before"], kept = counts_before(
            earlier, opened, counts, source, outcome
        )
    rows = np.arange(len(xy))
    site = np.argsort(np.argsort(counts.surroundings.sources.names))
    site = np.append(site, 0)[source]
    everyone = Subjects(counts, design, rows, xy, site, distance, counts.covariates, sums)
    order = np.lexsort([*(each.astype(np.float32) for each in sums.values()), *xy.round(3).T])
    subjects = everyone.take(order[kept[order]])
    if exposing.exposure is None:
        return subjects
    weight = subjects.sums["expected"]
    return _with(subjects, exposure.of_areas(exposing, counts.areas, subjects.rows, weight))


def of_people(
    sample: Sample, exposing: Exposing, settings: PeopleData, sampled_by: str | None
) -> Subjects:
    """The people of a sample, each placed at their address with most weight."""
    people = sample.people
    design = sample.design
    size = len(sample.people)
    has_source = len(sample.surroundings.sources) > 0
    subjects = Subjects(
        sample,
        "people",
        np.arange(size),
        people.xy[people.main_address],
        np.zeros(size, np.int64),
        sample.distance if has_source else np.full(size, np.nan),
        design.covariates,
        {"cases": 1.0 * people.is_case, "controls": 1.0 - people.is_case},
        design.set_of if len(design.set_ends) else None,
        clusters.design_effect(sample, sampled_by),
    )
    if exposing.exposure is None:
        return subjects
    return _with(subjects, exposure.of_people(exposing, people, settings, subjects.sets))


def _with(subjects: Subjects, exposed: Exposed) -> Subjects:
    return replace(subjects.take(np.isin(subjects.rows, exposed.rows)), exposed=exposed)
