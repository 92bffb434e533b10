"""What a points study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.answers import question
from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import PublicRecord, distance_table
from geosource.outputs.findings import Findings
from geosource.studies.points.distance import ByDistance
from geosource.studies.points.report import prose


def public(
    found: ByDistance, compared: str, methods: Sequence[str], background: Background, min_count: int
) -> Findings:
    """The public findings."""
    surroundings = background.surroundings
    disease = background.disease
    decision = found.decision
    answers = prose.answers(found, disease)
    record = PublicRecord(
        distance_table(decision.bands, min_count, decision, surroundings.near),
        (answers.statement(has_table=False),),
    )
    preamble = Preamble(
        question(answers, surroundings.phrase),
        compared,
        wording.CAVEAT.text,
        methods,
        disease,
        background.geography,
    )
    return public_findings(record, preamble)
