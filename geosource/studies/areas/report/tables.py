"""The numbers, layers and tables of an areas study."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from geosource.describe import fits, observed, verdicts, wording
from geosource.describe.layers import area_layers, source_layers
from geosource.engines import ratios
from geosource.engines.likelihood.designs import Exposure
from geosource.engines.likelihood.inference import Fit
from geosource.engines.spatial.adaptive import FORM
from geosource.engines.spatial.placebo import PlaceboRank
from geosource.outputs.findings import NO_COUNTS, Basis, Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.alternatives import BITHELL
from geosource.prepare.standardise import QUINTILE
from geosource.studies.areas.analysis import Analysis
from geosource.studies.areas.report.accounts import breakdowns, case_account
from geosource.studies.areas.sites import Site


def _band_frame(sites: list[Site]) -> pd.DataFrame:
    """Each site's bands, with their SIRs."""
    bands = pd.concat([site.bands for site in sites], ignore_index=True)
    bands.insert(0, "source", [site.name for site in sites for _ in site.edges])
    bands["sir"], bands["sir_lower"], bands["sir_upper"] = ratios.poisson_limits(
        bands["observed"], bands["expected"]
    )
    return bands


def site_numbers(site: Site, near: float, standing: PlaceboRank | None = None) -> dict[str, Any]:
    """An entry of `sites` in results.json."""
    bands = site.bands.to_dict("records")
    is_spatial = site.primary is not None and site.primary.form == FORM
    return {
        "source": site.name,
        "areas": len(site.rows),
        "observed": site.observed,
        "expected": site.expected,
        "sir": site.sir,
        "near_ratio": site.near_ratio(near) if is_spatial else site.plain_near_ratio(near),
        "with_noise": {"sir": site.noisy_sir, "near_ratio": site.near_ratio(near)},
        "bands": [band | {"sir": ratios.sir(band["observed"], band["expected"])} for band in bands],
        "tests": site.tests,
        "fit": fits.fit_numbers(site.fit),
        "smallest_excess": site.detectable,
        "gamma_variance": site.gamma_variance,
        "moran": site.moran,
        "remarks": site.remarks,
    } | verdicts.numbers(site.tested, site.allowance, standing)


def numbers(answers: list[Analysis]) -> dict[str, Any]:
    """results.json. The top level is the first outcome; `outcomes` has them all, if several."""
    surroundings = answers[0].investigation.counts.surroundings
    each = [_outcome_numbers(found, surroundings.near) for found in answers]
    common = {
        "radius": surroundings.radius,
        "near": surroundings.near,
        "smallest_excess_beta": BITHELL["gaussian"][1] * surroundings.radius,
        "cases": case_account(answers[0]),
    }
    return common | each[0] | ({"outcomes": each} if len(each) > 1 else {})


def _outcome_numbers(found: Analysis, near: float) -> dict[str, Any]:
    empty = site_numbers(Site("", found.whole.rows[:0], found.whole.edges), near)
    sites = [
        (site_numbers(site, near, standing) if site.region else empty)
        | {"source": site.name, "remarks": site.remarks, "p": site.p, "p_holm": family}
        | {"p_benjamini_hochberg": discovery, "finding": finding}
        for site, standing, family, discovery, finding in zip(
            found.sites, found.standings, found.holm, found.benjamini_hochberg, found.site_findings
        )
    ]
    numbers: dict[str, Any] = {"outcome": found.investigation.outcome.name}
    numbers |= found.verdict.numbers() | {"sites": sites}
    numbers |= {"adjustments": found.adjustments, **breakdowns(found)}
    if scrutiny := found.scrutiny:
        numbers |= {"curves": scrutiny.rivals, "nested_tests": scrutiny.test_rows()}
        if scrutiny.fit is not found.whole.fit:
            numbers["joint_fit"] = fits.fit_numbers(scrutiny.fit)
    if found.pooled:
        numbers["pooled"] = site_numbers(found.pooled, near, found.standing) | {
            "finding": found.verdict.finding,
            "p": found.pooled.p,
            "p_holm": found.p,
            "sites_differ": found.sites_differ,
        }
    if found.groups:
        numbers["groups"] = [
            site_numbers(group, near) | {"p": group.p, "p_holm": adjusted}
            for group, adjusted in zip(found.groups, found.group_holm)
        ]
    return numbers


