"""The areas under study in summary: Wakefield and Morris's table 1, and the first row of table 2."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from geosource.engines.quasi import QuasiFit, quasi_poisson
from geosource.inference.samples import AreaCounts
from geosource.prepare.counts import Counts
from geosource.prepare.outcome import Outcome
from geosource.prepare.samples import area_counts
from geosource.prepare.standardise import QUINTILE

MEASURES = ("total", "least", "greatest", "mean")


@dataclass(frozen=True)
class AreaSummary:
    """One outcome's areas under study, and how their covariates go with distance and risk."""

    sample: AreaCounts
    distance: np.ndarray | None  # in metres, if there is a source
    covariates: dict[
        str, np.ndarray
    ]  # the model's, and a deprivation score that was standardised for
    statistics: pd.DataFrame  # a row for each variable, in the study region and outside it
    quasi: QuasiFit | None


def summarise_areas(counts: Counts) -> AreaSummary | None:
    """The summary of the first outcome. None if no area under study expects a case."""
    surroundings = counts.surroundings
    source, distance, _ = surroundings.nearest(counts.areas.centres)
    outcome = counts.lagged(counts.outcomes[0], source)
    has_source = len(surroundings.sources) > 0
    rows = np.flatnonzero(((source >= 0) | (not has_source)) & (outcome.expected > 0))
    if len(rows) == 0:
        return None
    sample = area_counts(counts, outcome, rows).sorted()
    covariates = dict(counts.covariates)
    if QUINTILE in (frame := counts.areas.table.frame):
        covariates = {"deprivation": frame["deprivation"].to_numpy(float)} | covariates
    metres = distance[sample.rows] if has_source else None
    return AreaSummary(
        sample=sample,
        distance=metres,
        covariates={name: column[sample.rows] for name, column in covariates.items()},
        statistics=_statistics(outcome, covariates, sample.rows, metres),
        quasi=quasi_poisson(sample.observed, sample.expected, sample.covariates),
    )


def _statistics(
    outcome: Outcome, covariates: dict[str, np.ndarray], rows: np.ndarray, metres: np.ndarray | None
) -> pd.DataFrame:
    totals = {
        "population": outcome.people,
        "expected": outcome.expected,
        "observed": outcome.observed,
    }
    columns = {name: column for name, column in totals.items() if column is not None}
    with np.errstate(divide="ignore", invalid="ignore"):
        columns["sir"] = outcome.observed / outcome.expected
    columns |= {f"covariate_{name}": column for name, column in covariates.items()}
    parts = [("study", name, column[rows]) for name, column in columns.items()]
    if metres is not None:
        parts.append(("study", "distance", metres))
    outside = np.setdiff1d(np.flatnonzero(outcome.expected > 0), rows)
    if len(outside):
        parts += [("outside", name, column[outside]) for name, column in columns.items()]
    table = []
    for region, name, unordered in parts:
        values = np.sort(unordered)  # so that the file's order cannot reach a sum's last digit
        total = values.sum() if name in totals else np.nan
        table.append((region, name, total, values.min(), values.max(), values.mean()))
    return pd.DataFrame(table, columns=["region", "variable", *MEASURES])
