"""The report of a bayes study."""

from functools import partial

import pandas as pd

from geosource.describe import excess, fits, plotting, surfaces, wording
from geosource.engines.records import Estimate
from geosource.options.objections import KnownErrors
from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Block,
    Chart,
    Listing,
    MapView,
    Section,
    Surface,
    combined,
)
from geosource.phrases import series
from geosource.studies.bayes.analysis import Analysis
from geosource.studies.bayes.report import charts, tables

_EFFECTS = {
    "none": "no random effects",
    "unstructured": "unstructured random effects V",
    "spatial": "spatial random effects U, with correlation exp(-psi d)",
    "both": "unstructured random effects V, and spatial ones U with correlation exp(-psi d)",
    "bym2": "BYM2 random effects on the graph of neighbours",
}
_EQUATIONS = {5: "left out", 6: "as fitted", 7: "drawn anew"}


def alerts(found: Analysis) -> list[str]:
    """What must be said first."""
    faults = found.posterior.faults
    if not faults:
        return []
    return [
        f"The sampler has not converged ({'; '.join(faults)}), so do not rely on these "
        "results. Give more --draws, simpler --effects, or tighter priors."
    ]


def glance(found: Analysis) -> list[Block]:
    """Observed against expected, by band."""
    if len(found.modelled.surroundings.sources) == 0:
        return []
    bands = tables.band_frame(found)
    counts = found.modelled.counts
    if counts is None:
        return [Banded(bands, ("cases", "controls"), _band_table, NO_COUNTS)]
    basis = counts.outcomes[0].counts_behind(found.modelled.rows)
    return [Banded(bands, ("observed",), _band_table, basis)]


def _band_table(bands: pd.DataFrame) -> list[Block]:
    cells = {"Distance": wording.band_labels(bands)}
    if "controls" in bands:
        cells |= {
            name.title(): list(map(wording.cases, bands[name])) for name in ("cases", "controls")
        }
    else:
        cells["Cases"] = list(map(wording.cases, bands["observed"]))
        cells["Expected"] = list(map(wording.number, bands["expected"]))
    return [
        Listing("The data by distance band, before any modelling.", pd.DataFrame(cells), NO_COUNTS)
    ]


