"""The report of an areas study."""

from functools import partial

import numpy as np
import pandas as pd

from geosource.describe import fits, surfaces, verdicts, wording
from geosource.describe.wording import band_labels
from geosource.engines.power import MOST_EXCESS
from geosource.engines.spatial.adaptive import FORM, TEST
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
from geosource.phrases import series
from geosource.prepare.alternatives import BITHELL
from geosource.prepare.primary import SUITED_SCORE
from geosource.space.units import format_length
from geosource.studies.areas.analysis import Analysis
from geosource.studies.areas.report import charts, tables
from geosource.studies.areas.report.accounts import account_sections, ratio_columns
from geosource.studies.areas.report.overview import overview
from geosource.studies.areas.sites import PeopledSite, Site

_MOST_SITE_CHARTS = 12
_FORMS = (
    "One-sided p-values. Conditional tests take the region's total as given; overdispersed ones also "
    "allow for counts varying more than chance alone would make them, and spatial ones for "
    "neighbours varying together; unconditional ones trust the expected counts. "
    "Only the primary test, fixed beforehand, decides the finding."
)


def lead(answers: list[Analysis], settings: AreasSettings) -> list[Block]:
    """What was compared, what was found, and what the study cannot show."""
    blocks: list[Block] = [Text(compared(answers[0], settings), NO_COUNTS)]
    for found in answers:
        blocks += _finding(found, settings.naming.disease, several=len(answers) > 1)
    return [*blocks, wording.CAVEAT]


def compared(found: Analysis, settings: AreasSettings) -> str:
    """What was set against what."""
    surroundings = found.investigation.counts.surroundings
    opening = (
        f"We compared the {wording.cases_of(settings.naming.disease)} in areas within "
        f"{format_length(surroundings.radius)} of {surroundings.phrase} with "
        f"{found.investigation.outcome.basis}."
    )
    if covariates := settings.areas.columns.covariate:
        opening += f" The tests allow for {series(covariates)}."
    if lag := settings.areas.agency.lag:
        opening += f" Cases count from {lag.text} after a source opened."
    return opening


def claim(found: Analysis, disease: str | None) -> str:
    """What the primary test looks for, or the ring that it found."""
    sources = found.investigation.counts.surroundings.phrase
    if found.pooled:
        sources = f"the {sources}, taken together"
    if found.investigation.primary[0] == "sir":
        return f"that there are more {wording.cases_of(disease)} than expected near {sources}"
    if found.verdict.reason.code == verdicts.RING:
        return verdicts.ring_claim(disease, sources)
    return f"that {wording.risk_of(disease)} rises towards {sources}"


def prefix_of(found: Analysis, several: bool) -> str:
    """What starts a sentence about one of several outcomes."""
    return f"{found.investigation.outcome.name}: " if several else ""


def _finding(found: Analysis, disease: str | None, several: bool) -> list[Block]:
    site = found.whole
    prefix = prefix_of(found, several)
    basis = None if several else (site.observed, *found.behind_rates)
    allowing = "the number of outcomes" if several else ""
    verdict = prefix + verdicts.sentence(found.verdict, found.p, claim(found, disease), allowing)
    total = Text(prefix + _total(found, disease), basis)
    if site.primary is None:
        return [total, Text(verdict, NO_COUNTS, "finding")]
    blocks: list[Block] = [
        total,
        Text(verdict, (site.observed,), "finding"),
        *verdicts.caution_blocks(found.verdict, (site.observed,), prefix),
    ]
    if found.pooled:
        blocks.append(Text(prefix + _single_sources(found), (site.observed,), "caution"))
    near = found.investigation.counts.surroundings.near
    if near in site.edges:
        blocks.append(Banded(site.bands, ("observed",), partial(_banded_contrast, found), basis))
    else:  # beside the bands, a second way of dividing the cases could give a small count away
        blocks += _contrast(found, near, None)
    others = [each.p for each in site.tests if each.form == site.primary.form]
    if found.p > wording.LEVEL and min(others) * len(others) <= wording.LEVEL:
        hint = "Some secondary tests do suggest a pattern, so it may deserve a second look."
        blocks.append(Text(prefix + hint, (site.observed,)))
    if found.standing:
        sentence = verdicts.placebo_sentence(found.standing, len(found.sites))
        blocks.append(Text(prefix + sentence, (site.observed,), "detail" if several else ""))
    if not np.isnan(site.detectable):
        blocks.append(Text(prefix + _detectable(site), basis, "detail" if several else ""))
    return blocks


