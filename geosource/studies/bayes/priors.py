"""The priors of one study: by recipe, from a reference region's fit, or as the user types them."""

import json
import re

import numpy as np

from geosource.engines.bayes import priors as recipes
from geosource.engines.bayes.model import Data
from geosource.engines.bayes.priors import Prior
from geosource.errors import InputError
from geosource.inference.contrasts import TREND
from geosource.inputs.files import existing
from geosource.inputs.reader import Reader
from geosource.options.methods import PriorOptions
from geosource.prepare.surroundings import Surroundings
from geosource.space.units import METRES, format_length, quantity, unit_for

PAPER = "paper"  # the name of Wakefield and Morris's priors
_TREND_SD = 0.5  # of the log ratio for one standard deviation of exposure
_ARGUMENTS = {
    "fixed": 1,
    "uniform": 2,
    "normal": 2,
    "lognormal": 2,
    "exponential": 1,
    "halfnormal": 1,
}
_RESPELT = {  # a prior on a transformed parameter, and what it is of the parameter itself
    ("log_rho", "normal"): ("rho", "lognormal"),
    ("tau_v", "gamma"): ("sigma_v", "precision"),
    ("tau_u", "gamma"): ("sigma_u", "precision"),
}


def usual_priors(
    data: Data, effects: str, radius: float, has_curve: bool, varying: tuple[str, ...]
) -> dict[str, Prior]:
    """The recipes of the paper's section 5, scaled to the radius."""
    several = len(data.sites) > 1
    priors = {}
    if has_curve:
        priors = {"alpha": recipes.ALPHA, "beta": recipes.beta_recipe(radius)}
    if has_curve and several:
        priors = {
            "alpha": Prior("lognormal", 0, 0.75, -1),
            "beta": Prior("lognormal", np.log(priors["beta"].b / 3), 0.5),
            "sd_alpha": Prior("halfnormal", 0.5),
            "sd_beta": Prior("halfnormal", 0.3),
            "correlation": Prior("uniform", -0.95, 0.95),
        }
        priors |= {
            f"{part}_slope_{name}": Prior("normal", 0, 0.5 / column.std())
            for part in ("alpha", "beta")
            for name, column in data.traits.items()
        }
    odds = (
        data.outcome.sum() / (len(data.outcome) - data.outcome.sum())
        if data.expected is None
        else 1.0
    )
    priors |= {
        f"rho[{name}]" if several else "rho": recipes.rho_recipe(odds) for name in data.sites
    }
    most = 100.0 if data.expected is None else 3.0  # a person's smoking matters more than an area's
    for name, column in data.covariates.items():
        priors[f"phi_{name}"] = recipes.phi_recipe(float(np.ptp(column)), most)
        if name == TREND:
            priors[f"phi_{name}"] = Prior("normal", 0, _TREND_SD / column.std())
        if name.partition("=")[0] in varying:
            priors[f"sd_phi_{name}"] = Prior("halfnormal", priors[f"phi_{name}"].b)
    if effects in ("unstructured", "both"):
        priors["sigma_v"] = recipes.SIGMA_V
    if effects in ("spatial", "both"):
        priors |= {"sigma_u": recipes.SIGMA_U, "psi": recipes.psi_recipe(radius)}
    if data.graph:
        priors |= {"sigma": recipes.BYM2_SIGMA, "mixing": data.graph.mixing_prior()}
    return priors


def with_defaults(paper: dict[str, Prior], radius: float) -> dict[str, Prior]:
    """The default priors of a study near a source, given the paper's. Several sites keep their alpha."""
    changed = set(paper) - ({"alpha"} if "sd_alpha" in paper else set())
    return paper | {
        name: prior for name, prior in recipes.for_a_source(radius).items() if name in changed
    }


def chosen_priors(
    prior_options: PriorOptions, reader: Reader, paper: dict[str, Prior], surroundings: Surroundings
) -> dict[str, Prior]:
    """The default priors or the paper's, changed by `--priors-from` and then by `--prior`."""
    typed = [text for text in prior_options.prior if text.strip().lower() != PAPER]
    if len(typed) < len(prior_options.prior) and f"phi_{TREND}" in paper:
        reader.audit.warn(
            "--prior paper has no effect on the trend with exposure, for which the paper has no prior."
        )
    priors = paper
    if len(typed) == len(prior_options.prior) and (
        len(surroundings.sources) or f"phi_{TREND}" in paper
    ):
        priors = with_defaults(paper, surroundings.radius)
    priors = priors | _from_reference(prior_options, reader, priors)
    for text in typed:
        name, prior = parse_prior(text)
        names = [each for each in priors if name in (each, each.partition("[")[0])]
        if not names:
            raise InputError(
                f"--prior: this model has no parameter {name!r}. It has {', '.join(priors)}."
            )
        priors |= dict.fromkeys(names, prior)
    if all(prior.family == "fixed" for prior in priors.values()):
        raise InputError(
            "--prior fixes every parameter, so there is nothing to estimate. Free one."
        )
    return priors


