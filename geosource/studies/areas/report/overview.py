"""The opening of a report on several sources: their table, their groups and a forest plot."""

from functools import partial

import numpy as np
import pandas as pd

from geosource.describe import wording
from geosource.outputs.findings import Block, Chart, Listing, Text
from geosource.space.units import format_length
from geosource.studies.areas.report import charts
from geosource.studies.areas.sites import OutcomeResult, Site

_MOST_FOREST_ROWS = 100


def overview(result: OutcomeResult) -> list[Block]:
    """Every source side by side."""
    caption = (
        "Ratios have exact 95% Poisson intervals. Excess p tests whether there are more cases than places "
        "of that size usually have, and counts at 0.025. p is the primary test of a rise towards that "
        "source. Holm's and Benjamini and Hochberg's "
        "(BH) values allow for the number of tests. Detectable is the risk at the source that the "
        "test would find four times in five. Regions may overlap."
    )
    adjusted = {"p, Holm": _holm(result.sites), "p, BH": result.false_discovery_p}
    ranks = [site.placebo_rank for site in result.sites]
    if any(ranks):
        caption += " Placebos is the share of people at the placebo sites that did as well."
        shares = [each.share if each else np.nan for each in ranks]
        adjusted["Placebos"] = np.array(shares)
    blocks: list[Block] = [_listing(caption, result.sites, adjusted), _forest(result)]
    if result.groups:
        caption = "Sources pooled within groups. Each group counts an area once."
        blocks.append(_listing(caption, result.groups, {"p, Holm": _holm(result.groups)}))
    if test := result.sites_differ:
        sentence = wording.verdict(test.p, "that the sources differ in how risk rises towards them")
        blocks.insert(0, Text(sentence, (result.whole.observed,)))
    return blocks


def _holm(sites: list[Site]) -> np.ndarray:
    return np.array([site.adjusted_p for site in sites])


def _listing(caption: str, sites: list[Site], adjusted: dict[str, np.ndarray]) -> Listing:
    columns = {
        "Areas": ([len(site.rows) for site in sites], wording.cases),
        "Cases": ([site.observed for site in sites], wording.cases),
        "Expected": ([site.expected for site in sites], wording.number),
        "Ratio": ([site.sir.estimate for site in sites], wording.number),
        "Excess p, Holm": (
            [site.excess.deciding_p if site.excess else np.nan for site in sites],
            wording.p_value,
        ),
        "p": ([site.p for site in sites], wording.p_value),
        **{title: (list(values), wording.p_value) for title, values in adjusted.items()},
        "Detectable": ([site.detectable for site in sites], wording.risk_from),
    }
    if "Placebos" in adjusted:
        columns["Placebos"] = (list(adjusted["Placebos"]), _share)
    keys = pd.DataFrame({title: values for title, (values, _) in columns.items()})
    cells = pd.DataFrame({title: keys[title].map(show) for title, (_, show) in columns.items()})
    cells["Ratio"] = [wording.interval(site.sir) for site in sites]
    cells.insert(0, "Source", [site.name for site in sites])
    return Listing(caption, cells, sort_keys=keys)


def _share(value: float) -> str:
    return "n/a" if np.isnan(value) else f"{value:.1%}"


def _forest(result: OutcomeResult) -> Chart:
    near = result.counts.surroundings.near
    caption = (
        "Risk near each source over risk farther out, with 95% intervals that allow for the primary "
        "test's noise."
    )
    chosen = np.sort(
        np.argsort([site.p for site in result.sites], kind="stable")[:_MOST_FOREST_ROWS]
    )
    if len(chosen) < len(result.sites):
        chosen = chosen[[len(result.sites[index].rows) > 0 for index in chosen]]
        caption += f" Only the {len(chosen)} sources with the smallest p-values are drawn."
    pooled = [*result.groups[:_MOST_FOREST_ROWS], result.whole]
    sites = [*(result.sites[index] for index in chosen), *pooled]
    ratios = np.array([list(vars(site.near_ratio).values()) for site in sites])
    label = f"Risk within {format_length(near)} over risk beyond"
    draw = partial(charts.forest, [site.name for site in sites], ratios, len(pooled), label)
    return Chart(caption, draw, height=0.9 + 0.2 * len(sites), name="sites")
