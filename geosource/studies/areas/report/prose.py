"""The report of an areas study."""

from functools import partial

import numpy as np
import pandas as pd

from geosource.describe import excess, fits, surfaces, verdicts, wording
from geosource.describe.diagnostics import blocks as diagnostic_blocks
from geosource.describe.wording import band_labels
from geosource.engines.focused import Region
from geosource.options.studies import AreasSettings
from geosource.outputs.findings import (
    NO_COUNTS,
    Banded,
    Basis,
    Block,
    Chart,
    Listing,
    MapView,
    Section,
    Surface,
    Text,
    combined,
)
from geosource.prepare.primary import SUITED_SCORE
from geosource.studies.areas.report import charts, tables
from geosource.studies.areas.report.accounts import account_sections, ratio_columns
from geosource.studies.areas.report.overview import overview
from geosource.studies.areas.report.remarks import remarks
from geosource.studies.areas.sites import OutcomeResult, Site

_MOST_SITE_CHARTS = 12
_FORMS = (
    "One-sided p-values. Conditional tests take the region's total as given; overdispersed ones also "
    "allow for counts varying more than a Poisson count would, and spatial ones for "
    "neighbours varying together; unconditional ones trust the expected counts. "
    "Only the primary test, fixed beforehand, decides whether risk rises."
)


def glance(results: list[OutcomeResult]) -> list[Block]:
    """Observed against expected: by band, or with several outcomes, by outcome."""
    if len(results) == 1:
        return [Banded(results[0].whole.bands, ("observed",), _band_table, results[0].behind_rates)]
    totals = pd.DataFrame([result.whole.bands.sum() for result in results])
    table = {"Outcome": [result.outcome.name for result in results]}
    caption = "Cases in the whole study region, with exact Poisson intervals."
    return [Listing(caption, pd.DataFrame(table | ratio_columns(totals)))]


def sections(results: list[OutcomeResult], surface: Surface | None) -> list[Section]:
    """The body of the report."""
    several = len(results) > 1
    parts = []
    details = []
    accounts = []
    for result in results:
        suffix = f": {result.outcome.name}" if several else ""
        if result.pooled:
            parts.append(Section(f"The sources{suffix}", overview(result)))
            details += _site_sections(result, suffix)
        title = "Risk against distance" + (", all sources together" if result.pooled else "")
        parts.append(
            Section(
                title + suffix,
                _site_blocks(
                    result.whole,
                    None if several else result.behind_rates,
                    chart=True,
                    table=several,
                ),
            )
        )
        parts.append(
            Section(
                f"Tests and fitted curve{suffix}",
                _test_blocks(result.whole, None if several else result.behind_rates),
            )
        )
        accounts += _diagnostic_sections(result, suffix) + account_sections(
            result, suffix, result is results[0]
        )
    maps = [
        *surfaces.fitted_views(surface.bands if surface else ()),
        MapView("Each area's own ratio. In small areas it varies a lot by chance.", "sir"),
    ]
    suffix = f": {results[0].outcome.name}" if several else ""
    opening = Section(
        "Each source",
        [Text("Each source has its own bands, tests and curve.")] if details else [],
        is_appendix=True,
    )
    return [*parts, Section(f"Maps{suffix}", maps), *accounts, opening, *details]


def _diagnostic_sections(result: OutcomeResult, suffix: str) -> list[Section]:
    if (diagnostics := result.diagnostics) is None:
        return []
    joint = fits.fit_blocks(diagnostics.fit, None) if result.joint else []
    nested = (
        [wording.tests_listing(diagnostics.nested_tests, "What the curve adds to simpler ones.")]
        if diagnostics.nested
        else []
    )
    return [
        Section(f"One model of all the sources{suffix}", joint),
        Section(
            f"How well the data settle the curve{suffix}",
            [*nested, *diagnostic_blocks(diagnostics)],
        ),
    ]


