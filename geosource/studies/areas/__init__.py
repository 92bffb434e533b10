"""Do counts in small areas rise towards these sources?"""

from contextlib import nullcontext

from geosource.describe import settled
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.likelihood.ahead import compiling_ahead
from geosource.inputs.files import read_table
from geosource.options.studies import AreasSettings
from geosource.outputs.findings import Findings
from geosource.prepare.counts import read_counts
from geosource.running.context import Context
from geosource.studies.areas import prose, tables
from geosource.studies.areas.answer import answer


def run(context: Context, settings: AreasSettings) -> Findings:
    """Read, place, compute and describe."""
    with compiling_ahead() if context.jobs > 1 else nullcontext():
        with context.bars.stage("reading"):
            counts = read_counts(read_table(settings.data, "AREAS", context.reader), settings.areas)
        answers = answer(context, settings, counts)
    agency = settings.areas.agency
    with context.bars.stage("describing"):
        surface = tables.surface(answers[0], settings.drawing.cell_size)
        if surface is None:
            context.audit.warn("There is no risk raster, since no curve could be fitted.")
        context.settled.update(settled.of_layout(counts.surroundings, surface))
        context.settled["simulations"] = DEFAULT_SIMULATIONS
        return Findings(
            title=f"Cases near {counts.surroundings.phrase}",
            lead=prose.lead(answers, settings.areas.columns.covariate, agency.lag),
            numbers=tables.numbers(answers),
            sections=prose.sections(answers, surface is not None),
            layers=tables.layers(answers, bool(agency.deprivation)),
            methods=prose.methods(answers[0]),
            ground=counts.areas.ground,
            surface=surface,
        )
