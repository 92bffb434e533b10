"""What a bayes study publishes."""

from dataclasses import replace

from geosource.describe.comparison import Background
from geosource.describe.public import Preamble, public_findings
from geosource.describe.ratesaudit import BandRates
from geosource.describe.record import (
    BandTable,
    PublicRecord,
    distance_table,
    whole_table,
)
from geosource.engines.distances import band_of
from geosource.outputs.disclosure import is_small
from geosource.outputs.findings import Findings
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.report import lead, prose
from geosource.studies.bayes.report.tables import band_frame


def public(found: Analysis, background: Background, min_count: int) -> Findings:
    """The public findings."""
    disease = background.disease
    tables = _tables(found, min_count)
    record = PublicRecord(tables, (lead.answers(found, disease).statement(has_table=bool(tables)),))
    preamble = Preamble(
        lead.question(found, disease),
        lead.what_was_modelled(found, disease, background.years),
        lead.limits(found),
        prose.methods(found),
        disease,
        background.geography,
    )
    return public_findings(record, preamble)


def _tables(found: Analysis, min_count: int) -> tuple[BandTable, ...]:
    modelled = found.modelled
    bands = band_frame(found)
    behind_rates = (
        modelled.counts.outcomes[0].counts_behind(modelled.rows) if modelled.counts else ()
    )
    if any(is_small(count, min_count) for count in behind_rates):
        return ()
    rates = None
    if modelled.counts and modelled.data.expected is not None:
        band = band_of(modelled.data.distance, modelled.surroundings.edges)
        expected = {"expected": modelled.data.expected}
        rates = BandRates.of(modelled.counts.outcomes[0], modelled.rows, band, len(bands), expected)
    if len(modelled.surroundings.sources) == 0:
        return whole_table(bands.sum(), min_count, rates)
    return tuple(
        replace(
            table, is_pooled=len(modelled.data.sites) > 1, is_crude=bool(modelled.data.covariates)
        )
        for table in distance_table(bands, min_count, near=modelled.surroundings.near, rates=rates)
    )
