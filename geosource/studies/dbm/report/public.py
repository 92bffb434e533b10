"""What a dbm study publishes."""

from collections.abc import Sequence

import pandas as pd

from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import geography_of_outlines
from geosource.describe.record import PublicRecord, statement, whole_table
from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings, Layer
from geosource.studies.dbm.analysis import Answer
from geosource.studies.dbm.report import prose

_LIMITS = (
    "Where the cases lived is not published. This study cannot show a cause: where people live "
    "goes with much else."
)


def public(
    found: Answer, settings: DbmSettings, outlines: Sequence[Layer], min_count: int
) -> Findings:
    """The public findings. `outlines` are the user's own: the default region follows the homes."""
    disease = settings.naming.disease
    totals = pd.Series(found.totals, ["cases", "controls"])
    table = whole_table(totals if found.against == "controls" else totals[["cases"]], min_count)
    record = PublicRecord(table, (statement(found.verdict, prose.claim(disease)),))
    preamble = Preamble(
        prose.question(disease),
        prose.compared(settings, found),
        _LIMITS,
        prose.methods(settings.mapping, found),
        disease,
        geography_of_outlines(outlines, found.canvas.ground.crs),
    )
    return public_findings(record, preamble)
