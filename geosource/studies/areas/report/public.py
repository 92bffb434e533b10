"""What an areas study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.answers import question
from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import BandTable, PublicRecord, distance_table
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings
from geosource.studies.areas.report import lead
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
        question(lead.answers(results[0], disease, several=False), background.surroundings.phrase),
        compared,
        wording.CAVEAT.text,
        methods,
        disease,
        background.geography,
    )
    return public_findings(_record(results, disease, min_count), preamble)


def _record(results: list[OutcomeResult], disease: str | None, min_count: int) -> PublicRecord:
    """Several outcomes get no table, since one may be part of another, and could be subtracted."""
    first = results[0]
    several = len(results) > 1
    tables: tuple[BandTable, ...] = ()
    if not several and not any(is_small(count, min_count) for count in first.behind_rates):
        near = first.counts.surroundings.near
        tables = distance_table(first.whole.bands, min_count, first.whole.decision, near)
    answers = [lead.answers(result, disease, several=several) for result in results]
    return PublicRecord(tables, tuple(each.statement(has_table=bool(tables)) for each in answers))
