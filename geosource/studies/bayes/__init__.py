"""How large is the excess, how far does it reach, and how many cases is that?"""

from functools import partial

from geosource.describe import observed, wording
from geosource.describe.layers import boundary_layers
from geosource.inputs.files import read_table
from geosource.inputs.people import People
from geosource.options.studies import BayesSettings
from geosource.outputs.findings import Findings
from geosource.running.context import Context
from geosource.studies.bayes import maps, prose, tables
from geosource.studies.bayes.answer import answer
from geosource.studies.bayes.public import public
from geosource.studies.bayes.setting import read_setting


def run(context: Context, settings: BayesSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        table = read_table(settings.data, "DATA", context.reader)
        setting = read_setting(table, settings.areas, settings.people, settings.structure)
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, setting.surroundings.ground
        )
    found, surroundings = answer(context, settings, setting), setting.surroundings
    with context.bars.stage("describing"):
        disease, hexagons = settings.naming.disease, []
        title = f"Smoothed map of {wording.risk_of(disease)}"
        if len(surroundings.sources):
            title = wording.capitalised(f"{wording.risk_of(disease)} near {surroundings.phrase}")
        if isinstance(setting.observations, People):
            hexagons = [observed.hexagon_layer(setting.observations, surroundings, boundaries)]
        surface = maps.surface(found, settings.drawing.cell_size, boundaries)
        return Findings(
            title=title,
            question=prose.question(found, disease),
            alerts=prose.alerts(found),
            lead=prose.lead(found, disease),
            glance=prose.glance(found),
            numbers=tables.numbers(found),
            sections=prose.sections(found, surface),
            layers=[*tables.layers(found), *boundaries],
            map_layers=hexagons,
            methods=prose.methods(found),
            ground=surroundings.ground,
            surface=surface,
            files={"posterior.nc": partial(tables.write_posterior, found)},
            public=partial(public, found, disease, boundaries),
        )
