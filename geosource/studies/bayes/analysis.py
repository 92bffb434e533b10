"""The Bayesian fits of one study, and what is predicted from them."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from geosource.engines.bayes import summaries
from geosource.engines.bayes.evidence import (
    bayes_factor,
    bridged_factor,
    can_bridge,
    factor_for_a_rise,
    steady_draws,
)
from geosource.engines.bayes.model import CHAINS, BayesModel, Chains, Posterior, sample
from geosource.engines.bayes.priors import Prior
from geosource.engines.bayes.summaries import Risks
from geosource.engines.records import Estimate
from geosource.errors import InputError
from geosource.inference.contrasts import TREND, Distance
from geosource.inference.decision import Decision, decide
from geosource.inference.excess import Excess, with_holm
from geosource.inference.sensitivity import SensitivityAnalysis, analyse_sensitivity
from geosource.inference.trend import PosteriorSlope, Trend
from geosource.inference.verdict import Caution, Finding, Verdict, reason_from_bayes_factor
from geosource.options.studies import BayesSettings
from geosource.prepare.area_summary import AreaSummary, summarise_areas
from geosource.prepare.studymap import StudyMap
from geosource.running.context import Context
from geosource.studies.bayes.observations import ModelData
from geosource.studies.bayes.priors import describe
from geosource.studies.bayes.reading import Inputs

# The fewest and the most draws in each chain. Between them, a fit goes on until it has converged.
_DRAWS = (500, 6_000)
_COMPARISON_DRAWS = (250, 1_000)
_MAIN = "the main model"
_NULL = "the null model"
_WIDE = "wider priors"
_MOST_EFFECT_DRAWS = 150_000_000
_WIDER = {"alpha": 2.0, "beta": 2.2}  # the paper tries alpha up to 20, and beta up to 7 km
_ALPHA_LIMITS = (0.5, 1.0, 2.0, 3.5, 5.0, 7.5, 10.0, 20.0)  # for a prior that has none
_FEWEST_DRAWS = 100
_HOPELESS_RHAT = 1.1  # of alpha: past this, the chains do not agree on the excess at all


@dataclass(frozen=True)
class Analysis:
    """The results of a bayes study."""

    inputs: Inputs
    risks: Risks
    null: Risks | None
    bayes_factor: float
    predictions: pd.DataFrame
    survivors: pd.DataFrame
    sensitivity: pd.DataFrame  # of the posterior to the priors' limits
    new_site: dict[str, np.ndarray]
    excess: Excess | None  # whether there are more cases than expected, for counts near a source
    site_excesses: list[Excess]  # the same at each of several sites
    trend: Trend | None
    data_errors: SensitivityAnalysis | None
    summary: AreaSummary | None

    @property
    def modelled(self) -> ModelData:
        """The model's data, and where they came from."""
        return self.inputs.modelled

    @property
    def chosen(self) -> np.ndarray:
        """The observations that predictions cover."""
        return self.inputs.chosen

    @property
    def posterior(self) -> Posterior:
        """The main fit."""
        return self.risks.posterior

    @property
    def excess_cases(self) -> Estimate | None:
        """Over the whole study region."""
        everyone = np.ones(len(self.chosen))
        return (
            summaries.estimate(self.risks.excess_cases(everyone))
            if self.modelled.has_curve
            else None
        )

    @property
    def chance_of_excess(self) -> dict[str, float] | None:
        """Pr(alpha > 0) before and after the data."""
        if "alpha" not in self.posterior.scalars:
            return None
        before = 1 - float(self.posterior.model.priors["alpha"].cdf(np.array(0.0)))
        return {"prior": before, "posterior": float(np.mean(self.posterior.scalars["alpha"] > 0))}

    @cached_property
    def verdict(self) -> Verdict | None:
        """The finding. A smoothed map has none, nor has a model whose alpha is fixed."""
        excess = self.excess_cases
        posterior = self.posterior
        if excess is None or np.isnan(self.bayes_factor):
            return None
        reason = reason_from_bayes_factor(self.bayes_factor, excess.estimate)
        if posterior.diagnostics.get("alpha", (0, 1))[1] > _HOPELESS_RHAT:
            return Verdict("not_converged")
        cautions: list[Caution] = ["roughly_fitted"] if posterior.faults else []
        if reason == "large_bayes_factor" and self.modelled.effects in ("none", "unstructured"):
            cautions.append("no_shared_noise")
        return Verdict(reason, cautions)

    @cached_property
    def site_gradients(self) -> list[Finding]:
        """With several sites: whether risk rises towards each, by the study's finding and its own alpha."""
        whole = self.verdict.finding if self.verdict else "inconclusive"
        if not self.new_site or whole != "evidence":
            return [whole] * len(self.modelled.data.sites)
        lower = [summaries.estimate(alpha).lower for alpha in self.posterior.sites[:, :, 0].T]
        return ["evidence" if limit > 0 else "inconclusive" for limit in lower]


