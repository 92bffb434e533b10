"""Do tumours lie nearer to the preferred ear? Lengths in this study are millimetres."""

from geosource.options.studies import BrainSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.brain import prose, tables
from geosource.studies.brain.answer import answer
from geosource.studies.brain.patients import read_patients


def run(context: Context, settings: BrainSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        patients = read_patients(context)
    found = answer(context, patients)
    with context.bars.stage("describing"):
        return Findings(
            title="Brain tumours and the preferred ear",
            lead=prose.lead(context.options, found),
            numbers=tables.numbers(found),
            sections=prose.sections(context.options, found),
            layers=tables.layers(found),
            methods=prose.methods(context.options, found),
            volumes=tables.volumes(found),
        )
