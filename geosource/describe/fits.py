"""A likelihood fit as numbers, tables and plain words, the same for every design."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import wording
from geosource.engines.distances import band_of
from geosource.engines.likelihood.inference import Fit
from geosource.engines.records import Estimate
from geosource.outputs.findings import Basis, Block, Listing, Text, combined
from geosource.outputs.records import ReportedFit
from geosource.space.units import format_length

_LENGTHS = ("beta", "delta", "d0", "d1")
_MEANINGS = {
    "alpha": "excess at the source",
    "beta": "reach of the excess",
    "rho": "background level",
    "delta": "end of the full excess",
    "psi": "excess at the source",
    "d0": "where the fall begins",
    "d1": "where the excess ends",
    "kappa": "how much direction matters",
    "mu": "bearing of the excess, degrees",
    "sigma_v": "unstructured noise",
    "sigma_u": "spatial noise",
    "sigma": "all noise",
    "mixing": "its spatial share",
    "sd_alpha": "variation between sites",
    "sd_beta": "variation between sites",
}
FORMULAS = {
    "gaussian": "1 + alpha exp(-(d / beta)²)",
    "exponential": "1 + alpha exp(-d / beta)",
    "reciprocal": "1 + alpha / (1 + d / beta)",
    "step": "1 + alpha out to delta, and 1 beyond",
    "plateau": "1 + alpha out to delta, then falling as exp(-((d - delta) / beta)²)",
    "bands": "alpha_k in the k-th band, and 1 in the outermost",
    "decreasing-bands": "alpha_k in the k-th band, never rising outwards, and 1 in the outermost",
    "ramp": "1 + psi out to d0, falling in a straight line to 1 at d1",
}


def fit_numbers(fit: Fit | None) -> dict[str, Any] | None:
    """The `fit` entry of results.json."""
    if fit is None:
        return None
    model = fit.model
    resampled = fit.bootstrap_values()
    box = np.sort(model.natural(np.array([model.search.lower, model.search.upper])), axis=0)
    curve = model.curve
    dose = None
    if curve.dose_form and model.exposure.dose is not None:
        median = np.median(model.exposure.dose)
        dose = {"name": curve.dose_name, "form": curve.dose_form, "median": median}
    numbers = {
        "curve": curve.name,
        "band_edges": curve.edges if curve.name.endswith("bands") else (),
        "dose": dose,
        "parameters": fit.parameters,
        "log_likelihood": fit.maximum.log_likelihood,
        "null_log_likelihood": fit.maximum.null_log_likelihood,
        "deviance": fit.maximum.deviance,
        "p": fit.test.p,
        "at_bound": list(fit.at_bound),
        "simulations": len(fit.test.simulated),
        "failed_simulations": fit.test.failed,
        "dispersion": fit.dispersion,
        "interval_methods": fit.interval_methods,
        "search_box": {
            name: ends for name, ends in zip(model.names, box.T) if _stem(name) in _BOXED
        },
        "bootstrap": {
            "samples": len(resampled),
            "failed": fit.failed_bootstraps,
            "parameters": {
                name: {"standard_error": error}
                | dict(zip(("lower", "upper"), np.percentile(values, [2.5, 97.5])))
                for name, error, values in zip(model.names, fit.standard_errors(), resampled.T)
                if len(values) > 1
            },
        },
    }
    return ReportedFit(numbers, fit)


_BOXED = ("alpha", "psi", "kappa", *_LENGTHS)


def _stem(name: str) -> str:
    return name.partition("[")[0]


def parameter_label(name: str) -> str:
    """A parameter's name with its meaning."""
    if name.startswith("phi_"):
        return f"{name} (log ratio per unit)"
    band = _stem(name).removeprefix("alpha_")
    meaning = f"risk in band {band}" if band.isdigit() else _MEANINGS.get(_stem(name))
    return f"{name} ({meaning})" if meaning else name


def shown(name: str, value: float, length: Callable[[float], str] = format_length) -> str:
    """A parameter's value, with a unit if it is a length."""
    return length(value) if _stem(name) in _LENGTHS else wording.number(value)


def parameter_cells(name: str, value: Estimate) -> dict[str, str]:
    """A parameter's row in a table."""
    show = partial(shown, name)
    ends = "n/a" if np.isnan(value.lower) else f"{show(value.lower)} to {show(value.upper)}"
    return {
        "Parameter": parameter_label(name),
        "Estimate": show(value.estimate),
        "95% interval": ends,
    }


def parameter_frame(parameters: dict[str, Estimate]) -> pd.DataFrame:
    """Parameters as a result table."""
    return pd.DataFrame([{"parameter": name} | vars(value) for name, value in parameters.items()])


