"""The numbers and saved draws of a bayes study."""

from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import excess, fits
from geosource.describe.answers import Answers
from geosource.engines.bayes import summaries
from geosource.engines.distances import band_of
from geosource.inference.verdict import stronger
from geosource.outputs.findings import Basis, combined
from geosource.prepare.surroundings import band_sums
from geosource.studies.bayes import priors
from geosource.studies.bayes.analysis import Analysis


def parameters(found: Analysis) -> dict[str, dict[str, Any]]:
    """Each parameter's median and limits, diagnostics and prior."""
    posterior = found.posterior
    return {
        name: vars(summaries.estimate(draws))
        | dict(zip(("ess", "rhat"), posterior.diagnostics.get(name, (np.nan, np.nan))))
        | dict(zip(("q05", "q95"), np.percentile(draws, [5, 95])))
        | {"prior": priors.describe(name, posterior.model.priors[name])}
        for name, draws in posterior.scalars.items()
    }


def site_estimates(found: Analysis) -> list[dict[str, Any]]:
    """Each site's own alpha, beta and phi, and last those of a new site."""
    data = found.modelled.data
    draws = found.posterior.sites
    if not found.new_site:
        return []
    names = ["alpha", "beta", *(f"phi_{name}" for name in data.covariates)]
    rows = [
        {"source": site} | dict(zip(names, map(summaries.estimate, draws[:, k].T)))
        for k, site in enumerate(data.sites)
    ]
    return [
        *rows,
        {"source": "A new site"}
        | {name: summaries.estimate(each) for name, each in found.new_site.items()},
    ]


def numbers(found: Analysis) -> dict[str, Any]:
    """results.json."""
    posterior = found.posterior
    modelled = found.modelled
    sites = site_estimates(found)
    return {
        "converged": not posterior.faults,
        "divergences": posterior.diverging.sum(),
        "draws": len(posterior.head),
        "observations": len(modelled.rows),
        "fit": {
            "curve": "gaussian" if modelled.has_curve else None,
            "effects": modelled.effects,
            "parameters": parameters(found),
        },
        **Answers(gradient=found.verdict, claim="", excess=found.excess).numbers(),
        "bayes_factor": found.bayes_factor,
        "probability_alpha_positive": found.chance_of_excess,
        "excess_cases": found.excess_cases,
        "excess_cases_predicted": summaries.estimate(found.risks.excess_cases(found.chosen))
        if modelled.has_curve
        else None,
        "predictions": found.predictions,
        "sensitivity": found.sensitivity,
        "sites": [site | _site_answers(found, index) for index, site in enumerate(sites[:-1])],
        "new_site": sites[-1] if sites else None,
    }


def _site_answers(found: Analysis, index: int) -> dict[str, Any]:
    """The keys `finding`, `excess` and `gradient` of one of several sites."""
    gradient = found.site_gradients[index]
    own = found.site_excesses[index] if found.site_excesses else None
    return {
        "finding": stronger(gradient, own.finding if own else None),
        "excess": excess.numbers(own),
        "gradient": {"finding": gradient, "p": None},
    }


def band_frame(found: Analysis) -> pd.DataFrame:
    """The observations by band of distance."""
    data = found.modelled.data
    edges = found.modelled.surroundings.edges
    band = band_of(data.distance, edges)
    if data.expected is None:
        return band_sums(band, edges, cases=data.outcome, controls=1 - data.outcome)
    return band_sums(band, edges, observed=data.outcome, expected=data.expected)


def curve_basis(found: Analysis) -> Basis:
    """The counts that the fitted curves give away."""
    data = found.modelled.data
    counts = found.modelled.counts
    excess = np.abs(np.median(found.risks.source, axis=0) - 1)
    groups = [data.outcome] if counts else [data.outcome, 1 - data.outcome]
    rates = counts.outcomes[0].counts_behind(found.modelled.rows) if counts else ()
    parts = (
        fits.counts_under(excess[data.site == k], group[data.site == k])
        for k in range(len(data.sites))
        for group in groups
    )
    return combined(rates, *parts)
