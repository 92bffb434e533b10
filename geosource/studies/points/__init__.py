"""Do cases live nearer to these sources than controls?"""

from geosource.inputs.files import read_table
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import Findings
from geosource.prepare.sample import read_sample
from geosource.running.context import Context
from geosource.studies.points import prose, tables
from geosource.studies.points.answer import answer


def run(context: Context, settings: PointsSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        sample = read_sample(read_table(settings.data, "PEOPLE", context.reader), settings.people)
    found = answer(context, settings.fitting, settings.smoothing, settings.effort, sample)
    with context.bars.stage("describing"):
        return Findings(
            title=f"Cases and controls near {sample.surroundings.phrase}",
            lead=prose.lead(settings.people, found),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=tables.layers(found, settings.drawing),
            methods=prose.methods(settings.fitting, settings.people, found),
            ground=sample.people.ground,
            surface=tables.surface(found, settings.drawing),
        )
