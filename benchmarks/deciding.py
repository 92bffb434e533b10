"""The part of a study that decides its finding, without the curves, maps and reports.

It reads the options of `analyse_areas` or `analyse_points`, and runs their own code with their own
random streams. The tests check that it gives the same p-value, interval and finding.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from benchmarks.worlds import Study
from geosource.api import STUDIES
from geosource.describe import verdicts
from geosource.describe.wording import POOLED
from geosource.engines import focused, labels
from geosource.engines.distances import mid_ranks
from geosource.engines.likelihood.curves import Curve
from geosource.engines.likelihood.model import Model
from geosource.engines.records import LEVEL, Estimate
from geosource.engines.replicates import Replicator
from geosource.engines.spatial import adaptive, maps
from geosource.engines.spatial.adaptive import FORM, TEST
from geosource.engines.spatial.noise import Noise
from geosource.inputs.files import read_table
from geosource.inputs.reader import Reader
from geosource.prepare.counts import read_counts
from geosource.prepare.sample import read_sample
from geosource.space.crs import parse_crs
from geosource.studies.areas.analysis import among_placebos
from geosource.studies.areas.sites import Investigation
from geosource.studies.points import noisy
from geosource.studies.points.analysis import Analysis, BandOdds

SIMULATIONS = 199


@dataclass(frozen=True)
class Decision:
    """What is not always wanted is computed when called for."""

    finding: str
    p: float
    near_ratios: Callable[[], tuple[Estimate, Estimate]]  # the report's, and with no noise
    plain_p: Callable[[], float]  # of the 1/rank score; overdispersed, for counts


def decide(study: Study, seed: int, simulations: int = SIMULATIONS) -> Decision:
    """Placebos can only undo a small p-value, so they are left out after a large one."""
    table, settings = _read(study, simulations)
    if "case" in study["data"]:
        return _of_people(table, settings, Replicator(seed))
    return _of_counts(read_counts(table, settings.areas), settings, Replicator(seed))


def decide_each(
    study: Study, observed: np.ndarray, seed: int, simulations: int = SIMULATIONS
) -> Iterator[Decision]:
    """For rows of counts with the study's own total, round one source and with no covariate.

    They all have one null, so its cells are made and factorised only once. There are no placebos.
    """
    table, settings = _read(study, simulations)
    counts = read_counts(table, settings.areas)
    first = _investigation(counts, settings, Replicator(0)).site(0)
    surroundings = counts.surroundings
    null = maps.region_null(first.region, counts.areas.centres[first.rows], surroundings.radius)
    (patch,) = null.patches
    observed = observed[:, first.rows].astype(float)
    residuals = observed - null.data.means
    heights = patch.log_likelihood(
        null.raw_shapes, np.array(list(map(patch.cells.sums, residuals)))
    )
    for row, cases in enumerate(observed):
        replicator = Replicator(seed + row).branch(f"{counts.outcomes[0].name}/{first.name}/True")
        null.observed = null.scores @ residuals[row]
        noise = Noise.weighed(heights[row, None])
        p = adaptive.run(null, noise, replicator, simulations).p
        site = replace(first, region=replace(first.region, observed=cases))
        yield Decision(
            verdicts.because(verdicts.reason_from_p(p)).finding,
            p,
            partial(_near_ratios, site, null, noise, surroundings.near),
            partial(_plain_p, site.region, replicator),
        )


def _near_ratios(site, null, noise: Noise, near: float) -> tuple[Estimate, Estimate]:
    site = replace(site, allowance=null.allowance(noise, site.region.distance, [near]))
    return site.near_ratio(near), site.plain_near_ratio(near)


def _plain_p(region: focused.Region, replicator: Replicator) -> float:
    how = {
        "forms": ("overdispersed",),
        "gamma_variance": focused.noise_beyond_nearest_tenth(region),
    }
    tests = focused.focused_tests(region, replicator, **how, simulations=SIMULATIONS)
    return next((test.p for test in tests if test.primary), np.nan)


def _read(study: Study, simulations: int):
    command = STUDIES["points" if "case" in study["data"] else "areas"]
    settings = command.request(study | {"simulations": simulations}).settings
    return read_table(settings.data, "DATA", Reader(crs=parse_crs(study["crs"]))), settings


def _investigation(counts, settings, replicator: Replicator) -> Investigation:
    how = settings.testing, settings.fitting, settings.effort, replicator
    nearest = counts.surroundings.nearest(counts.areas.centres)
    return Investigation(*how, counts, counts.outcomes[0], nearest, primary_only=True)


def _of_counts(counts, settings, replicator: Replicator) -> Decision:
    study = _investigation(counts, settings, replicator)
    surroundings = counts.surroundings
    is_pooled = len(surroundings.sources) > 1
    site = study.pooled(POOLED) if is_pooled else study.site(0)
    standing = None
    if site.p <= LEVEL and not is_pooled:
        standing = among_placebos(study, [site], None, counts.areas.table.audit)[1]
    return Decision(
        verdicts.because(verdicts.reason_from_p(site.p, standing)).finding,
        site.p,
        lambda: (site.near_ratio(surroundings.near), site.plain_near_ratio(surroundings.near)),
        partial(_plain_p, site.region, replicator),
    )


def _of_people(table, settings, replicator: Replicator) -> Decision:
    sample = read_sample(table, settings.people)
    sampled_by = settings.comparing.sampled_by
    found = noisy.examine(
        sample, {}, (TEST, FORM), sampled_by, replicator, settings.effort.simulations
    )
    if found.tested and found.tested.p <= LEVEL:
        found = noisy.among_placebos(found, sample, settings.people, replicator, table.audit)
    tests = [replace(test, primary=True) for test in found.tests]
    whole = Analysis(
        sample, None, None, tests, None, None, BandOdds(sample), found, has_radius=True
    )
    design = sample.design
    near = sample.surroundings.near

    def plain_p() -> float:
        flat = Model(Curve("flat", sample.surroundings.radius), design, sample.exposure).maximise()
        score = {"lrs_rank": 1 / mid_ranks(sample.distance)}
        return labels.score_tests(design, flat.means, score, replicator, SIMULATIONS)[0].p

    return Decision(
        whole.verdict.finding,
        whole.p,
        lambda: (whole.near_ratio(near), whole.plain_near_ratio(near)),
        plain_p,
    )