def _site_sections(result: OutcomeResult, suffix: str) -> list[Section]:
    charted = np.argsort([site.p for site in result.sites], kind="stable")[:_MOST_SITE_CHARTS]
    return [
        Section(
            site.name + suffix,
            [*_site_blocks(site, None, index in charted), *_test_blocks(site, None)],
            folded=True,
            is_appendix=True,
        )
        for index, site in enumerate([*result.sites, *result.groups])
    ]


def _site_blocks(site: Site, rests_on: Basis, chart: bool, table: bool = True) -> list[Block]:
    blocks: list[Block] = []
    if site.region and chart:
        blocks.append(
            Banded(site.bands, ("observed",), partial(_band_chart, site, site.region), rests_on)
        )
    if site.region and table:
        blocks.append(Banded(site.bands, ("observed",), _band_table, rests_on))
    return blocks


def _band_table(bands: pd.DataFrame) -> list[Block]:
    table = pd.DataFrame({"Distance": band_labels(bands)} | ratio_columns(bands))
    return [Listing("Cases by distance band, with exact Poisson intervals.", table, NO_COUNTS)]


def _band_chart(site: Site, region: Region, bands: pd.DataFrame) -> list[Block]:
    """The chart of some bands, with plainer ones to stand in for it."""
    draw = partial(charts.risk_against_distance, site, region, bands)
    caption = (
        "Observed over expected cases against distance. A ratio of 1 means as many cases as "
        "expected."
    )
    plain = Chart(caption, partial(draw, False, False), NO_COUNTS, name="curve")
    with_curve = Chart(
        caption, partial(draw, False, True), tables.curve_basis(site), fallback=plain, name="curve"
    )
    return [Chart(caption, partial(draw, True, True), fallback=with_curve, name="curve")]


def _test_blocks(site: Site, rests_on: Basis) -> list[Block]:
    blocks: list[Block] = [wording.tests_listing(site.tests, _FORMS)] if site.tests else []
    blocks += [Text(remark) for remark in remarks(site)]
    if site.decision and site.decision.adaptive:
        blocks.append(Text(verdicts.shape_sentence(site.decision.adaptive.shape, site.edges[-1])))
    if site.moran:
        blocks.append(
            Text(
                f"Beyond chance, risk varies between areas with a standard deviation of about "
                f"{np.sqrt(site.gamma_variance):.0%}. Moran's I of the residuals, which "
                "measures how alike "
                f"neighbours are, is {site.moran.statistic:.2f} (p = {wording.p_value(site.moran.p)})."
            )
        )
    if site.fit:
        blocks += fits.fit_blocks(site.fit, combined(rests_on, tables.curve_basis(site)))
    return blocks


def methods(result: OutcomeResult, settings: AreasSettings) -> list[str]:
    """How it was done."""
    test = result.test.name
    form = result.test.form
    chosen = "chosen by the analyst"
    if result.test.is_default:
        chosen = "which is the default"
    elif settings.testing.primary.partition(":")[0] == SUITED_SCORE:
        chosen = "chosen from the expected counts alone"
    outside = (
        "areas outside every study region"
        if result.outside_variance is not None
        else "all but the nearest tenth of the areas"
    )
    sentences = [
        "The tests follow Bithell, Testing for Elevated Risk near Point Sources, with p-values by "
        f"simulation. The primary test is the {form} form of “{wording.TEST_NAMES[test]}”, "
        f"{chosen}.",
        verdicts.ADAPTIVE_METHOD,
        excess.METHOD,
        (
            "Overdispersed tests multiply each expected count by gamma noise, whose size is "
            f"estimated from {outside}."
        ),
        fits.curve_method(settings.fitting.curve),
    ]
    if result.counts.covariates:
        sentences.append(
            "Covariates are fitted by Poisson regression within the region, and again in each "
            "simulation. Tables of expected counts and ratios are not adjusted for them; the "
            "tests and the curve are."
        )
    if result.pooled:
        sentences.append(
            "Pooled results count each area once, at its nearest source, and take each "
            "source's total as given. Whether sources differ is tested by Cochran's Q of their risk "
            "scores, against counts simulated from the pooled curve."
        )
    return sentences
