"""Do tumours lie nearer to the preferred ear? Lengths in this study are millimetres."""

from functools import partial

from geosource.describe import wording
from geosource.options.studies import BrainSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.brain.analysis import answer
from geosource.studies.brain.models import fit_models
from geosource.studies.brain.patients import read_patients
from geosource.studies.brain.report import prose, tables
from geosource.studies.brain.report.public import public


def run(context: Context, settings: BrainSettings) -> Findings:
    """Read, place, compute and describe."""
    head = settings.head
    laterality = settings.laterality
    effort = settings.effort
    with context.bars.stage("reading"):
        patients = read_patients(settings.data, head, context.reader)
    models = fit_models(context, laterality, head.covariate_form, effort, patients)
    found = answer(context, effort, patients, models)
    with context.bars.stage("describing"):
        disease = settings.naming.disease
        return Findings(
            title=wording.capitalised(f"{disease or 'brain tumours'} and the preferred ear"),
            question=prose.question(disease),
            lead=prose.lead(head, found, disease),
            glance=prose.glance(found),
            numbers=tables.numbers(found),
            sections=prose.sections(head, found),
            layers=tables.layers(found),
            methods=prose.methods(head, laterality, found),
            volumes=tables.volumes(found),
            public=partial(public, found, settings),
        )
