"""Do cases live nearer to these sources than controls?"""

from functools import partial

from geosource.describe import observed, wording
from geosource.describe.layers import boundary_layers
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.spatial.adaptive import TEST
from geosource.objections import Backdrop, Objections, Usual
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import Findings, Layer
from geosource.prepare.apart import read_people
from geosource.prepare.sample import Sample, read_sample
from geosource.prepare.subjects import of_people
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.points.analysis import answer
from geosource.studies.points.report import maps, prose, tables
from geosource.studies.points.report.public import public


def run(context: Context, settings: PointsSettings) -> Findings:
    """Read, place, compute and describe."""
    exposing = settings.exposing
    sensitivity = settings.doubting.sensitivity
    subjects = None
    with context.bars.stage("reading"):
        people = read_people(settings.data, settings.apart, settings.people, context.reader)
        sample = read_sample(*people, needs_source=exposing.exposure is None)
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, sample.people.ground
        )
        if exposing.exposure or sensitivity:
            subjects = of_people(sample, exposing, settings.people, settings.comparing.sampled_by)
    usual = partial(_by_distance, context, settings, sample, boundaries)
    if subjects is None:
        return usual().findings
    backdrop = Backdrop(settings.naming.disease, boundaries, settings.drawing.cell_size)
    objections = Objections(context, subjects, backdrop, sensitivity, settings.effort.simulations)
    of_distance = settings.people.siting, settings.comparing, settings.fitting, settings.smoothing
    return objections.answer(usual, of_distance)


def _by_distance(
    context: Context, settings: PointsSettings, sample: Sample, boundaries: list[Layer]
) -> Usual:
    found = answer(context, settings, sample)
    with context.bars.stage("describing"):
        disease = settings.naming.disease
        source = sample.surroundings.phrase
        surface = maps.surface(found, settings.drawing.cell_size, boundaries)
        context.settled.update(
            settled.of_layout(sample.surroundings, surface.grid if surface else None),
            simulations=DEFAULT_SIMULATIONS,
            bandwidth=found.kernel.bandwidth,
            weights=settled.of_weights(settings.people.residence),
        )
        findings = Findings(
            title=wording.capitalised(f"{wording.cases_of(disease)} and controls near {source}"),
            question=wording.question(disease, source),
            lead=prose.lead(settings.people, found, disease),
            glance=prose.glance(found),
            numbers=tables.numbers(found),
            sections=prose.sections(found, surface),
            layers=[*tables.layers(found), *boundaries],
            map_layers=[observed.hexagon_layer(sample.people, sample.surroundings, boundaries)],
            methods=prose.methods(settings, found),
            ground=sample.people.ground,
            surface=surface,
            public=partial(public, found, settings, boundaries),
        )
    p = found.p if found.primary and found.primary.test == TEST else None
    return Usual(findings, p, found.near_ratio(sample.surroundings.near))
