"""What a bayes study publishes."""

from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import (
    BandTable,
    PublicRecord,
    Statement,
    distance_table,
    statement,
    whole_table,
)
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.report import prose, tables


def public(found: Analysis, background: Background, min_count: int) -> Findings:
    """The public findings."""
    disease = background.disease
    said = Statement(None, prose.UNTESTED)
    if found.verdict:
        said = statement(found.verdict, prose.claim(found, disease))
    record = PublicRecord(_tables(found, min_count), (said,))
    preamble = Preamble(
        prose.question(found, disease),
        prose.what_was_modelled(found, disease),
        prose.limits(found),
        prose.methods(found),
        disease,
        background.geography,
    )
    return public_findings(record, preamble)


def _tables(found: Analysis, min_count: int) -> tuple[BandTable, ...]:
    modelled = found.modelled
    bands = tables.band_frame(found)
    behind_rates = (
        modelled.counts.outcomes[0].counts_behind(modelled.rows) if modelled.counts else ()
    )
    if any(is_small(count, min_count) for count in behind_rates):
        return ()
    if len(modelled.surroundings.sources) == 0:
        return whole_table(bands.sum(), min_count)
    return distance_table(bands, min_count, near=modelled.surroundings.near)
