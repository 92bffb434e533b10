"""The report, tables and volumes of a brain study."""

from functools import partial

from geosource.describe import wording
from geosource.options.studies import BrainSettings
from geosource.outputs.findings import Findings
from geosource.studies.brain.analysis import Analysis
from geosource.studies.brain.report import prose, tables
from geosource.studies.brain.report.public import public


def describe(settings: BrainSettings, analysis: Analysis) -> Findings:
    """Put the results into words, tables and volumes."""
    head = settings.head
    disease = settings.naming.disease
    return Findings(
        title=wording.capitalised(f"{disease or 'brain tumours'} and the preferred ear"),
        question=prose.question(disease),
        lead=prose.lead(head, analysis, disease),
        glance=prose.glance(analysis),
        numbers=tables.numbers(analysis),
        sections=prose.sections(head, analysis),
        layers=tables.layers(analysis),
        methods=prose.methods(head, settings.laterality, analysis),
        volumes=tables.volumes(analysis),
        public=partial(public, analysis, settings),
    )
