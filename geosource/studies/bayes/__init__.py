"""How large is the excess, how far does it reach, and how many cases is that?"""

from dataclasses import replace
from functools import partial

from geosource.describe import confounding, observed, wording
from geosource.describe.layers import boundary_layers
from geosource.engines.bayes.evidence import factor_for_a_rise
from geosource.engines.bayes.model import Posterior
from geosource.engines.bayes.summaries import estimate
from geosource.inputs.files import read_table
from geosource.inputs.records.people import People
from geosource.objections import Backdrop, Belief, Objections, Usual
from geosource.options.studies import BayesSettings
from geosource.outputs.findings import NO_COUNTS, Findings, Layer, Text
from geosource.running.context import Context
from geosource.studies.bayes import errors
from geosource.studies.bayes.analysis import Analysis, answer
from geosource.studies.bayes.reading import TREND, read_setting
from geosource.studies.bayes.report import maps, prose, tables
from geosource.studies.bayes.report.public import public


def run(context: Context, settings: BayesSettings) -> Findings:
    """Read, place, compute and describe."""
    with context.bars.stage("reading"):
        table = read_table(settings.data, "DATA", context.reader)
        setting = read_setting(table, settings)
        boundaries = boundary_layers(
            settings.drawing.boundaries, context.reader, setting.surroundings.ground
        )
    found = answer(context, settings, setting)
    findings = _described(context, settings, found, boundaries)
    if (subjects := setting.subjects) is not None:
        backdrop = Backdrop(settings.naming.disease, boundaries, settings.drawing.cell_size)
        objections = Objections(context, subjects, backdrop, settings.doubting.sensitivity)
        if subjects.exposed is None:
            findings = objections.of_distance(Usual(findings))
        else:
            belief = _belief(found.posterior)
            numbers = findings.numbers | {"bayes_factor": belief.bayes_factor}
            model = Usual(replace(findings, numbers=numbers), title="The Bayesian model")
            findings = objections.of_exposure(subjects.exposed, model, belief)
    return confounding.added_to(findings, setting.counts) if setting.counts else findings


def _belief(posterior: Posterior) -> Belief:
    name = f"phi_{TREND}"
    draws = posterior.scalars[name]
    prior = posterior.model.priors[name]
    return Belief(estimate(draws), factor_for_a_rise(draws, prior), not posterior.is_rough)


def _described(
    context: Context, settings: BayesSettings, found: Analysis, boundaries: list[Layer]
) -> Findings:
    setting = found.setting
    surroundings = found.setting.surroundings
    with context.bars.stage("describing"):
        disease = settings.naming.disease
        hexagons = []
        title = f"Smoothed map of {wording.risk_of(disease)}"
        if len(surroundings.sources):
            title = wording.capitalised(f"{wording.risk_of(disease)} near {surroundings.phrase}")
        if isinstance(setting.observations, People):
            hexagons = [observed.hexagon_layer(setting.observations, surroundings, boundaries)]
        surface = None
        lead = prose.lead(found, disease)
        if TREND not in setting.data.covariates:
            surface = maps.surface(found, settings.drawing.cell_size, boundaries)
        allowed = [Text(each, NO_COUNTS) for each in errors.described(settings.errors)]
        return Findings(
            title=title,
            question=prose.question(found, disease),
            alerts=prose.alerts(found),
            lead=[lead[0], *allowed, *lead[1:]],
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
