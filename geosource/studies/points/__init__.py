"""Do cases live nearer to these sources than controls?"""

from geosource.describe import settled
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import Findings
from geosource.prepare.apart import read_people
from geosource.prepare.sample import read_sample
from geosource.running.context import Context
from geosource.studies.points import prose, tables
from geosource.studies.points.answer import answer


def run(context: Context, settings: PointsSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        people = read_people(settings.data, settings.apart, settings.people, context.reader)
        sample = read_sample(*people)
    found = answer(context, settings, sample)
    with context.bars.stage("describing"):
        surface = tables.surface(found, settings.drawing)
        context.settled.update(
            settled.of_layout(sample.surroundings, surface),
            simulations=DEFAULT_SIMULATIONS,
            bandwidth=found.kernel.bandwidth,
            weights=settled.of_weights(settings.people.residence),
        )
        return Findings(
            title=f"Cases and controls near {sample.surroundings.phrase}",
            lead=prose.lead(settings.people, found),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=tables.layers(found, settings.drawing),
            methods=prose.methods(
                settings.comparing.primary, settings.fitting, settings.people, found
            ),
            ground=sample.people.ground,
            surface=surface,
        )
