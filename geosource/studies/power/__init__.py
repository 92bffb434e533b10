"""What could this study detect, and with which test?"""

from geosource.inputs.files import read_table
from geosource.options.studies import PowerSettings
from geosource.outputs.findings import Findings
from geosource.prepare.counts import read_counts
from geosource.running.context import Context
from geosource.studies.power import prose, tables
from geosource.studies.power.answer import answer


def run(context: Context, settings: PowerSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        counts = read_counts(
            read_table(settings.data, "AREAS", context.reader), settings.areas, needs_cases=False
        )
    found = answer(context, settings.supposing, settings.effort, counts)
    with context.bars.stage("describing"):
        return Findings(
            title=f"What a study near {counts.surroundings.phrase} could detect",
            lead=prose.lead(found),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=tables.layers(found),
            methods=prose.methods(found),
            ground=counts.areas.ground,
        )