def site_frame(found: Analysis) -> pd.DataFrame:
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
        }
        for site in found.sites
    ]
    return pd.DataFrame(rows).assign(
        p_holm=found.holm,
        p_benjamini_hochberg=found.benjamini_hochberg,
        finding=found.site_findings,
        placebo_rank=[each.rank if each else np.nan for each in found.standings],
    )


def layers(answers: list[Analysis], with_deprivation: bool) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    first = answers[0].investigation
    counts = first.counts
    (source, distance, _) = first.nearest
    columns: dict[str, Any] = {}
    for found in answers:
        outcome = found.investigation.outcome
        values = (
            outcome.observed,
            outcome.expected,
            *ratios.poisson_limits(outcome.observed, outcome.expected),
        )
        suffix = "" if found is answers[0] else f"_{outcome.name}"
        names = ("observed", "expected", "sir", "sir_lower", "sir_upper")
        columns |= {name + suffix: value for name, value in zip(names, values)}
    columns |= {
        "source": np.array([*counts.surroundings.sources.names, None])[source],
        "distance": distance,
    }
    columns["fitted_risk"] = fitted_risk(answers[0], *first.nearest)[0]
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
    curves = [_verdict(site) for site in answers[0].sites]
    themes: tuple[Theme, ...] = (theme, observed.BY_AREA)
    if len(answers) > 1:  # the map shows only the first
        themes = tuple(
            replace(each, title=f"{each.title}: {first.outcome.name}") for each in themes
        )
    return [
        *area_layers(counts, columns, themes, tooltip),
        *source_layers(
            counts.surroundings, site_frame(answers[0]).assign(curve=curves), about_source
        ),
        *_result_tables(answers),
        *(Layer(name, frame) for name, frame in breakdowns(answers[0]).items()),
    ]


def _result_tables(answers: list[Analysis]) -> list[Layer]:
    parts: dict[str, list[pd.DataFrame]] = {"sites": [], "bands": [], "tests": [], "parameters": []}
    for found in answers:
        outcome = found.investigation.outcome.name
        parts["sites"].append(site_frame(found).assign(outcome=outcome))
        every = [*found.sites, *found.groups, *filter(None, [found.pooled])]
        parts["bands"].append(_band_frame(every).assign(outcome=outcome))
        for site in (site for site in every if site.region):
            differ = [found.sites_differ] if site is found.pooled and found.sites_differ else []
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
    return f"{'' if is_supported(site) else 'not '}supported by its test"


def is_supported(site: Site) -> bool:
    """Whether a site's curve fits clearly better than a flat one."""
    return site.fit is not None and site.fit.test.p <= wording.LEVEL


def background(fit: Fit, cases: float, thetas: np.ndarray) -> np.ndarray:
    """rho for each row of parameters: with covariates or several sites, its mean over the region."""
    model = fit.model
    if model.names[0] == "rho" and not model.design.covariates:
        return np.exp(thetas[:, 0])
    return cases / model.weighted_risk(thetas, model.design.offset)


def fitted_risk(
    found: Analysis, source: np.ndarray, distance: np.ndarray, bearing: np.ndarray
) -> np.ndarray:
    """rho f from the nearest source, and whether its test supports the curve."""
    values = np.full((2, len(source)), np.nan)
    for index in np.unique(source[source >= 0]):
        site = found.sites[index]
        if site.fit is not None and site.region is not None:
            rows = np.flatnonzero(
                (source == index) & (distance >= site.region.distance[0] * (1 - 1e-9))
            )
            theta = site.fit.maximum.theta[None]
            risk = site.fit.model.relative_risk(
                theta, Exposure(distance[None, rows], bearing[None, rows])
            )
            values[0, rows] = risk[0] * background(site.fit, site.observed, theta)[0]
            values[1, rows] = is_supported(site)
    return values


def curve_basis(site: Site) -> Basis:
    """The counts that a site's fitted curve gives away."""
    if site.fit is None or site.region is None:
        return NO_COUNTS
    return fits.counts_behind(site.fit, site.fit.model.design.outcome)
