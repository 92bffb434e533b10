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
from geosource.studies.areas.report.accounts import breakdown_blocks, case_section, ratio_columns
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


def glance(result: OutcomeResult) -> list[Block]:
    """Observed against expected, by band."""
    return [Banded(result.whole.bands, ("observed",), _band_table, result.behind_rates)]


def sections(result: OutcomeResult, surface: Surface | None) -> list[Section]:
    """The body of a report on one outcome."""
    parts = [Section("The sources", overview(result))] if result.pooled else []
    title = "Risk against distance" + (", all sources together" if result.pooled else "")
    details = _site_sections(result) if result.pooled else []
    opening = [Text("Each source has its own bands, tests and curve.")] if details else []
    return [
        *parts,
        Section(title, _site_blocks(result.whole, result.behind_rates, chart=True, table=False)),
        Section("Tests and fitted curve", _test_blocks(result.whole, result.behind_rates)),
        map_section("Maps", surface),
        *_diagnostic_sections(result),
        Section("Adjustment and breakdown", breakdown_blocks(result)),
        *case_section(result),
        Section("Each source", opening, is_appendix=True),
        *details,
    ]


def map_section(title: str, surface: Surface | None) -> Section:
    """The first outcome's fitted risk, and its areas' own ratios."""
    maps = [
        *surfaces.fitted_views(surface.bands if surface else ()),
        MapView("Each area's own ratio. In small areas it varies a lot by chance.", "sir"),
    ]
    return Section(title, maps)


def in_full(result: OutcomeResult) -> list[Block]:
    """For one of several outcomes: its sources, chart, bands, tests, curve and breakdowns."""
    return [
        *(overview(result) if result.pooled else []),
        *_site_blocks(result.whole, None, chart=True),
        *_test_blocks(result.whole, None),
        *breakdown_blocks(result),
    ]


def in_brief(site: Site) -> list[Block]:
    """For one of several outcomes: its bands and tests alone."""
    tests = [wording.tests_listing(site.tests, "One-sided p-values.")] if site.tests else []
    return [*_site_blocks(site, None, chart=False), *tests]


def _diagnostic_sections(result: OutcomeResult) -> list[Section]:
    if (diagnostics := result.diagnostics) is None:
        return []
    joint = fits.fit_blocks(diagnostics.fit, None) if result.joint else []
    nested = (
        [wording.tests_listing(diagnostics.nested_tests, "What the curve adds to simpler ones.")]
        if diagnostics.nested
        else []
    )
    return [
        Section("One model of all the sources", joint),
        Section(
            "How well the data settle the curve",
            [*nested, *diagnostic_blocks(diagnostics)],
        ),
    ]


def _site_sections(result: OutcomeResult) -> list[Section]:
    charted = np.argsort([site.p for site in result.sites], kind="stable")[:_MOST_SITE_CHARTS]
    return [
        Section(
            site.name,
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
    if settings.effort.simulations is None:
        sentences.append(
            "A secondary test stops simulating once its p-value is plainly large, as Besag and "
            "Clifford propose, and a curve that is then unsupported gets fewer resamples."
        )
    if len(result.counts.outcomes) > 1 and not result.pooled and result.placebo_obstacle is None:
        sentences.append(
            "An outcome whose own p-value is above 0.05 is ranked among only about 20 placebo sites."
        )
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
