"""Where did cases live more than expected, over their past addresses?"""

from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.dbm import prose, tables
from geosource.studies.dbm.answer import answer


def run(context: Context, settings: DbmSettings) -> Findings:
    """Read, place, compute and describe."""
    found, options = answer(context), context.options
    with context.bars.stage("describing"):
        zones = tables.significant_zones(found.canvas, found.main)
        return Findings(
            title="Did cases live anywhere more than expected?",
            lead=prose.lead(settings.residence, settings.columns.diagnosed, found),
            numbers=tables.numbers(found, zones),
            sections=prose.sections(found),
            layers=tables.layers(context, found, zones),
            methods=prose.methods(options, found),
            ground=found.canvas.ground,
            surface=tables.surface(options, found),
        )
