"""The report, maps and numbers of a Bayesian study."""

from dataclasses import replace
from functools import partial

from geosource.describe import assembly, confounding, exposure, observed, sensitivity, wording
from geosource.describe.comparison import Background
from geosource.describe.layers import boundary_layers
from geosource.options.studies import BayesSettings
from geosource.outputs.findings import NO_COUNTS, Findings, Text
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.report import draws, layers, lead, maps, prose, tables
from geosource.studies.bayes.report.public import public


def describe(settings: BayesSettings, analysis: Analysis) -> Findings:
    """The findings, led by any exposure, or else by the model itself."""
    modelled = analysis.modelled
    boundaries = boundary_layers(analysis.inputs.boundaries)
    background = Background(modelled.records, settings.naming.disease, boundaries, settings.drawing)
    exposed = modelled.exposure.exposed if modelled.exposure else None
    findings = _of_the_model(settings, analysis, background)
    secondary = None
    if exposed and analysis.trend and analysis.trend.posterior:
        factor = {"bayes_factor": analysis.trend.posterior.bayes_factor}
        secondary = replace(findings, numbers=findings.numbers | factor)
        findings = exposure.findings(analysis.trend, exposed, analysis.excess, background)
    if settings.sensitivity_options.sensitivity:
        errors = sensitivity.addition(analysis.data_errors, exposed, is_bayesian=True)
        findings = assembly.extended(findings, errors)
    if analysis.summary and modelled.counts:
        findings = assembly.extended(
            findings, confounding.addition(analysis.summary, modelled.counts)
        )
    return assembly.led_by(findings, secondary, "The Bayesian model")


def _of_the_model(settings: BayesSettings, analysis: Analysis, background: Background) -> Findings:
    modelled = analysis.modelled
    surroundings = modelled.surroundings
    boundaries = background.boundaries
    disease = background.disease
    title = f"Smoothed map of {wording.risk_of(disease)}"
    if len(surroundings.sources):
        title = wording.capitalised(f"{wording.risk_of(disease)} near {surroundings.phrase}")
    hexagons = []
    if modelled.people is not None:
        hexagons = [observed.hexagon_layer(modelled.people, surroundings, boundaries)]
    surface = None
    if modelled.exposure is None:
        surface = maps.surface(analysis, settings.drawing.cell_size, boundaries)
    opening = [
        lead.what_was_modelled(analysis, disease, background.years),
        *prose.stated_errors(settings.errors),
    ]
    return Findings(
        title=title,
        question=lead.question(analysis, disease),
        alerts=prose.alerts(analysis),
        lead=[*(Text(sentence, NO_COUNTS) for sentence in opening), *lead.lead(analysis, disease)],
        glance=prose.glance(analysis),
        numbers=tables.numbers(analysis),
        sections=prose.sections(analysis, surface),
        layers=[*layers.layers(analysis), *boundaries],
        map_layers=hexagons,
        methods=prose.methods(analysis),
        ground=surroundings.ground,
        surface=surface,
        files={"posterior.nc": partial(draws.write_posterior, analysis)},
        posterior=partial(draws.groups, analysis),
        neighbours=modelled.neighbours,
        public=partial(public, analysis, background),
    )
