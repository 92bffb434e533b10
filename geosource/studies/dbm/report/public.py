"""What a dbm study publishes."""

import pandas as pd

from geosource.describe.layers import boundary_layers
from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import geography_of_outlines
from geosource.describe.record import PublicRecord, statement, whole_table
from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings
from geosource.studies.dbm.analysis import Analysis
from geosource.studies.dbm.report import prose
from geosource.studies.dbm.report.finding import verdict

_LIMITS = (
    "Where the cases lived is not published. This study cannot show a cause: where people live "
    "goes with much else."
)


def public(settings: DbmSettings, analysis: Analysis, min_count: int) -> Findings:
    """The findings that may be published, with no count under `min_count`."""
    inputs = analysis.inputs
    disease = settings.naming.disease
    totals = pd.Series(analysis.totals, ["cases", "controls"])
    if inputs.population is not None:
        totals = totals[["cases"]]
    said = statement(verdict(settings.mapping, analysis), prose.claim(disease))
    record = PublicRecord(whole_table(totals, min_count), (said,))
    outlines = boundary_layers(inputs.public_outlines)
    preamble = Preamble(
        prose.question(disease),
        prose.compared(settings, inputs.years),
        _LIMITS,
        prose.methods(settings.mapping),
        disease,
        geography_of_outlines(outlines, inputs.region.ground.crs),
    )
    return public_findings(record, preamble)
