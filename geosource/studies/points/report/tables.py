"""The numbers of a points study."""

from typing import Any

from geosource.describe import fits, verdicts
from geosource.describe.answers import Answers
from geosource.outputs.findings import Basis, combined
from geosource.studies.points.distance import ByDistance


def numbers(found: ByDistance) -> dict[str, Any]:
    """results.json."""
    people = found.participants.people
    bands = found.decision.bands.to_dict("records")
    spline = found.spline and {
        "degrees_of_freedom": found.spline.degrees_of_freedom
    } | found.spline_frame.to_dict("list")
    near = found.participants.surroundings.near
    return {
        **Answers(gradient=found.decision.verdict, claim="", p=found.decision.p).numbers(),
        "design": "matched" if len(found.participants.design.set_ends) else "case-control",
        "sources": found.participants.surroundings.sources.names,
        "radius": found.participants.surroundings.radius,
        "cases": people.is_case.sum(),
        "controls": (~people.is_case).sum(),
        "near": near,
        "near_ratio": found.decision.ratio_within(near),
        "design_effect": found.sample.design_effect,
        **verdicts.test_numbers(found.decision),
        "tests": found.decision.tests,
        "fit": fits.fit_numbers(found.fit),
        "curves": found.diagnostics.rivals if found.diagnostics else [],
        "bands": [band | {"odds_ratio": odds} for band, odds in zip(bands, found.odds_ratios)],
        "characteristics": found.characteristics,
        **(vars(found.histories) if found.histories else {}),
        "spline": spline,
        "kernel_bandwidth": found.kernel.bandwidth,
    }


def curve_basis(found: ByDistance) -> Basis:
    """The counts of cases and of controls that the curve gives away."""
    people = found.participants.people
    groups = [people.share * (people.is_case == each)[people.owner] for each in (True, False)]
    return (
        combined(*(fits.counts_behind(found.fit, group) for group in groups)) if found.fit else None
    )
