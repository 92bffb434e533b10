"""Read and check all that a power study needs. It has expected counts, and no cases."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np

from geosource.engines.spatial.adaptive import FORM
from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.options.declaration import refuse_given
from geosource.options.methods import PowerScenario
from geosource.options.studies import PowerSettings
from geosource.prepare import samples
from geosource.prepare.alternatives import BITHELL, Alternative, bithell, read_alternative
from geosource.prepare.boundaries import read_boundaries
from geosource.prepare.counts import Counts, check_in_reach, read_counts
from geosource.prepare.samples import ExposedSample
from geosource.running.context import Context
from geosource.studies.power.plans import Plan


@dataclass(frozen=True)
class Inputs:
    """The areas, and the risks that are supposed in them."""

    counts: Counts
    boundaries: gpd.GeoSeries | None
    alternatives: list[Alternative]
    form: str  # in which the papers' tests are compared
    plan: Plan | None  # the areas round all the sources; with an exposure, there need be none
    is_shared_out: bool  # whether the expected counts are one total, shared among the areas
    exposure: ExposedSample | None  # its areas have as many cases as they expect


def read(context: Context, settings: PowerSettings) -> Inputs:
    """Read the areas, their expected counts, the sources and any exposure."""
    scenario = settings.scenario
    has_exposure = settings.exposure_options.exposure is not None
    table = read_table(settings.data, "AREAS", context.reader)
    counts = read_counts(table, settings.areas, needs_source=not has_exposure, needs_cases=False)
    surroundings = counts.surroundings
    is_shared_out = settings.areas.counts.total_cases is not None
    boundaries = read_boundaries(settings.drawing.boundaries, context.reader, counts.areas.ground)
    reach = surroundings.reach_of_all(counts.areas.centres)
    check_in_reach(counts, reach.source_of(len(counts.areas)))
    sample = samples.areas_in_reach(counts, counts.outcomes[0], reach)
    sample = replace(sample, observed=sample.expected)
    exposure = samples.exposed_areas(sample, counts, settings.exposure_options)
    if exposure is not None and not exposure.sample.null_fit.is_informative:
        raise InputError("Less than half a case is expected. Study more years, or more areas.")
    if len(surroundings.sources) == 0:
        refuse_given(scenario, "is for distance, and there is no source", ["alternative", "curve"])
        return Inputs(counts, boundaries, [], FORM, None, is_shared_out, exposure)
    alternatives = _alternatives(scenario, counts)
    plan = Plan.of(
        counts, alternatives, surroundings.radius, list(range(len(surroundings.sources)))
    )
    if plan.obstacle:
        raise InputError(f"{plan.obstacle} Give a larger --radius, or smaller areas.")
    form = _plain_form(scenario, bool(counts.covariates))
    if (settings.effort.simulations or 19) < 19:
        raise InputError("With fewer than 19 --simulations no p-value can reach 0.05. Give more.")
    for alternative, shape in zip(alternatives, plan.shapes):
        if not shape.any() or (np.ptp(shape) == 0 and form != "unconditional"):
            raise InputError(
                f"--alternative {alternative.name} gives every area in reach the same risk, so there "
                "is no trend to find. Change it; an excess everywhere needs --form unconditional."
            )
    return Inputs(counts, boundaries, alternatives, form, plan, is_shared_out, exposure)


def _alternatives(scenario: PowerScenario, counts: Counts) -> list[Alternative]:
    radius = counts.surroundings.radius
    named = [scenario.curve] if scenario.curve else scenario.alternative
    given = [read_alternative(each, counts.areas.table, radius) for each in named]
    chosen = given or [bithell(name, radius) for name in BITHELL]
    if len({each.name for each in chosen}) < len(chosen):
        raise InputError("Two of --alternative have the same name. Give each once.")
    return chosen


def _plain_form(scenario: PowerScenario, has_covariates: bool) -> str:
    """The form in which the papers' tests are compared."""
    form = scenario.form
    if form == FORM:
        return "overdispersed" if scenario.noise else "conditional"
    if (form == "overdispersed") != bool(scenario.noise):
        raise InputError("--form overdispersed and --noise go together. Give both, or neither.")
    if form == "unconditional" and has_covariates:
        raise InputError("Unconditional tests take no --covariate. Leave out one or the other.")
    return form
