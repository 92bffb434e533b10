"""The layers and tables of an areas study, for its maps and its GeoPackage."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import fits, observed
from geosource.describe.layers import area_layers, source_layers
from geosource.engines import ratios
from geosource.outputs.findings import Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.standardise import QUINTILE
from geosource.studies.areas.report.accounts import breakdowns
from geosource.studies.areas.sites import OutcomeResult, Site, fitted_risk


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
            "finding": site.verdict.finding,
            "placebo_rank": site.placebo_rank.rank if site.placebo_rank else np.nan,
        }
        for site, false_discovery_p in zip(result.sites, result.false_discovery_p)
    ]
    return pd.DataFrame(rows)


def layers(results: list[OutcomeResult], with_deprivation: bool) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    first = results[0]
    counts = first.counts
    nearest = counts.surroundings.nearest(counts.areas.centres)
    source, distance, _ = nearest
    columns: dict[str, Any] = {}
    for result in results:
        outcome = result.outcome
        values = (
            outcome.observed,
            outcome.expected,
            *ratios.poisson_limits(outcome.observed, outcome.expected),
        )
        suffix = "" if result is results[0] else f"_{outcome.name}"
        names = ("observed", "expected", "sir", "sir_lower", "sir_upper")
        columns |= {name + suffix: value for name, value in zip(names, values)}
    columns |= {
        "source": np.array([*counts.surroundings.sources.names, None])[source],
        "distance": distance,
    }
    columns["fitted_risk"] = fitted_risk(results[0], *nearest)[0]
    columns["contrast"] = observed.area_contrasts(columns["observed"], columns["expected"])
    columns |= {f"covariate_{name}": values for name, values in counts.covariates.items()}
    if with_deprivation:
        columns |= {
            name: counts.areas.table.frame[name].to_numpy() for name in ("deprivation", QUINTILE)
        }
    note = "Ratios of small areas vary a lot by chance alone."
    theme = Theme(
        "sir",
        "Observed over expected cases, by area",
        scales.RELATIVE_RISK,
        note,
        standing="untested",
    )
    tooltip = {
        "observed": "Cases",
        "expected": "Expected",
        "sir": "Ratio",
    }
    about_source = {
        "observed": "Cases",
        "expected": "Expected",
        "p": "Primary p-value",
        "curve": "Fitted curve",
    }
    curves = [_verdict(site) for site in results[0].sites]
    themes: tuple[Theme, ...] = (theme, observed.BY_AREA)
    if len(results) > 1:  # the map shows only the first
        themes = tuple(
            replace(each, title=f"{each.title}: {first.outcome.name}") for each in themes
        )
    return [
        *area_layers(counts, columns, themes, tooltip),
        *source_layers(
            counts.surroundings, site_frame(results[0]).assign(curve=curves), about_source
        ),
        *_result_tables(results),
        *(Layer(name, frame) for name, frame in breakdowns(results[0]).items()),
    ]


def _result_tables(results: list[OutcomeResult]) -> list[Layer]:
    parts: dict[str, list[pd.DataFrame]] = {"sites": [], "bands": [], "tests": [], "parameters": []}
    for result in results:
        outcome = result.outcome.name
        parts["sites"].append(site_frame(result).assign(outcome=outcome))
        every = [*result.sites, *result.groups, *filter(None, [result.pooled])]
        parts["bands"].append(_band_frame(every).assign(outcome=outcome))
        for site in (site for site in every if site.region):
            differ = [result.sites_differ] if site is result.pooled and result.sites_differ else []
            tables = {
                "tests": pd.DataFrame(map(vars, [*site.tests, *differ])),
                "parameters": fits.parameter_frame(site.fit.parameters if site.fit else {}),
            }
            for name, table in tables.items():
                if len(table):
                    table.insert(0, "source", site.name)
                    parts[name].append(table.assign(outcome=outcome))
    return [
        Layer(name, pd.concat(frames, ignore_index=True) if frames else pd.DataFrame())
        for name, frames in parts.items()
    ]


def _verdict(site: Site) -> str:
    if site.fit is None:
        return "none could be fitted"
    return f"{'' if site.is_curve_supported else 'not '}supported by its test"