def _total(found: Analysis, disease: str | None) -> str:
    site = found.whole
    fitted_to = found.investigation.outcome.fitted_to
    cases = f"There were {wording.cases(site.observed)} {wording.cases_of(disease)}"
    if fitted_to.sum() == fitted_to[site.rows].sum() > 0 and np.isclose(site.sir.estimate, 1):
        return f"{cases} in all."
    return (
        f"{cases} where {wording.number(site.expected)} were expected, a ratio of "
        f"{wording.number(site.sir.estimate)} ({wording.limits(site.noisy_sir)})."
    )


def _single_sources(found: Analysis) -> str:
    findings = zip(found.sites, found.site_findings)
    raised = [each.name for each, finding in findings if finding == "evidence"]
    return "Allowing for the number of tests, " + (
        f"{series(raised)} {'stands' if len(raised) == 1 else 'stand'} out."
        if raised
        else "no single source stands out."
    )


def _detectable(site: Site) -> str:
    """The smallest excess that the primary test would have found."""
    half = format_length(float(f"{BITHELL['gaussian'][1] * site.edges[-1] * np.log(2) ** 0.5:.2g}"))
    if np.isinf(site.detectable):
        return (
            f"Not even a risk {MOST_EXCESS:,.0f} times the background at the source, with the "
            f"excess halved by {half}, would have been detected with 80% power."
        )
    return (
        f"The smallest excess that the test would have detected with 80% power is a risk "
        f"{wording.risk_from(site.detectable)} times the background at the source, with the excess "
        f"halved by {half}."
    )


def _banded_contrast(found: Analysis, bands: pd.DataFrame) -> list[Block]:
    split = wording.split_nearest(bands, found.investigation.counts.surroundings.near)
    return _contrast(found, split, NO_COUNTS) if np.isfinite(split) else []


def _contrast(found: Analysis, near: float, rests_on: Basis) -> list[Block]:
    ratio = found.whole.near_ratio(near)
    return wording.near_and_far(format_length(near), "risk was", "that", ratio, found.p, rests_on)


def glance(answers: list[Analysis]) -> list[Block]:
    """Observed against expected: by band, or with several outcomes, by outcome."""
    if len(answers) == 1:
        return [Banded(answers[0].whole.bands, ("observed",), _band_table, answers[0].behind_rates)]
    totals = pd.DataFrame([found.whole.bands.sum() for found in answers])
    table = {"Outcome": [found.investigation.outcome.name for found in answers]}
    caption = "Cases in the whole study region, with exact Poisson intervals."
    return [Listing(caption, pd.DataFrame(table | ratio_columns(totals)))]


def sections(answers: list[Analysis], surface: Surface | None) -> list[Section]:
    """The body of the report."""
    several = len(answers) > 1
    parts = []
    details = []
    accounts = []
    for found in answers:
        suffix = f": {found.investigation.outcome.name}" if several else ""
        if found.pooled:
            parts.append(Section(f"The sources{suffix}", overview(found)))
            details += _site_sections(found, suffix)
        title = "Risk against distance" + (", all sources together" if found.pooled else "")
        parts.append(
            Section(
                title + suffix,
                _site_blocks(
                    found.whole, None if several else found.behind_rates, chart=True, table=several
                ),
            )
        )
        parts.append(
            Section(
                f"Tests and fitted curve{suffix}",
                _test_blocks(found.whole, None if several else found.behind_rates),
            )
        )
        accounts += _scrutiny_sections(found, suffix) + account_sections(
            found, suffix, found is answers[0]
        )
    maps = [
        *surfaces.fitted_views(surface.bands if surface else ()),
        MapView("Each area's own ratio. In small areas it varies a lot by chance.", "sir"),
    ]
    suffix = f": {answers[0].investigation.outcome.name}" if several else ""
    opening = Section(
        "Each source", [Text("Each source has its own bands, tests and curve.")] if details else []
    )
    return [*parts, Section(f"Maps{suffix}", maps), *accounts, opening, *details]