def analyse(context: Context, settings: BayesSettings, inputs: Inputs) -> Analysis:
    """Fit the model; and for a curve at one site, the null model and one with wider priors."""
    modelled = inputs.modelled
    data = modelled.data
    draws = settings.sampling.draws
    priors = inputs.priors
    chosen = inputs.chosen
    context.settled.update(_settled(modelled, priors))
    with context.bars.stage("setting up the model"):
        models = {_MAIN: BayesModel(data, modelled.effects, priors)}
    has_factor = _is_free(priors, "alpha")
    if has_factor and not settings.sampling.quick:
        models |= _comparisons(models[_MAIN])
    with context.bars.stage("sampling"):
        fits = _sampled(context, draws, models)
    posterior = fits[_MAIN]
    wide = fits.get(_WIDE)
    _check_conflicts(context, posterior)
    for name, fit in fits.items():
        if name != _MAIN and fit.is_rough:
            context.audit.warn(
                f"The comparison with {name} is only rough: {' and '.join(fit.faults)}."
            )
    risks = Risks(posterior)
    null = Risks(fits[_NULL]) if _NULL in fits else None
    with context.bars.stage("weighing the evidence"):
        factor = (
            _factor(context, risks, null if _is_bridged(fits) else None) if has_factor else np.nan
        )
    with context.bars.stage("predicting"):
        rng = context.replicator.generator("predictions")
        predictions, survivors = _predict(modelled, risks, null, chosen, rng)
        new_site = summaries.new_site(posterior, rng) if "sd_alpha" in priors else {}
    excess, site_excesses = _excesses(modelled)
    trend = _trend(context, modelled, posterior)
    data_errors = None
    if settings.sensitivity_options.sensitivity:
        with context.bars.stage("trying errors in the data"):
            tested = trend or _adaptive_test(context, modelled)
            data_errors = analyse_sensitivity(tested, context.replicator, context.each)
    return Analysis(
        inputs=inputs,
        risks=risks,
        null=null,
        bayes_factor=factor,
        predictions=predictions,
        survivors=survivors,
        sensitivity=_sensitivity(posterior, wide),
        new_site=new_site,
        excess=excess,
        site_excesses=site_excesses,
        trend=trend,
        data_errors=data_errors,
        summary=summarise_areas(modelled.counts) if modelled.counts else None,
    )


def _excesses(modelled: ModelData) -> tuple[Excess | None, list[Excess]]:
    """As `areas` decides them, since the model sees only the radius: for all the sites, and for each."""
    counts = modelled.counts
    if counts is None or not (len(modelled.surroundings.sources) or modelled.exposure):
        return None, []
    reach = modelled.surroundings.reach_of_all(counts.areas.centres)
    outcome = counts.lagged(counts.outcomes[0], reach.source_of(len(counts.areas)))
    study_map = StudyMap(counts, outcome, reach)
    sites = range(len(modelled.sources)) if len(modelled.sources) > 1 else ()
    each = [study_map.excess(modelled.rows[modelled.data.site == site]) for site in sites]
    return study_map.excess(modelled.rows), with_holm([excess for excess in each if excess])


