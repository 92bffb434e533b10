"""What an areas study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import PublicRecord, distance_table, statement
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings
from geosource.studies.areas.report import prose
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
        wording.question(disease, background.surroundings.phrase),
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
    statements = tuple(
        statement(
            result.whole.verdict, prose.claim(result, disease), prose.prefix_of(result, several)
        )
        for result in results
    )
    if several or any(is_small(count, min_count) for count in first.behind_rates):
        return PublicRecord((), statements)
    near = first.counts.surroundings.near
    table = distance_table(first.whole.bands, min_count, first.whole.decision, near)
    return PublicRecord(table, statements)
