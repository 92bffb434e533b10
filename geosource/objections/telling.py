"""What the reports of a trend and of a change have in common."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geosource.describe import wording
from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import (
    Geography,
    geography_of_areas,
    geography_of_outlines,
    geography_of_people,
)
from geosource.describe.record import PublicRecord, Statement
from geosource.engines.records import Estimate
from geosource.objections.bands import Bands
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings, Layer
from geosource.outputs.verdict import Verdict
from geosource.phrases import series
from geosource.prepare.counts import Counts
from geosource.prepare.subjects import Subjects
from geosource.space.units import format_length


@dataclass(frozen=True)
class Backdrop:
    """What a report takes from the rest of the study's settings."""

    disease: str | None
    boundaries: Sequence[Layer]
    cell_size: float | None


def compared(subjects: Subjects, disease: str | None) -> str:
    """What was set against what, as the start of a sentence."""
    surroundings = subjects.surroundings
    origin = subjects.origin
    where = ""
    if len(surroundings.sources):
        where = f" within {format_length(surroundings.radius)} of {surroundings.phrase}"
    if not isinstance(origin, Counts):
        kind = "controls" if subjects.sets is None else "their matched controls"
        return f"We compared the {wording.cases_of(disease)}{where} with {kind}"
    opening = f"We compared the {wording.cases_of(disease)} in areas{where or ' of the study'}"
    if subjects.design == "change":
        return f"{opening} with those in the same areas before the opening"
    return f"{opening} with {origin.outcomes[0].basis}"


def allowing(subjects: Subjects) -> str:
    """The covariates, as a sentence to append."""
    names = list(dict.fromkeys(name.partition("=")[0] for name in subjects.covariates))
    return f" The test allows for {series(names)}." if names else ""


def counts_behind(subjects: Subjects) -> tuple[float, ...]:
    """The totals that a report gives, and what expected counts and subtraction give away."""
    sums = subjects.sums
    origin = subjects.origin
    totals = [float(each.sum()) for name, each in sums.items() if not name.startswith("expected")]
    if not isinstance(origin, Counts):
        return tuple(totals)
    outcome = origin.outcomes[0]
    counted = sums["observed"] + (sums.get("observed_before", 0) if outcome.years else 0)
    shared = float(counted @ outcome.fitted_to[subjects.rows])
    return *totals, outcome.rate_cases, outcome.rate_cases - shared, float(counted.sum()) - shared


def public(bands: Bands, said: Statement, preamble: Preamble, min_count: int) -> Findings:
    """The public findings. They hold no table but that of these bands."""
    is_withheld = any(is_small(count, min_count) for count in counts_behind(bands.subjects))
    tables = () if is_withheld else bands.published(min_count)
    return public_findings(PublicRecord(tables, (said,)), preamble)


def not_ruled_out(ratio: Estimate, verdict: Verdict) -> str:
    """The end of a sentence that gives a ratio."""
    ending = f"({wording.limits(ratio)})"
    if verdict.finding != "evidence" and 1 < ratio.upper < np.inf:
        ending += f", so up to {wording.number(ratio.upper)} times is not ruled out"
    return f"{ending}."


def geography(subjects: Subjects, boundaries: Sequence[Layer]) -> Geography:
    """Where the study was done, for the public map."""
    origin = subjects.origin
    surroundings = subjects.surroundings
    if isinstance(origin, Counts):
        return geography_of_areas(origin, boundaries)
    if len(surroundings.sources):
        return geography_of_people(surroundings, boundaries)
    return geography_of_outlines(boundaries, surroundings.ground.crs)
