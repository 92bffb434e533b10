"""The report, maps and numbers of an areas study."""

from functools import partial

from geosource.describe import (
    assembly,
    confounding,
    exposure,
    sensitivity,
    sirtable,
    verdicts,
    wording,
)
from geosource.describe.answers import question
from geosource.describe.comparison import Background
from geosource.describe.layers import boundary_layers
from geosource.options.studies import AreasSettings
from geosource.outputs.findings import Findings
from geosource.studies.areas.analysis import Analysis
from geosource.studies.areas.report import (
    change,
    layers,
    lead,
    maps,
    prose,
    remarks,
    several,
    tables,
)
from geosource.studies.areas.report.public import public


def describe(settings: AreasSettings, analysis: Analysis) -> Findings:
    """The findings, led by whichever of exposure, change and distance decides."""
    inputs = analysis.inputs
    boundaries = boundary_layers(inputs.boundaries)
    background = Background(inputs.counts, settings.naming.disease, boundaries, settings.drawing)
    parts = []
    if analysis.trend and inputs.exposure:
        parts.append(
            exposure.findings(analysis.trend, inputs.exposure.exposed, analysis.excess, background)
        )
    if analysis.change:
        parts.append(change.findings(analysis.change, analysis.excess, inputs.counts, background))
    if analysis.outcomes:
        parts.append(_by_distance(settings, analysis, background))
    findings, *secondary = parts
    if settings.sensitivity_options.sensitivity:
        exposed = inputs.exposure.exposed if inputs.exposure else None
        findings = assembly.extended(findings, sensitivity.addition(analysis.sensitivity, exposed))
    if analysis.summary:
        findings = assembly.extended(
            findings, confounding.addition(analysis.summary, inputs.counts)
        )
    return assembly.led_by(findings, secondary[0]) if secondary else findings


def _by_distance(settings: AreasSettings, analysis: Analysis, background: Background) -> Findings:
    results = analysis.outcomes
    data = analysis.inputs.data
    counts = analysis.inputs.counts
    disease = background.disease
    source = counts.surroundings.phrase
    surface = maps.surface(results[0], settings.drawing.cell_size, background.boundaries)
    warnings = [sentence for result in results for sentence in remarks.warnings(result)]
    if surface is None:
        warnings.append("There is no risk raster, since no curve could be fitted.")
    compared = lead.compared(results[0], data, disease)
    methods = prose.methods(results[0], settings)
    numbers = tables.numbers(results)
    if len(results) > 1:
        cells = several.cells(results)
        rows = [cell.row for cell in cells]
        numbers["table"] = [cell.numbers for cell in cells]
        first_page = several.first_page(results, rows, compared, disease)
        glance = several.glance(rows)
        maps_of_first = prose.map_section(f"Maps: {results[0].outcome.name}", surface)
        sections = [*sirtable.sections(rows), maps_of_first, *several.sections(results, disease)]
    else:
        first_page = lead.lead(results[0], compared, disease)
        glance = prose.glance(results[0])
        sections = prose.sections(results[0], surface)
    return Findings(
        title=wording.capitalised(f"{wording.cases_of(disease)} near {source}"),
        question=question(lead.answers(results[0], disease), source),
        lead=first_page,
        glance=glance,
        numbers=numbers,
        sections=sections,
        layers=[*layers.layers(results, bool(data.agency.deprivation)), *background.boundaries],
        methods=methods,
        warnings=warnings,
        checks=[
            note for each in results for note in verdicts.placebo_checks(each.placebo_obstacle)
        ],
        ground=counts.areas.ground,
        surface=surface,
        neighbours=analysis.inputs.neighbours,
        public=partial(public, results, compared, methods, background),
    )
