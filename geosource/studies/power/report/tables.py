"""The numbers and layers of a power study."""

from typing import Any

import numpy as np
import pandas as pd

from geosource.describe.layers import OUTSIDE, area_layers, source_layers
from geosource.engines import distances
from geosource.outputs.findings import Layer, Theme
from geosource.outputs.maps import scales
from geosource.prepare.surroundings import band_sums
from geosource.studies.power.distance import DistancePower, SitePower


def _test_frame(found: DistancePower, site: SitePower) -> pd.DataFrame:
    tests = site.tests
    return tests.assign(primary=tests["test"] == found.recommended) if len(tests) else tests


def _site_numbers(found: DistancePower, site: SitePower, even_excess: float) -> dict[str, Any]:
    """The keys of an areas study's site. With no cases, those that need them are null."""
    plan = site.plan
    edges = found.counts.surroundings.edges
    ones = np.ones(len(plan.expected))
    bands = band_sums(
        distances.band_of(plan.distance, edges), edges, areas=ones, expected=plan.expected
    )
    return {
        "source": site.name,
        "areas": len(plan.expected),
        "observed": None,
        "expected": plan.expected.sum(),
        "sir": None,
        "bands": bands.astype({"areas": int}),
        "tests": _test_frame(found, site).assign(statistic=None, p=None),
        "fit": None,
        "excess": {"detectable_ratio": even_excess},
        "remarks": [plan.obstacle] if plan.obstacle else [],
    }


def numbers(found: DistancePower) -> dict[str, Any]:
    """results.json."""
    return {
        "radius": found.counts.surroundings.radius,
        "form": found.form,
        "noise": found.noise,
        "alternatives": [{"name": each.name, "alpha": each.alpha} for each in found.alternatives],
        "recommended": found.recommended,
        "excess": {"detectable_ratio": found.even_excesses[-1]},
        "sites": [_site_numbers(found, *each) for each in zip(found.sites, found.even_excesses)],
        **(
            {"pooled": _site_numbers(found, found.whole, found.even_excesses[-1])}
            if len(found.sites) > 1
            else {}
        ),
        "by_radius": found.by_radius,
        "by_merging": found.by_merging,
    }


def layers(found: DistancePower) -> list[Layer]:
    """The layers and tables of the GeoPackage."""
    counts = found.counts
    last = found.alternatives[-1]
    source, distance, _ = counts.surroundings.nearest(counts.areas.centres)
    rows = np.flatnonzero(source >= 0)
    risk = np.full(len(source), np.nan)
    if np.isfinite(excess := found.whole.excess(found.recommended)[-1]):
        risk[rows] = 1 + excess * last.shape(rows, distance[rows])
    columns = {
        "expected": counts.outcomes[0].expected,
        "distance": distance,
        "detectable_risk": risk,
    }
    note = (
        "Supposed, not observed: the smallest excess near the source that the study would find four "
        "times in five."
    )
    theme = Theme(
        "detectable_risk",
        "Supposed risk that could be detected",
        scales.RELATIVE_RISK,
        note,
        blank=OUTSIDE,
    )
    tooltip = {
        "expected": "Expected",
        "detectable_risk": "Detectable risk",
    }
    everywhere = [*found.sites, found.whole] if len(found.sites) > 1 else found.sites
    tests = [
        _test_frame(found, site).assign(source=site.name) for site in everywhere if len(site.tests)
    ]
    return [
        *area_layers(counts, columns, (theme,), tooltip),
        *source_layers(counts.surroundings),
        Layer("tests", pd.concat(tests, ignore_index=True)),
        Layer("by_radius", found.by_radius),
        Layer("by_merging", found.by_merging),
    ]
