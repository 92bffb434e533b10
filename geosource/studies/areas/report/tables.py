"""The numbers of an areas study."""

from typing import Any

from geosource.describe import fits, verdicts
from geosource.engines import ratios
from geosource.outputs.findings import NO_COUNTS, Basis
from geosource.prepare.alternatives import BITHELL
from geosource.studies.areas.report.accounts import breakdowns, case_account
from geosource.studies.areas.report.lead import site_answers
from geosource.studies.areas.report.remarks import remarks
from geosource.studies.areas.sites import OutcomeResult, Site


def site_numbers(site: Site) -> dict[str, Any]:
    """An entry of `sites` in results.json."""
    bands = site.bands.to_dict("records")
    decision = site.decision
    answers = site_answers(site).numbers()
    near_ratio = site.near_ratio
    if decision is not None and not decision.test.is_spatial:
        near_ratio = decision.plain_near_ratio
    return {
        "source": site.name,
        "areas": len(site.rows),
        "observed": site.observed,
        "expected": site.expected,
        "sir": site.sir,
        "near_ratio": near_ratio,
        "with_noise": {"sir": site.noisy_sir, "near_ratio": site.near_ratio},
        "bands": [band | {"sir": ratios.sir(band["observed"], band["expected"])} for band in bands],
        "tests": site.tests,
        "fit": fits.fit_numbers(site.fit),
        "smallest_excess": site.detectable,
        "gamma_variance": site.gamma_variance,
        "moran": site.moran,
        "remarks": remarks(site),
        **verdicts.test_numbers(decision),
        "p": site.p,
        "p_holm": site.adjusted_p,
        **{key: answers.get(key) for key in ("finding", "excess", "gradient")},
    }


def numbers(results: list[OutcomeResult]) -> dict[str, Any]:
    """results.json. The top level is the first outcome; `outcomes` has them all, if several."""
    surroundings = results[0].counts.surroundings
    each = [_outcome_numbers(result) for result in results]
    common = {
        "radius": surroundings.radius,
        "near": surroundings.near,
        "smallest_excess_beta": BITHELL["gaussian"][1] * surroundings.radius,
        "cases": case_account(results[0]),
    }
    return common | each[0] | ({"outcomes": each} if len(each) > 1 else {})


def _outcome_numbers(result: OutcomeResult) -> dict[str, Any]:
    # There may be thousands of sources out of reach, whose entries differ only in their words.
    empty = site_numbers(Site("", result.whole.edges))
    sites = [
        (
            site_numbers(site)
            if site.areas
            else empty | {"source": site.name, "remarks": remarks(site)}
        )
        | {"p_benjamini_hochberg": false_discovery_p}
        for site, false_discovery_p in zip(result.sites, result.false_discovery_p)
    ]
    numbers: dict[str, Any] = {"outcome": result.outcome.name}
    numbers |= site_answers(result.whole).numbers() | {"sites": sites}
    numbers |= {"adjustments": result.adjustments, **breakdowns(result)}
    if diagnostics := result.diagnostics:
        numbers |= {"curves": diagnostics.rivals, "nested_tests": diagnostics.nested_tests}
        if result.joint:
            numbers["joint_fit"] = fits.fit_numbers(diagnostics.fit)
    if result.pooled:
        numbers["pooled"] = site_numbers(result.pooled) | {
            "rests_on": {"excess": result.excess_rests_on, "gradient": result.gradient_rests_on},
            "sites_differ": result.sites_differ,
        }
    if result.groups:
        numbers["groups"] = [site_numbers(group) for group in result.groups]
    return numbers


def curve_basis(site: Site) -> Basis:
    """The counts that a site's fitted curve gives away."""
    if site.fit is None or site.region is None:
        return NO_COUNTS
    return fits.counts_behind(site.fit, site.fit.model.design.outcome)
