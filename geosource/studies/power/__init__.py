"""What could this study detect, and with which test?"""

from geosource.describe import wording
from geosource.describe.layers import boundary_layers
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
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, counts.areas.ground
        )
    found = answer(context, settings.supposing, settings.effort, counts)
    with context.bars.stage("describing"):
        return Findings(
            title=f"What a study near {counts.surroundings.phrase} could detect",
            question=f"How large a rise in {wording.risk_of(settings.naming.disease)} would be found?",
            lead=prose.lead(found, settings.naming.disease),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=[*tables.layers(found), *boundaries],
            methods=prose.methods(found),
            ground=counts.areas.ground,
        )
