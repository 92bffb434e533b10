"""What a brain study publishes."""

from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import BandTable, PublicRecord, statement
from geosource.options.studies import BrainSettings
from geosource.outputs.disclosure import merge_bands
from geosource.outputs.findings import Findings
from geosource.studies.brain.analysis import Analysis
from geosource.studies.brain.report import prose
from geosource.studies.brain.report.tables import verdict


def public(analysis: Analysis, settings: BrainSettings, min_count: int) -> Findings:
    """The findings that may be published, with no count under `min_count`."""
    disease = settings.naming.disease
    said = statement(verdict(analysis), prose.claim(settings.laterality.curve, disease))
    preamble = Preamble(
        prose.question(disease),
        prose.compared(settings.head, disease, analysis.years),
        prose.CAVEAT,
        prose.methods(settings.head, settings.laterality, analysis),
        disease,
    )
    return public_findings(PublicRecord(_tables(analysis, min_count), (said,)), preamble)


def _tables(analysis: Analysis, min_count: int) -> tuple[BandTable, ...]:
    """Each patient counts in both columns, so the two are not compared as if independent."""
    merged = merge_bands(analysis.bands, prose.EARS, min_count)
    if merged is None:
        return ()
    labels = tuple(map(prose.span, merged["inner"], merged["outer"]))
    preferred = tuple(merged["preferred_ear"].astype(float))
    other = tuple(merged["other_ear"].astype(float))
    headings = ("Distance", "From the preferred ear", "From the other ear")
    return (BandTable(labels, preferred, other, "nothing", headings),)
