"""What was compared with what, in the words that the reports of a trend and of a change share."""

from collections.abc import Sequence
from dataclasses import dataclass

from geosource.describe import wording
from geosource.describe.answers import Answers
from geosource.describe.bands import BandReport
from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import (
    Geography,
    geography_of_areas,
    geography_of_outlines,
    geography_of_people,
)
from geosource.describe.ratesaudit import BandRates
from geosource.describe.record import PublicRecord
from geosource.inference.samples import CaseControl, Sample
from geosource.options.common import Drawing
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings, Layer
from geosource.phrases import series
from geosource.prepare.counts import Counts
from geosource.prepare.participants import Participants
from geosource.prepare.surroundings import Surroundings
from geosource.space.units import format_length


@dataclass(frozen=True)
class Background:
    """What a report needs besides the decision: the records that were read, and how to show them."""

    records: Counts | Participants
    disease: str | None
    boundaries: Sequence[Layer]
    drawing: Drawing

    @property
    def surroundings(self) -> Surroundings:
        """The sources, and the bands round them."""
        return self.records.surroundings

    @property
    def years(self) -> tuple[int, ...]:
        """The years that the cases are from, or the first and last of them. Empty if unknown."""
        if isinstance(self.records, Counts):
            return self.records.outcomes[0].period
        return self.records.years

    @property
    def geography(self) -> Geography:
        """Where the study was done, for the public map."""
        if isinstance(self.records, Counts):
            return geography_of_areas(self.records, self.boundaries)
        if len(self.surroundings.sources):
            return geography_of_people(self.surroundings, self.boundaries)
        return geography_of_outlines(self.boundaries, self.surroundings.ground.crs)


def compared(sample: Sample, background: Background) -> str:
    """What was set against what, as the start of a sentence."""
    surroundings = background.surroundings
    cases = wording.cases_of(background.disease)
    where = ""
    if len(surroundings.sources):
        where = f" within {format_length(surroundings.radius)} of {surroundings.phrase}"
    if not isinstance(background.records, Counts):
        is_matched = isinstance(sample, CaseControl) and sample.sets is not None
        return f"We compared the {cases}{where} with {'their matched ' * is_matched}controls"
    opening = f"We compared the {cases} in areas{where or ' of the study'}"
    if sample.design == "change":
        return f"{opening} with those in the same areas before the opening"
    return f"{opening} with {background.records.outcomes[0].basis}"


def circumstances(sample: Sample, background: Background) -> str:
    """The years studied and the covariates, as sentences to append."""
    names = list(dict.fromkeys(name.partition("=")[0] for name in sample.covariates))
    allowing = f" The test allows for {series(names)}." if names else ""
    return f" {wording.years_studied(background.years)}{allowing}"


def counts_behind(sample: Sample, background: Background) -> tuple[float, ...]:
    """The totals that a report gives, and what expected counts and subtraction give away."""
    sums = sample.counts
    totals = [float(each.sum()) for name, each in sums.items() if not name.startswith("expected")]
    if not isinstance(background.records, Counts):
        return tuple(totals)
    outcome = background.records.outcomes[0]
    counted = sums["observed"] + (sums.get("observed_before", 0) if outcome.years else 0)
    shared = float(counted @ outcome.gave_rates[sample.rows])
    return *totals, outcome.rate_cases, outcome.rate_cases - shared, float(counted.sum()) - shared


def _band_rates(bands: BandReport, background: Background) -> BandRates | None:
    if not isinstance(background.records, Counts):
        return None
    outcome = background.records.outcomes[0]
    sample = bands.decision.sample
    columns = ("expected", "expected_before") if outcome.years else ("expected",)
    expected = {name: each for name, each in sample.counts.items() if name in columns}
    return BandRates.of(
        outcome, sample.rows, bands.decision.contrast.band, len(bands.frame), expected
    )


def public(
    bands: BandReport,
    behind: tuple[float, ...],
    answers: Answers,
    preamble: Preamble,
    background: Background,
    min_count: int,
) -> Findings:
    """The public findings. They hold no table but that of these bands, and none if `behind` is small."""
    is_withheld = any(is_small(count, min_count) for count in behind)
    tables = () if is_withheld else bands.published(min_count, _band_rates(bands, background))
    return public_findings(
        PublicRecord(tables, (answers.statement(has_table=bool(tables)),)), preamble
    )
