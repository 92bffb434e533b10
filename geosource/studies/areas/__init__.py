"""Do counts in small areas rise towards these sources?"""

from contextlib import nullcontext
from functools import partial

from geosource.describe import settled, wording
from geosource.describe.layers import boundary_layers
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.likelihood.ahead import compiling_ahead
from geosource.inputs.files import read_table
from geosource.options.studies import AreasSettings
from geosource.outputs.findings import Findings
from geosource.prepare.counts import read_counts
from geosource.running.context import Context
from geosource.studies.areas import maps, prose, tables
from geosource.studies.areas.answer import answer
from geosource.studies.areas.public import public


def run(context: Context, settings: AreasSettings) -> Findings:
    """Read, place, compute and describe."""
    with compiling_ahead() if context.jobs > 1 else nullcontext():
        with context.bars.stage("reading"):
            counts = read_counts(read_table(settings.data, "AREAS", context.reader), settings.areas)
            boundaries = boundary_layers(
                settings.drawing.boundaries, context.reader, counts.areas.ground
            )
        answers = answer(context, settings, counts)
    disease, source = settings.naming.disease, counts.surroundings.phrase
    with context.bars.stage("describing"):
        surface = maps.surface(answers[0], settings.drawing.cell_size, boundaries)
        if surface is None:
            context.audit.warn("There is no risk raster, since no curve could be fitted.")
        context.settled.update(settled.of_layout(counts.surroundings, surface))
        context.settled["simulations"] = DEFAULT_SIMULATIONS
        return Findings(
            title=wording.capitalised(f"{wording.cases_of(disease)} near {source}"),
            question=wording.question(disease, source),
            lead=prose.lead(answers, settings),
            glance=prose.glance(answers),
            numbers=tables.numbers(answers),
            sections=prose.sections(answers, surface),
            layers=[*tables.layers(answers, bool(settings.areas.agency.deprivation)), *boundaries],
            methods=prose.methods(answers[0]),
            ground=counts.areas.ground,
            surface=surface,
            public=partial(public, answers, settings, boundaries),
        )
