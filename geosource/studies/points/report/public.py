"""What a points study publishes."""

from collections.abc import Sequence

from geosource.describe import wording
from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import geography_of_people
from geosource.describe.record import PublicRecord, distance_table, statement
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import Findings, Layer
from geosource.studies.points.analysis import Analysis
from geosource.studies.points.report import prose


def public(
    found: Analysis, settings: PointsSettings, boundaries: Sequence[Layer], min_count: int
) -> Findings:
    """The public findings."""
    surroundings = found.sample.surroundings
    disease = settings.naming.disease
    record = PublicRecord(
        distance_table(found.bands, min_count, found.noisy.allowance, surroundings.near),
        (statement(found.verdict, prose.claim(found, disease)),),
    )
    preamble = Preamble(
        wording.question(disease, surroundings.phrase),
        prose.compared(settings.people, found, disease),
        wording.CAVEAT.text,
        prose.methods(settings, found),
        disease,
        geography_of_people(surroundings, boundaries),
    )
    return public_findings(record, preamble)
