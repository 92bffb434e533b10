"""How large is the excess, how far does it reach, and how many cases is that?"""

from functools import partial

from geosource.inputs.files import read_table
from geosource.options.declaration import refuse_given
from geosource.options.studies import BayesSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.bayes import prose, tables
from geosource.studies.bayes.answer import answer
from geosource.studies.bayes.setting import read_setting


def run(context: Context, settings: BayesSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        table = read_table(settings.data, "DATA", context.reader)
        setting = read_setting(table, settings.areas, settings.people, settings.structure)
    if setting.counts:
        refuse_given(settings.drawing, "is for people, and these data are areas", ["boundaries"])
    found, surroundings = answer(context, settings, setting), setting.surroundings
    with context.bars.stage("describing"):
        return Findings(
            title=f"Risk near {surroundings.phrase}"
            if len(surroundings.sources)
            else "Smoothed map of risk",
            alerts=prose.alerts(found),
            lead=prose.lead(found),
            numbers=tables.numbers(found),
            sections=prose.sections(found),
            layers=tables.layers(found, settings.drawing),
            methods=prose.methods(found),
            ground=surroundings.ground,
            surface=tables.surface(found, settings.drawing.cell_size),
            files={"posterior.nc": partial(tables.write_posterior, found)},
        )
