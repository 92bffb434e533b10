"""Where did cases live more than expected, over their past addresses?"""

from functools import partial

from geosource.describe import wording
from geosource.describe.layers import boundary_layers
from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.dbm.analysis import answer
from geosource.studies.dbm.report import maps, prose, tables
from geosource.studies.dbm.report.public import public


def run(context: Context, settings: DbmSettings) -> Findings:
    """Read, place, compute and describe."""
    found = answer(context, settings)
    with context.bars.stage("describing"):
        zones = tables.significant_zones(found.canvas, found.main)
        ground = found.canvas.ground
        disease = settings.naming.disease
        boundaries = boundary_layers(settings.drawing.boundaries, context.reader, ground)
        outlines = boundaries or boundary_layers(settings.mapping.region, context.reader, ground)
        return Findings(
            title=f"Where {wording.cases_of(disease)} lived",
            question=prose.question(disease),
            lead=prose.lead(settings, found),
            numbers=tables.numbers(found, zones),
            sections=prose.sections(found),
            layers=tables.layers(found, zones, boundaries),
            methods=prose.methods(settings.mapping, found),
            ground=ground,
            surface=maps.surface(found, settings.mapping, boundaries),
            public=partial(public, found, settings, outlines),
        )
