"""What an areas study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.answers import question
from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.ratesaudit import BandRates
from geosource.describe.record import BandTable, PublicRecord, distance_table
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings
from geosource.studies.areas.report import lead, several
from geosource.studies.areas.sites import OutcomeResult


def public(
    results: list[OutcomeResult],
    compared: str,
    methods: Sequence[str],
    background: Background,
    min_count: int,
) -> Findings:
    """The public findings."""
    disease = background.disease
    preamble = Preamble(
        question(lead.answers(results[0], disease), background.surroundings.phrase),
        compared,
        wording.CAVEAT.text,
        methods,
        disease,
        background.geography,
    )
    if len(results) > 1:
        return several.public(results, preamble, min_count)
    return public_findings(_record(results[0], disease, min_count), preamble)


def _record(result: OutcomeResult, disease: str | None, min_count: int) -> PublicRecord:
    whole = result.whole
    tables: tuple[BandTable, ...] = ()
    if not any(is_small(count, min_count) for count in result.behind_rates):
        rates = None
        if whole.areas is not None:
            band = whole.areas.distance.band
            expected = {"expected": whole.areas.sample.expected}
            rates = BandRates.of(result.outcome, whole.rows, band, len(whole.edges), expected)
        near = result.counts.surroundings.near
        tables = distance_table(whole.bands, min_count, whole.decision, near, rates)
    statement = lead.answers(result, disease).statement(has_table=bool(tables))
    return PublicRecord(tables, (statement,))
