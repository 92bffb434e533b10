"""Where did cases live more than expected, over their past addresses?"""

from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.dbm import prose, tables
from geosource.studies.dbm.answer import answer


def run(context: Context, settings: DbmSettings) -> Findings:
    """Read, place, compute and describe."""
    found = answer(context, settings)
    with context.bars.stage("describing"):
        zones = tables.significant_zones(found.canvas, found.main)
        return Findings(
            title="Did cases live anywhere more than expected?",
            lead=prose.lead(settings.residence, settings.columns.diagnosed, found),
            numbers=tables.numbers(found, zones),
            sections=prose.sections(found),
            layers=tables.layers(found, zones, settings.drawing),
            methods=prose.methods(settings.mapping, found),
            ground=found.canvas.ground,
            surface=tables.surface(found, settings.mapping.comparison),
        )