def _from_reference(
    prior_options: PriorOptions, reader: Reader, usual: dict[str, Prior]
) -> dict[str, Prior]:
    if prior_options.priors_from is None:
        return {}
    path = existing(prior_options.priors_from, "--priors-from", reader)[0]
    families = {"sigma_v": "precision", "sigma_u": "precision", "sigma": "lognormal"}
    try:
        fitted = json.loads((path / "results.json" if path.is_dir() else path).read_text("utf-8"))[
            "fit"
        ]["parameters"]
        matched = {
            name: recipes.matched(families.get(name, "normal"), value["q05"], value["q95"])
            for name, value in fitted.items()
            if name in usual
            and (name in families or name.startswith("phi_"))
            and value["q05"] < value["q95"]
        }
    except (OSError, ValueError, KeyError, TypeError):
        matched = {}
    if not matched:
        raise InputError(
            f"--priors-from: {path} is not a bayes result that shares effects or covariates "
            "with this model. Fit one."
        )
    reader.audit.note(
        f"The priors of {', '.join(matched)} match the 5% and 95% points of the fit in {path.name}."
    )
    return matched


def parse_prior(text: str) -> tuple[str, Prior]:
    """`NAME=FAMILY(A,B)`, or `NAME=VALUE` to fix it. beta takes lengths, and psi numbers like 1.2/km."""
    name, _, spec = (part.strip() for part in text.rpartition("="))
    found = re.fullmatch(r"(\w+)\s*\((.*)\)", spec)
    family, arguments = (found[1].lower(), found[2].split(",")) if found else ("fixed", [spec])
    respelt = (name, family) in _RESPELT
    name, family = _RESPELT.get((name, family), (name, family))
    if not name or len(arguments) != (2 if respelt else _ARGUMENTS.get(family)):
        raise InputError(
            f"--prior {text!r} cannot be read. Write NAME= and fixed(v), uniform(low,high), "
            "normal(mean,sd), lognormal(mean,sd), halfnormal(sd) or exponential(mean); or tau_v= "
            f"or tau_u=gamma(shape,rate). Or write {PAPER}, for the paper's priors."
        )
    if family == "lognormal" and name == "beta":  # a median length, and a log-scale sd
        values = [
            float(np.log(max(_number(name, arguments[0]), 1e-300))),
            _number("", arguments[1]),
        ]
    else:
        values = [_number(name, each) for each in arguments]
    prior = Prior(family, values[0], values[-1] * (len(values) > 1), -1.0 * (name == "alpha"))
    _check(name, prior, text)
    return name, prior


def _number(name: str, text: str) -> float:
    if name == "beta":
        return quantity(text, METRES, "--prior beta", "3.15km")
    if name == "psi":
        return quantity(
            text.replace("/", ""),
            {unit: 1 / size for unit, size in METRES.items()},
            "--prior psi",
            "1.2/km",
        )
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--prior: {text!r} is not a number. Correct it.") from None


def _check(name: str, prior: Prior, text: str) -> None:
    stem = name.partition("[")[0]
    free = stem.startswith("phi_") or "_slope_" in stem
    low, high = (
        (-np.inf, np.inf)
        if free
        else {"alpha": (-1, np.inf), "correlation": (-1, 1), "mixing": (0, 1)}.get(
            stem, (0, np.inf)
        )
    )
    with np.errstate(all="ignore"):
        ends = prior.quantile(np.array([0, 0.5, 1]))
    open_ended = stem in ("alpha", "beta", "rho", "correlation", "psi")
    possible = (
        np.isfinite(ends[1])
        and low <= ends[0] <= ends[2] <= high
        and not (open_ended and ends[1] in (low, high))
    )
    if not possible or (stem == "psi" and not 0 < ends[0] <= ends[2] < np.inf):
        needs = (
            "a uniform or fixed prior above 0"
            if stem == "psi"
            else f"values between {low:g} and {high:g}"
        )
        raise InputError(
            f"--prior {text!r} is impossible: {stem} needs {needs}, limits in order, and "
            "spreads above 0."
        )


def _per_length(per_metre: float) -> str:
    unit = unit_for(METRES["km"])
    return f"{per_metre * METRES[unit]:.3g}/{unit}"


def describe(name: str, prior: Prior) -> str:
    """A prior in words."""
    show = {"beta": format_length, "psi": _per_length}.get(name, "{:.3g}".format)
    if prior.family == "lognormal":
        words = f"log-normal, median {show(np.exp(prior.a))}, log sd {prior.b:.3g}"
        return f"{-prior.shift:g} + alpha {words}" if prior.shift else words
    if prior.family == "precision":
        return f"precision gamma({prior.a:.3g}, {prior.b:.3g})"
    values = ", ".join(map(show, (prior.a, prior.b)[: _ARGUMENTS.get(prior.family, 0)]))
    return f"{prior.family}({values})" if values else "penalised complexity"