def _scrutiny_sections(found: Analysis, suffix: str) -> list[Section]:
    if (scrutiny := found.scrutiny) is None:
        return []
    joint = [] if scrutiny.fit is found.whole.fit else fits.fit_blocks(scrutiny.fit, None)
    nested = (
        [wording.tests_listing(scrutiny.test_rows(), "What the curve adds to simpler ones.")]
        if scrutiny.nested
        else []
    )
    return [
        Section(f"One model of all the sources{suffix}", joint),
        Section(f"How well the data settle the curve{suffix}", [*nested, *scrutiny.blocks()]),
    ]


def _site_sections(found: Analysis, suffix: str) -> list[Section]:
    charted = np.argsort([site.p for site in found.sites], kind="stable")[:_MOST_SITE_CHARTS]
    return [
        Section(
            site.name + suffix,
            [*_site_blocks(site, None, index in charted), *_test_blocks(site, None)],
            True,
        )
        for index, site in enumerate([*found.sites, *found.groups])
    ]


def _site_blocks(site: Site, rests_on: Basis, chart: bool, table: bool = True) -> list[Block]:
    blocks: list[Block] = []
    if isinstance(site, PeopledSite) and chart:
        blocks.append(Banded(site.bands, ("observed",), partial(_band_chart, site), rests_on))
    if isinstance(site, PeopledSite) and table:
        blocks.append(Banded(site.bands, ("observed",), _band_table, rests_on))
    return blocks


def _band_table(bands: pd.DataFrame) -> list[Block]:
    table = pd.DataFrame({"Distance": band_labels(bands)} | ratio_columns(bands))
    return [Listing("Cases by distance band, with exact Poisson intervals.", table, NO_COUNTS)]


def _band_chart(site: PeopledSite, bands: pd.DataFrame) -> list[Block]:
    """The chart of some bands, with plainer ones to stand in for it."""
    draw = partial(charts.risk_against_distance, site, bands)
    caption = (
        "Observed over expected cases against distance. A ratio of 1 means as many cases as "
        "expected."
    )
    plain = Chart(caption, partial(draw, False, False), NO_COUNTS)
    with_curve = Chart(
        caption, partial(draw, False, True), tables.curve_basis(site), fallback=plain
    )
    return [Chart(caption, partial(draw, True, True), fallback=with_curve)]


def _test_blocks(site: Site, rests_on: Basis) -> list[Block]:
    blocks: list[Block] = [wording.tests_listing(site.tests, _FORMS)] if site.tests else []
    blocks += [Text(remark) for remark in site.remarks]
    if site.tested:
        blocks.append(Text(verdicts.shape_sentence(site.tested.shape, site.edges[-1])))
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


def methods(found: Analysis) -> list[str]:
    """How it was done."""
    investigation = found.investigation
    test, form = investigation.primary
    chosen = "chosen by the analyst"
    if (test, form) == (TEST, FORM):
        chosen = "which is the default"
    elif investigation.testing.primary.partition(":")[0] == SUITED_SCORE:
        chosen = "chosen from the expected counts alone"
    outside = (
        "areas outside every study region"
        if investigation.outside_noise is not None
        else "all but the nearest tenth of the areas"
    )
    sentences = [
        "The tests follow Bithell, Testing for Elevated Risk near Point Sources, with p-values by "
        f"simulation. The primary test is the {form} form of “{wording.TEST_NAMES[test]}”, "
        f"{chosen}.",
        verdicts.ADAPTIVE_METHOD,
        (
            "Overdispersed tests multiply each expected count by gamma noise, whose size is "
            f"estimated from {outside}."
        ),
        fits.curve_method(investigation.fitting.curve),
    ]
    if investigation.counts.covariates:
        sentences.append(
            "Covariates are fitted by Poisson regression within the region, and again in each "
            "simulation. Tables of expected counts and ratios are not adjusted for them; the "
            "tests and the curve are."
        )
    if found.pooled:
        sentences.append(
            "Pooled results count each area once, at its nearest source, and take each "
            "source's total as given. Whether sources differ is tested by Cochran's Q of their risk "
            "scores, against counts simulated from the pooled curve."
        )
    return sentences