def _trend(context: Context, modelled: ModelData, posterior: Posterior) -> Trend | None:
    """The trend with any exposure. Its posterior decides, and its score test gives the bands."""
    if (exposure := modelled.exposure) is None:
        return None
    draws = posterior.scalars[f"phi_{TREND}"]
    factor = factor_for_a_rise(draws, posterior.model.priors[f"phi_{TREND}"])
    slope = PosteriorSlope(summaries.estimate(draws), factor, not posterior.is_rough)
    with context.bars.stage("testing the trend with exposure"):
        replicator = context.replicator.branch("exposure")
        return Trend(decide(exposure.sample, exposure.contrast, replicator), slope)


def _adaptive_test(context: Context, modelled: ModelData) -> Decision[Distance] | None:
    if modelled.by_distance is None:
        return None
    sample, distance = modelled.by_distance
    return decide(sample, distance, context.replicator.branch("claim"))


def _is_free(priors: dict[str, Prior], name: str) -> bool:
    return name in priors and priors[name].family != "fixed"


def _comparisons(main: BayesModel) -> dict[str, BayesModel]:
    """The null model, for counts, and the model with wider priors, if there are any to widen."""
    priors = main.priors
    found = {}
    of_curve = ("alpha", "beta", "sd_alpha", "sd_beta", "correlation")
    flat = {name: prior for name, prior in priors.items() if not name.startswith(of_curve)}
    if main.data.expected is not None and any(_is_free(flat, name) for name in flat):
        found[_NULL] = BayesModel(main.data, main.effects, flat)
    wider = {
        name: replace(priors[name], b=priors[name].b * factor)
        for name, factor in _WIDER.items()
        if priors[name].family == "uniform" and priors[name].b > 0
    }
    if wider:
        found[_WIDE] = BayesModel(main.data, main.effects, priors | wider)
    return found


def _sampled(
    context: Context, asked: int | None, models: dict[str, BayesModel]
) -> dict[str, Posterior]:
    """Every model's draws. Their chains share the cores."""
    main = models[_MAIN]
    names = list(models)
    limit = 10**6
    if main.effects != "none":
        limit = _MOST_EFFECT_DRAWS // (CHAINS * len(main.data.outcome))
    if (asked or 0) > limit:
        raise InputError(
            f"--draws is past the limit of {limit:,} for this many observations. Give fewer."
        )
    fewest, most = (asked, asked) if asked else (_DRAWS[0], min(_DRAWS[1], max(limit, 100)))
    aside = asked or _COMPARISON_DRAWS[0], min(most, _COMPARISON_DRAWS[1])
    ranges = [(fewest, most) if name == _MAIN else aside for name in names]
    with ThreadPoolExecutor(context.jobs) as threads, ExitStack() as running:
        chains = [
            running.enter_context(
                Chains(models[name], context.replicator.branch(name), room, threads)
            )
            for name, (_, room) in zip(names, ranges)
        ]
        found = context.each(
            "models", lambda k: chains[k].until_converged(ranges[k][0]), len(names)
        )
        fits = dict(zip(names, found))
        if _is_free(main.priors, "alpha") and not _is_bridged(fits):
            fits[_MAIN] = chains[0].until_converged(steady_draws(main.data))
    return fits


def _is_bridged(fits: dict[str, Posterior]) -> bool:
    """Whether the null model's draws go into the Bayes factor."""
    return _NULL in fits and can_bridge(fits[_NULL].model.data) and not fits[_NULL].is_rough


def _factor(context: Context, risks: Risks, null: Risks | None) -> float:
    if null is None:
        return bayes_factor(risks)
    main = risks.posterior.model
    replicator = context.replicator.branch("the bridge")

    def draws_under(priors: dict[str, Prior]) -> Posterior:
        model = BayesModel(main.data, main.effects, priors)
        return sample(model, replicator, _COMPARISON_DRAWS[0], context.jobs)

    return bridged_factor(risks, null, draws_under)


