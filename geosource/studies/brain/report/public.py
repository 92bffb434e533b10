"""What a brain study publishes."""

from geosource.describe.public import Preamble, public_findings
from geosource.describe.record import BandTable, PublicRecord, statement
from geosource.options.studies import BrainSettings
from geosource.outputs.disclosure import merge_bands
from geosource.outputs.findings import Findings
from geosource.studies.brain.analysis import Answer
from geosource.studies.brain.report import prose


def public(found: Answer, settings: BrainSettings, min_count: int) -> Findings:
    """The public findings."""
    disease = settings.naming.disease
    said = statement(found.verdict, prose.claim(settings.laterality.curve, disease))
    preamble = Preamble(
        prose.question(disease),
        prose.compared(settings.head, disease),
        prose.CAVEAT,
        prose.methods(settings.head, settings.laterality, found),
        disease,
    )
    return public_findings(PublicRecord(_tables(found, min_count), (said,)), preamble)


def _tables(found: Answer, min_count: int) -> tuple[BandTable, ...]:
    """Each patient counts in both columns, so the two are not compared as if independent."""
    merged = merge_bands(found.bands, prose.EARS, min_count)
    if merged is None:
        return ()
    labels = tuple(map(prose.span, merged["inner"], merged["outer"]))
    own, other = (tuple(merged[ear].astype(float)) for ear in prose.EARS)
    headings = ("Distance", "From the preferred ear", "From the other ear")
    return (BandTable(labels, own, other, "nothing", headings),)