def sections(found: Analysis, surface: Surface | None) -> list[Section]:
    """The body of the report."""
    modelled = found.modelled
    basis = tables.curve_basis(found)
    has_source = len(modelled.surroundings.sources) > 0
    curve: list[Block] = (
        [
            Chart(
                "The fitted curve. Closer in than the nearest observation, it is mostly the prior's. "
                "A likelihood fit allows for no noise, and has no prior to temper it.",
                partial(charts.curves, found),
                basis,
                name="curve",
            )
        ]
        if modelled.has_curve
        else []
    )
    if sites := tables.site_estimates(found):
        cells = [
            (
                row["source"],
                wording.interval(row["alpha"]),
                fits.shown("beta", row["beta"].estimate),
            )
            for row in sites
        ]
        curve.append(
            Listing(
                "Each site, drawn towards the others.",
                pd.DataFrame(cells, columns=["Source", "alpha (95% interval)", "beta"]),
                basis,
            )
        )
    maps = surfaces.fitted_views(surface.bands if surface else ())
    if maps:
        maps.append(
            MapView("The chance, given the data, that the fitted risk is above 1.", "exceedance")
        )
    if modelled.counts:
        maps.append(
            MapView("Each area's risk, borrowing strength from the others.", "smoothed_risk")
        )
    checks: list[Block] = []
    if rows := -(-len(charts.panel_names(found)) // 3):
        checks.append(
            Chart(
                "What each parameter was thought to be before the data (line) and after (bars). Where "
                "they agree, the data say little.",
                partial(charts.marginals, found),
                height=0.3 + 1.6 * rows,
                name="parameters",
            )
        )
    if len(found.sensitivity):
        checks.append(
            Chart(
                "How the answer moves with the priors' upper limits. A band that follows the "
                "diagonal is set by the prior.",
                partial(charts.sensitivity, found),
                height=3,
                name="prior_limits",
            )
        )
    if has_source:
        caption = (
            "What the curve leaves unexplained, against distance and direction: each area's own "
            "effect (crosses), that shared with neighbours (circles), and residuals. A trend would mean "
            "that the curve is wrong."
        )
        if not modelled.counts:
            caption += " People are averaged in groups."
        checks.append(Chart(caption, partial(charts.effects, found), height=5, name="effects"))
    return [
        Section("Risk against distance", curve),
        Section("Parameters and priors", [_parameter_listing(found)]),
        Section("Maps", maps),
        Section("Predicted cases", _predictions(found)),
        Section("Checks of the model", checks),
    ]


def _cells(name: str, value: Estimate, radius: float) -> dict[str, str]:
    if name == "psi":
        metres, unit = plotting.distance_unit(radius)
        per_unit = Estimate(*(metres * each for each in vars(value).values()))
        return fits.parameter_cells(f"psi, per {unit}", per_unit)
    return fits.parameter_cells(name, value)


def _parameter_listing(found: Analysis) -> Listing:
    radius = found.modelled.surroundings.radius
    rows = [
        _cells(name, Estimate(row["estimate"], row["lower"], row["upper"]), radius)
        | {
            "Prior": row["prior"],
            "Draws": wording.number(row["ess"]),
            "R-hat": wording.number(row["rhat"]),
        }
        for name, row in tables.parameters(found).items()
    ]
    caption = (
        f"Medians, with effective draws and R-hat. {found.posterior.diverging.mean():.2%} of "
        "draws diverged."
    )
    data = found.modelled.data
    levels = fits.counts_by_level(data.covariates, data.outcome, data.expected is None)
    return Listing(caption, pd.DataFrame(rows), combined(tables.curve_basis(found), levels))


def _predictions(found: Analysis) -> list[Block]:
    if found.predictions.empty:
        return []
    frame = found.predictions.assign(
        text=lambda t: [
            f"{m:,} ({a:,} to {b:,})" for m, a, b in zip(t["median"], t["q05"], t["q95"])
        ]
    )
    wide = frame.pivot(index="model", columns="equation", values="text").rename(
        columns=lambda each: f"Effects {_EQUATIONS[each]}", index=str.capitalize
    )
    where = "the whole study region" if found.chosen.all() else "the areas chosen"
    caption = (
        f"Cases to expect in {where} over a like period: median (5% to 95%), by the paper's "
        "equations (5), (6) and (7). Monotonic has the curve, null was fitted without one, and "
        "removing the source keeps the same rho."
    )
    blocks: list[Block] = [Listing(caption, wide.rename_axis("Model").reset_index())]
    if len(found.survivors):
        blocks.append(
            Chart(
                "The chance of at least so many cases in single areas, over a like period.",
                partial(charts.survivors, found),
                height=4.6,
                name="survivors",
            )
        )
    return blocks


def methods(found: Analysis) -> list[str]:
    """How it was done."""
    modelled = found.modelled
    sentences = [
        "The model is that of Wakefield and Morris, The Bayesian Modeling of Disease Risk in "
        f"Relation to a Point Source, with {_EFFECTS[modelled.effects]}. Four chains of NUTS sample "
        "it, and posterior.nc holds the draws."
    ]
    if modelled.has_curve:
        sentences.append(
            f"Relative risk at distance d is {fits.FORMULAS['gaussian']}. The finding is worded "
            "from the Bayes factor against no effect (3 or more is evidence), since a prior can "
            "make an excess look likely before any data. Extra cases are counted against the same "
            "model with the curve flat."
        )
    if found.excess is not None:
        sentences.append(excess.METHOD)
    if found.new_site:
        sentences.append(
            "log(1 + alpha) and log beta are normal over the sites. Each observation belongs "
            "to its nearest source."
        )
    return sentences


def stated_errors(stated: KnownErrors) -> list[str]:
    """The errors that the model allows for, as a sentence if there are any."""
    parts = [f"{name} by about {sd:g}" for name, sd in stated.covariate_error]
    if stated.population_error:
        parts.insert(0, f"each area's population by about {stated.population_error:.0%}")
    sentence = (
        f"The model allows for errors in variables, which put out {series(parts)}. They are taken to "
        "be independent, and unrelated to the source."
    )
    return [sentence] if parts else []