def _check_conflicts(context: Context, posterior: Posterior) -> None:
    """A prior that holds back the level or a confounder leaves its work to the source's curve."""
    for name, draws in posterior.scalars.items():
        prior = posterior.model.priors[name]
        if name.startswith(("rho", "phi_")) and prior.family != "fixed":
            share = float(prior.cdf(np.median(draws)))
            cure = "Check the expected counts, or widen" if name.startswith("rho") else "Widen"
            if min(share, 1 - share) < 0.005:
                context.audit.warn(
                    f"The data pull {name} far into the tail of its prior, which holds it back "
                    f"and may distort the source's effect. {cure} that prior with --prior."
                )


def _settled(modelled: ModelData, priors: dict[str, Prior]) -> dict[str, object]:
    described = {name: describe(name, prior) for name, prior in priors.items()}
    return {
        "radius": modelled.surroundings.radius,
        "effects": modelled.effects,
        "priors": described,
    }


def _predict(
    modelled: ModelData,
    risks: Risks,
    null: Risks | None,
    chosen: np.ndarray,
    rng: np.random.Generator,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's table 4, and its figure 8 for four areas from the nearest to the farthest."""
    if modelled.data.expected is None:
        return pd.DataFrame(), pd.DataFrame()
    labels = {True: "monotonic", False: "source removed"} if modelled.has_curve else {True: "null"}
    means = {
        (labels[acting], equation): each
        for (equation, acting), each in risks.predicted_means(rng).items()
        if acting in labels
    }
    if null is not None:
        means |= {
            ("null", equation): each
            for (equation, acting), each in null.predicted_means(rng).items()
            if acting
        }
    totals = [(*key, *summaries.count_quantiles(means[key] @ chosen)) for key in sorted(means)]
    among = np.flatnonzero(chosen)
    curves = []
    for area in (
        np.unique(among[np.round(np.array([0, 0.15, 0.5, 1]) * (len(among) - 1)).astype(int)])
        if modelled.has_curve
        else ()
    ):
        most = summaries.count_quantiles(means["monotonic", 5][:, area], (0.995,))[0] + 1
        for model in (model for model, equation in means if equation == 5 and most <= 500):
            chance = summaries.survivor(means[model, 5][:, area], most)
            curves.append(
                pd.DataFrame(
                    {
                        "distance": modelled.data.distance[area],
                        "model": model,
                        "cases": range(most + 1),
                        "at_least": chance,
                    }
                )
            )
    return pd.DataFrame(totals, columns=["model", "equation", "median", "q05", "q95"]), pd.concat(
        curves or [pd.DataFrame()], ignore_index=True
    )


def _sensitivity(main: Posterior, wide: Posterior | None) -> pd.DataFrame:
    """Figure 7. The posterior under a prior cut off at a limit is the draws that lie below it."""
    if wide is None:
        return pd.DataFrame()
    priors = main.model.priors
    cuts = []
    if priors["alpha"].family == "lognormal" and len(main.model.data.sites) == 1:
        cuts = [("alpha", limit, main.scalars["alpha"]) for limit in _ALPHA_LIMITS]
    widened = [name for name in _WIDER if wide.model.priors[name] != priors[name]]
    for name in widened:
        usual = np.all(
            [
                wide.scalars[other] <= (np.inf if other == name else priors[other].b)
                for other in widened
            ],
            axis=0,
        )
        for limit in priors[name].b * np.array([0.2, 0.35, 0.5, 0.75, 1, 1.3, 1.6, _WIDER[name]]):
            draws = main.scalars[name] if limit <= priors[name].b else wide.scalars[name][usual]
            cuts.append((name, limit, draws))
    return pd.DataFrame(
        {"parameter": name, "limit": limit} | vars(summaries.estimate(draws[draws <= limit]))
        for name, limit, draws in cuts
        if np.sum(draws <= limit) >= _FEWEST_DRAWS
    )