def fit_blocks(fit: Fit, rests_on: Basis) -> list[Block]:
    """The test, the parameters, and what to make of any bound or failure."""
    rows = [parameter_cells(name, value) for name, value in fit.parameters.items()]
    for row, name, error in zip(rows, fit.parameters, fit.standard_errors()):
        if np.isfinite(error):
            row["Bootstrap standard error"] = shown(name, error)
    design = fit.model.design
    levels = counts_by_level(design.covariates, design.outcome, design.has_people)
    verdict = (
        "fits better than" if fit.test.p <= wording.LEVEL else "does not fit clearly better than"
    )
    caption = (
        f"Relative risk at distance d is {FORMULAS[fit.model.curve.name]}. An interval that ends on "
        "a limit of the search means that the data set no limit on that side."
    )
    return [
        Text(
            f"The {fit.model.curve.name} curve {verdict} a flat one (p = "
            f"{wording.p_value(fit.test.p)}).",
            rests_on,
        ),
        Listing(caption, pd.DataFrame(rows), combined(rests_on, levels)),
        *(Text(sentence, rests_on) for sentence in bound_sentences(fit)),
        *(Text(sentence) for sentence in failure_sentences(fit)),
    ]


def curve_label(name: str, fit: Fit) -> str:
    """A curve's name in a legend, which says if its test does not support it."""
    return name if fit.test.p <= wording.LEVEL else f"{name} (not supported)"


def bound_sentences(fit: Fit) -> list[str]:
    """What each parameter on a bound means."""
    dose = f"phi_{fit.model.curve.dose_name}" if fit.model.curve.dose_form else None
    return [
        f"{name} is at its {side} limit: {_bound_meaning('alpha' if name == dose else name, side)}"
        for name, side in fit.at_bound.items()
    ]


def _bound_meaning(name: str, side: str) -> str:
    stem = _stem(name)
    low = side == "lower"
    if stem in _LENGTHS and low:
        return (
            "any excess lies among the few nearest observations, too close in for its reach to "
            "be measured."
        )
    if stem in _LENGTHS:
        return (
            "risk may change over the whole region, not only near the source. A larger radius "
            "would tell."
        )
    if stem == "kappa":
        return (
            "the excess is the same in every direction."
            if low
            else "the excess lies in one narrow direction."
        )
    if stem.startswith("phi_"):
        return "this covariate separates the cases almost perfectly. Group its rare levels."
    if stem.startswith("alpha_") and low:
        return "this band's risk is no higher than the limit allows, so the data show no step up there."
    if low:
        return "the best fit has no such excess."
    return "the data would take an even larger value, so read the curve only where people live."


def failure_sentences(fit: Fit) -> list[str]:
    """How many refits did not converge, if any."""
    failed = fit.test.failed + fit.failed_bootstraps
    return (
        [f"{failed:,} of the curve's refits did not converge, and were left out."] if failed else []
    )


def counts_behind(fit: Fit, outcome: np.ndarray) -> Basis:
    """The case counts that a reader could work out from a fitted curve.

    Its height tells how many cases lie under its peak, under the whole excess, and beyond; a curve of
    bands tells each band's count. `outcome` is by address.
    """
    if fit.model.curve.name == "step":  # it tells an exact count, to set against the bands'
        return None
    if fit.model.curve.name.endswith("bands"):
        nearest = fit.model.exposure.distance.min(axis=0)
        return tuple(np.bincount(band_of(nearest, np.array(fit.model.curve.edges)), outcome))
    excess = fit.model.relative_risk(fit.maximum.theta, fit.model.exposure)[0] - 1
    return counts_under(excess, outcome)


def counts_by_level(covariates: dict[str, np.ndarray], outcome: np.ndarray, people: bool) -> Basis:
    """The counts behind the effects of covariates with two values, which a rare level would reveal."""
    groups = [outcome, 1 - outcome] if people else [outcome]
    return tuple(
        float(group[column == level].sum())
        for column in covariates.values()
        if len(levels := np.unique(column)) == 2
        for level in levels
        for group in groups
    )


def counts_under(excess: np.ndarray, outcome: np.ndarray) -> Basis:
    """The cases under a curve's peak, under its whole excess, and beyond."""
    under, peak = ((excess >= share * excess.max()) & (excess > 0) for share in (0.05, 0.5))
    return float(outcome[peak].sum()), float(outcome[under].sum()), float(outcome[~under].sum())


def curve_method(name: str) -> str:
    """How a curve is fitted and tested, for the report's methods."""
    return (
        f"The {name} curve is fitted by maximum likelihood (Wakefield and Morris, The Bayesian "
        "Modeling of Disease Risk in Relation to a Point Source), by a search of a stated box "
        "that needs no starting values. Its p-value comes from refitting data simulated with no "
        "effect of distance. Intervals are from the profile likelihood, or for change points the "
        "bootstrap, which also gives the band round the curve."
    )
