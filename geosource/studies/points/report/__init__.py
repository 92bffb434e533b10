"""The report, maps and numbers of a study of cases and controls."""

from functools import partial

from geosource.describe import assembly, exposure, observed, sensitivity, verdicts, wording
from geosource.describe.answers import question
from geosource.describe.comparison import Background
from geosource.describe.layers import boundary_layers
from geosource.options.studies import PointsSettings
from geosource.outputs.findings import Findings
from geosource.studies.points.analysis import Analysis
from geosource.studies.points.distance import ByDistance
from geosource.studies.points.report import layers, maps, prose, tables
from geosource.studies.points.report.public import public


def describe(settings: PointsSettings, analysis: Analysis) -> Findings:
    """The findings, led by any exposure, or else by distance."""
    inputs = analysis.inputs
    boundaries = boundary_layers(inputs.boundaries)
    background = Background(
        inputs.participants, settings.naming.disease, boundaries, settings.drawing
    )
    exposed = inputs.exposure.exposed if inputs.exposure else None
    parts = []
    if analysis.trend and exposed:
        parts.append(exposure.findings(analysis.trend, exposed, None, background))
    if analysis.by_distance:
        parts.append(_by_distance(settings, analysis.by_distance, background))
    findings, *secondary = parts
    if settings.sensitivity_options.sensitivity:
        findings = assembly.extended(findings, sensitivity.addition(analysis.sensitivity, exposed))
    return assembly.led_by(findings, secondary[0]) if secondary else findings


def _by_distance(settings: PointsSettings, found: ByDistance, background: Background) -> Findings:
    people = found.participants.people
    surroundings = background.surroundings
    boundaries = background.boundaries
    disease = background.disease
    surface = maps.surface(found, settings.drawing.cell_size, boundaries)
    compared = prose.compared(settings.people, found, disease)
    methods = prose.methods(settings, found)
    return Findings(
        title=wording.capitalised(
            f"{wording.cases_of(disease)} and controls near {surroundings.phrase}"
        ),
        question=question(prose.answers(found, disease), surroundings.phrase),
        lead=prose.lead(found, compared, disease),
        glance=prose.glance(found),
        numbers=tables.numbers(found),
        sections=prose.sections(found, surface),
        layers=[*layers.layers(found), *boundaries],
        map_layers=[observed.hexagon_layer(people, surroundings, boundaries)],
        methods=methods,
        warnings=prose.warnings(found),
        checks=verdicts.placebo_checks(found.placebo_obstacle),
        ground=people.ground,
        surface=surface,
        public=partial(public, found, compared, methods, background),
    )
