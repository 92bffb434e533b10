"""Do tumours lie nearer to the preferred ear? Lengths in this study are millimetres."""

from geosource.options.studies import BrainSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.brain import prose, tables
from geosource.studies.brain.answer import answer
from geosource.studies.brain.models import fit_models
from geosource.studies.brain.patients import read_patients


def run(context: Context, settings: BrainSettings) -> Findings:
    """Read, place, compute and describe."""
    head, laterality, effort = settings.head, settings.laterality, settings.effort
    with context.bars.stage("reading"):
        patients = read_patients(settings.data, head, context.reader)
    models = fit_models(context, laterality, head.covariate_form, effort, patients)
    found = answer(context, effort, patients, models)
    with context.bars.stage("describing"):
        return Findings(
            title="Brain tumours and the preferred ear",
            lead=prose.lead(head, found),
            numbers=tables.numbers(found),
            sections=prose.sections(head, found),
            layers=tables.layers(found),
            methods=prose.methods(head, laterality, found),
            volumes=tables.volumes(found),
        )
