"""The layers and tables of an areas study, for its maps and its GeoPackage."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import observed, wording
from geosource.describe.layers import FINDINGS, area_layers, source_layers
from geosource.engines import ratios
from geosource.outputs.gis import glossary
from geosource.outputs.maps import scales
from geosource.outputs.maps.layers import Layer, Theme
from geosource.prepare.standardise import QUINTILE
from geosource.studies.areas.report.accounts import breakdowns
from geosource.studies.areas.sites import OutcomeResult, Site, fitted_risk

_FIGURES = {"observed": "Cases", "expected": "Expected", "sir": "Ratio"}
_RATIOS = Theme(
    "sir",
    "Observed over expected cases, by area",
    scales.RELATIVE_RISK,
    "Ratios of small areas vary a lot by chance alone.",
    standing="untested",
)


def _band_frame(sites: list[Site]) -> pd.DataFrame:
    """Each site's bands, with their SIRs."""
    bands = pd.concat([site.bands for site in sites], ignore_index=True)
    bands.insert(0, "source", [site.name for site in sites for _ in site.edges])
    bands["sir"], bands["sir_lower"], bands["sir_upper"] = ratios.poisson_limits(
        bands["observed"], bands["expected"]
    )
    return bands


def site_frame(result: OutcomeResult) -> pd.DataFrame:
    """A row for each source."""
    rows = [
        {
            "source": site.name,
            "areas": len(site.rows),
            "observed": site.observed,
            "expected": site.expected,
            "sir": site.sir.estimate,
            "sir_lower": site.sir.lower,
            "sir_upper": site.sir.upper,
            "p": site.p,
            "curve_p": site.fit.test.p if site.fit else np.nan,
            "smallest_excess": site.detectable,
            "p_holm": site.adjusted_p,
            "p_benjamini_hochberg": false_discovery_p,
            "finding": site.finding,
            "gradient": site.verdict.finding,
            "excess": site.excess.finding if site.excess else None,
            "excess_p": site.excess.p if site.excess else np.nan,
            "placebo_rank": site.placebo_rank.rank if site.placebo_rank else np.nan,
        }
        for site, false_discovery_p in zip(result.sites, result.false_discovery_p)
    ]
    return pd.DataFrame(rows)


def layers(results: list[OutcomeResult], with_deprivation: bool) -> list[Layer]:
    """The layers and tables of the GeoPackage. Maps open on the first outcome."""
    return [
        *_area_layers(results, with_deprivation),
        *_source_layers(results[0]),
        *_result_tables(results),
        *(Layer(name, frame) for name, frame in breakdowns(results[0]).items()),
    ]


def _area_layers(results: list[OutcomeResult], with_deprivation: bool) -> list[Layer]:
    first = results[0]
    counts = first.counts
    columns: dict[str, Any] = _ratio_columns(first)
    aliases = {}
    for result in results[1:]:
        outcome = result.outcome
        own = _ratio_columns(result)
        own["contrast"] = observed.area_contrasts(outcome.observed, outcome.expected)
        for name, values in own.items():
            columns[f"{name}_{outcome.name}"] = values
            aliases[f"{name}_{outcome.name}"] = f"{glossary.COLUMNS[name]}: {outcome.name}"
    source, distance, bearing = counts.surroundings.nearest(counts.areas.centres)
    columns["source"] = np.array([*counts.surroundings.sources.names, None])[source]
    columns["distance"] = distance
    columns["fitted_risk"] = fitted_risk(first, source, distance, bearing)[0]
    columns["contrast"] = observed.area_contrasts(columns["observed"], columns["expected"])
    columns |= {f"covariate_{name}": values for name, values in counts.covariates.items()}
    if with_deprivation:
        for name in ("deprivation", QUINTILE):
            columns[name] = counts.areas.table.frame[name].to_numpy()
    themes: tuple[Theme, ...] = (_RATIOS, observed.BY_AREA)
    if len(results) > 1:
        themes = tuple(
            replace(each, title=f"{each.title}: {first.outcome.name}") for each in themes
        )
    themes += tuple(_later_theme(result.outcome.name) for result in results[1:])
    return area_layers(counts, columns, themes, _FIGURES, aliases)


def _later_theme(outcome: str) -> Theme:
    """The theme of an outcome after the first. The contours on the map are the first's."""
    return replace(
        observed.BY_AREA,
        name=f"contrast_{outcome}",
        title=f"{observed.BY_AREA.title}: {outcome}",
        tooltip={f"{name}_{outcome}": label for name, label in _FIGURES.items()},
        has_contours=False,
    )


def _ratio_columns(result: OutcomeResult) -> dict[str, np.ndarray]:
    outcome = result.outcome
    sir, lower, upper = ratios.poisson_limits(outcome.observed, outcome.expected)
    return {
        "observed": outcome.observed,
        "expected": outcome.expected,
        "sir": sir,
        "sir_lower": lower,
        "sir_upper": upper,
    }


def _source_layers(result: OutcomeResult) -> list[Layer]:
    sites = result.sites
    frame = site_frame(result).assign(
        curve=[_about_curve(site) for site in sites],
        ratio_in_words=[wording.interval(site.sir) if site.areas else None for site in sites],
        excess_in_words=[
            FINDINGS[site.excess.finding] if site.excess and site.excess.finding else None
            for site in sites
        ],
        finding_in_words=[
            FINDINGS[site.verdict.finding] if site.areas else "no area is within reach"
            for site in sites
        ],
    )
    tooltip = {
        "observed": "Cases",
        "expected": "Expected",
        "ratio_in_words": "Ratio (95% interval)",
        "excess_in_words": "More cases than expected",
        "finding_in_words": "Rise towards it",
        "p": "p-value of that rise",
    }
    if any(site.adjusted_p > site.p for site in sites):
        tooltip["p_holm"] = "The same, allowing for other tests"
    tooltip["curve"] = "Fitted curve"
    if len(result.counts.outcomes) > 1:
        frame["outcome"] = result.outcome.name
        tooltip = {"outcome": "Outcome"} | tooltip
    return source_layers(result.counts.surroundings, frame, tooltip)


def _result_tables(results: list[OutcomeResult]) -> list[Layer]:
    sites = []
    bands = []
    tests = []
    parameters = []
    for result in results:
        outcome = {"outcome": result.outcome.name}
        every = [*result.sites, *result.groups, *filter(None, [result.pooled])]
        sites.append(site_frame(result).assign(**outcome))
        bands.append(_band_frame(every).assign(**outcome))
        for site in every:
            source = {"source": site.name}
            differ = [result.sites_differ] if site is result.pooled and result.sites_differ else []
            tests += [source | vars(test) | outcome for test in (*site.tests, *differ)]
            for name, estimate in site.fit.parameters.items() if site.fit else ():
                parameters.append(source | {"parameter": name} | vars(estimate) | outcome)
    frames = {
        "sites": pd.concat(sites, ignore_index=True),
        "bands": pd.concat(bands, ignore_index=True),
        "tests": pd.DataFrame(tests),
        "parameters": pd.DataFrame(parameters),
    }
    layers = {name: Layer(name, frame) for name, frame in frames.items()}
    if len(frames["tests"]):  # the whole study's decide, and not those of one source
        is_part = frames["tests"]["source"] != results[0].whole.name
        layers["tests"] = replace(
            layers["tests"], shown=np.argsort(is_part.to_numpy(), kind="stable")
        )
    return list(layers.values())


def _about_curve(site: Site) -> str:
    if site.fit is None:
        return "none could be fitted"
    return f"{'' if site.is_curve_supported else 'not '}supported by its test"
