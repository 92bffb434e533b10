"""What an areas study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import geography_of_areas
from geosource.describe.record import PublicRecord, distance_table, statement
from geosource.options.studies import AreasSettings
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings, Layer
from geosource.studies.areas.analysis import Analysis
from geosource.studies.areas.report import prose


def public(
    answers: list[Analysis], settings: AreasSettings, boundaries: Sequence[Layer], min_count: int
) -> Findings:
    """The public findings."""
    counts = answers[0].investigation.counts
    disease = settings.naming.disease
    preamble = Preamble(
        wording.question(disease, counts.surroundings.phrase),
        prose.compared(answers[0], settings),
        wording.CAVEAT.text,
        prose.methods(answers[0]),
        disease,
        geography_of_areas(counts, boundaries),
    )
    return public_findings(_record(answers, disease, min_count), preamble)


def _record(answers: list[Analysis], disease: str | None, min_count: int) -> PublicRecord:
    """Several outcomes get no table, since one may be part of another, and could be subtracted."""
    first = answers[0]
    several = len(answers) > 1
    statements = tuple(
        statement(found.verdict, prose.claim(found, disease), prose.prefix_of(found, several))
        for found in answers
    )
    if several or any(is_small(count, min_count) for count in first.behind_rates):
        return PublicRecord((), statements)
    near = first.investigation.counts.surroundings.near
    table = distance_table(first.whole.bands, min_count, first.whole.allowance, near)
    return PublicRecord(table, statements)
