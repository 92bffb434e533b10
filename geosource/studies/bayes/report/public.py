"""What a bayes study publishes."""

from collections.abc import Sequence

from geosource.describe.public import Preamble, public_findings
from geosource.describe.publicmap import geography_of_areas, geography_of_people
from geosource.describe.record import (
    BandTable,
    PublicRecord,
    Statement,
    distance_table,
    statement,
    whole_table,
)
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings, Layer
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.report import prose, tables


def public(
    found: Analysis, disease: str | None, boundaries: Sequence[Layer], min_count: int
) -> Findings:
    """The public findings."""
    setting = found.setting
    if setting.counts:
        geography = geography_of_areas(setting.counts, boundaries)
    else:
        geography = geography_of_people(setting.surroundings, boundaries)
    said = Statement(None, prose.UNTESTED)
    if found.verdict:
        said = statement(found.verdict, prose.claim(found, disease))
    record = PublicRecord(_tables(found, min_count), (said,))
    preamble = Preamble(
        prose.question(found, disease),
        prose.modelled(found, disease),
        prose.limits(found),
        prose.methods(found),
        disease,
        geography,
    )
    return public_findings(record, preamble)


def _tables(found: Analysis, min_count: int) -> tuple[BandTable, ...]:
    setting = found.setting
    bands = tables.band_frame(found)
    behind_rates = setting.counts.outcomes[0].counts_behind(setting.rows) if setting.counts else ()
    if any(is_small(count, min_count) for count in behind_rates):
        return ()
    if len(setting.surroundings.sources) == 0:
        return whole_table(bands.sum(), min_count)
    return distance_table(bands, min_count, near=setting.surroundings.near)
