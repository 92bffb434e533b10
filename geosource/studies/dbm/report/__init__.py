"""The report, tables and maps of a dbm study."""

from functools import partial

from geosource.describe import wording
from geosource.describe.layers import boundary_layers
from geosource.options.studies import DbmSettings
from geosource.outputs.findings import Findings
from geosource.studies.dbm.analysis import Analysis
from geosource.studies.dbm.report import maps, prose, tables
from geosource.studies.dbm.report.public import public


def describe(settings: DbmSettings, analysis: Analysis) -> Findings:
    """Put the results into words, tables and layers."""
    disease = settings.naming.disease
    boundaries = boundary_layers(analysis.inputs.boundaries)
    return Findings(
        title=f"Where {wording.cases_of(disease)} lived",
        question=prose.question(disease),
        lead=prose.lead(settings, analysis),
        numbers=tables.numbers(settings.mapping, analysis),
        sections=prose.sections(analysis),
        layers=tables.layers(settings.mapping, analysis, boundaries),
        methods=prose.methods(settings.mapping),
        ground=analysis.inputs.region.ground,
        surface=maps.surface(settings.mapping, analysis, boundaries),
        public=partial(public, settings, analysis),
    )
