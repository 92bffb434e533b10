"""Do counts in small areas rise towards these sources?"""

from dataclasses import replace
from functools import partial

from geosource.describe import confounding, wording
from geosource.describe.layers import boundary_layers
from geosource.engines.focused import DEFAULT_SIMULATIONS
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.inputs.files import read_table
from geosource.objections import Backdrop, Objections, Usual
from geosource.options.studies import AreasSettings
from geosource.outputs.findings import Findings, Layer
from geosource.prepare.counts import Counts, read_counts
from geosource.prepare.subjects import of_areas
from geosource.running import settled
from geosource.running.context import Context
from geosource.studies.areas.analysis import answer
from geosource.studies.areas.report import maps, prose, tables
from geosource.studies.areas.report.public import public


def run(context: Context, settings: AreasSettings) -> Findings:
    """Read, place, compute and describe."""
    earlier = settings.earlier
    exposing = settings.exposing
    doubting = settings.doubting
    settings = replace(settings, areas=earlier.applied_to(settings.areas))
    subjects = None
    with context.bars.stage("reading"):
        table = read_table(settings.data, "AREAS", context.reader)
        needs_source = exposing.exposure is None or earlier.compare is not None
        counts = read_counts(table, settings.areas, needs_source=needs_source)
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, counts.areas.ground
        )
        if earlier.is_asked or exposing.exposure or doubting.sensitivity:
            subjects = of_areas(counts, exposing, earlier, settings.areas.siting.opened)
    usual = partial(_by_distance, context, settings, counts, boundaries)
    if subjects is None:
        return confounding.added_to(usual().findings, counts)
    backdrop = Backdrop(settings.naming.disease, boundaries, settings.drawing.cell_size)
    objections = Objections(
        context, subjects, backdrop, doubting.sensitivity, settings.effort.simulations
    )
    of_distance = settings.areas.siting, settings.testing, settings.fitting
    return confounding.added_to(objections.answer(usual, of_distance), counts)


def _by_distance(
    context: Context, settings: AreasSettings, counts: Counts, boundaries: list[Layer]
) -> Usual:
    answers = answer(context, settings, counts)
    disease = settings.naming.disease
    source = counts.surroundings.phrase
    with context.bars.stage("describing"):
        surface = maps.surface(answers[0], settings.drawing.cell_size, boundaries)
        if surface is None:
            context.audit.warn("There is no risk raster, since no curve could be fitted.")
        context.settled.update(
            settled.of_layout(counts.surroundings, surface.grid if surface else None)
        )
        context.settled["simulations"] = DEFAULT_SIMULATIONS
        findings = Findings(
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
    first = answers[0]
    p = first.p if first.investigation.primary == (TEST, FORM) else None
    return Usual(findings, p, first.whole.near_ratio(counts.surroundings.near))
