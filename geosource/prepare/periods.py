"""Each area's counts before its source opened, and after."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from geosource.errors import InputError
from geosource.inference.samples import BeforeAfter
from geosource.inputs.records.case_counts import read_count
from geosource.inputs.table import Table
from geosource.options.objections import EarlierPeriod
from geosource.phrases import series
from geosource.prepare.counts import Counts
from geosource.prepare.samples import area_counts, only_outcome
from geosource.prepare.surroundings import Reach


@dataclass(frozen=True)
class Periods:
    """The areas that have counts for both periods."""

    in_reach: BeforeAfter  # each with its nearest source as its site
    everyone: BeforeAfter  # those of the whole map, which show what change is usual


def before_and_after(
    earlier: EarlierPeriod, opened: str | None, counts: Counts, reach: Reach
) -> Periods:
    """Each area's counts before its nearest source opened, and after."""
    table = counts.areas.table
    source = _nearest_however_far(counts, reach)
    after = counts.lagged(only_outcome(counts), source)
    if earlier.observed_before is not None and earlier.expected_before is not None:
        observed, expected = _from_columns(table, earlier.observed_before, earlier.expected_before)
    else:
        observed, expected = _from_years(counts, opened, source)
    is_comparable = (expected > 0) & (after.expected > 0) & np.isfinite(observed)
    reason = "no people or no count in one period, so not in the change"
    table.exclude((reach.source_of(len(table)) >= 0) & ~is_comparable, reason)
    reach = reach.take(is_comparable[reach.rows])
    for name, cases in (("before", observed), ("after", after.observed)):
        if cases[reach.rows].sum() == 0:
            raise InputError(
                f"There are no cases {name} the opening in areas that can be compared, so no change "
                "can be measured. Check the counts and dates, or study one period."
            )

    def sample(rows: np.ndarray, site: np.ndarray | None) -> BeforeAfter:
        later = vars(area_counts(counts, after, rows, site))
        return BeforeAfter(
            **later, observed_before=observed[rows], expected_before=expected[rows]
        ).sorted()

    return Periods(sample(reach.rows, reach.site), sample(np.flatnonzero(is_comparable), None))


def _nearest_however_far(counts: Counts, reach: Reach) -> np.ndarray:
    """Each area's source, whose opening divides its years. Far areas are measured to the middles."""
    shapes = counts.surroundings.sources.shapes
    source = reach.source_of(len(counts.areas))
    if (source < 0).any():
        middles = KDTree(shapely.get_coordinates(shapely.centroid(shapes)))
        source[source < 0] = middles.query(counts.areas.centres[source < 0])[1]
    return source


def _from_columns(table: Table, cases: str, expected: str) -> tuple[np.ndarray, np.ndarray]:
    observed = read_count(table, table.column(cases, "--observed-before"))
    column = table.column(expected, "--expected-before")
    means = table.counts(column)
    cure = "Correct it, or merge the area with a neighbour."
    table.check(
        (observed > 0) & (means == 0), column, "there are cases where none are expected", cure
    )
    return observed, means


def _from_years(
    counts: Counts, opened: str | None, source: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The whole years before each area's source opened. Those of the lag are in neither period."""
    outcome = counts.outcomes[0]
    sources = counts.surroundings.sources
    opening = np.floor(sources.dates(opened, closing=False, required=True) + 1e-9)
    lacking = [name for name, year in zip(sources.names, opening) if year <= outcome.years[0]]
    if len(lacking) == len(sources):
        raise InputError(
            f"--compare before-after: the study begins in {outcome.years[0]}, so it has no whole "
            f"year before the opening in {opening.max():.0f}. Give earlier cases and populations, "
            "or check --opened and --period."
        )
    if lacking:
        sources.table.audit.warn(
            f"The study has no year before the opening of {series(lacking)}, so no change can be "
            "measured there."
        )
    is_before = np.array(outcome.years) < np.append(opening, -np.inf)[source, None]
    cases, means = (
        (each.sum(axis=2) * is_before).sum(axis=1) for each in (outcome.cases, outcome.means)
    )
    return cases, means
