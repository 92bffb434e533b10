"""Read and check all that an areas study needs."""

from dataclasses import dataclass

import geopandas as gpd

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.options.data import AreaData
from geosource.options.declaration import refuse_given
from geosource.options.studies import AreasSettings
from geosource.prepare import primary, samples
from geosource.prepare.boundaries import read_boundaries
from geosource.prepare.counts import Counts, check_in_reach, read_counts
from geosource.prepare.neighbours import Neighbours, read_neighbours
from geosource.prepare.outcome import Outcome
from geosource.prepare.periods import Periods, before_and_after
from geosource.prepare.samples import ExposedSample
from geosource.prepare.surroundings import Reach
from geosource.running.context import Context


@dataclass(frozen=True)
class Inputs:
    """The areas with their counts, and whatever the options add to them."""

    data: AreaData  # the options that the counts were read by
    counts: Counts
    boundaries: gpd.GeoSeries | None
    reach: Reach  # the areas within the radius, each at its nearest source; with none, all of them
    groups: dict[str, list[int]]  # the sources in each --site-group
    neighbours: Neighbours | None  # among the areas in reach, for Moran's I
    periods: Periods | None  # for a comparison with earlier years
    exposure: ExposedSample | None

    @property
    def has_sources(self) -> bool:
        """Whether distance can be studied. With an exposure, there need be no source."""
        return len(self.counts.surroundings.sources) > 0

    def lagged(self, outcome: Outcome) -> Outcome:
        """An outcome's counts, each area's from when its nearest source's lag ended."""
        return self.counts.lagged(outcome, self.reach.source_of(len(self.counts.areas)))


def read(context: Context, settings: AreasSettings) -> Inputs:
    """Read the areas, their counts and the sources, and any earlier counts or exposure."""
    data = settings.earlier.applied_to(settings.areas)
    has_exposure = settings.exposure_options.exposure is not None
    needs_source = not has_exposure or settings.earlier.compare is not None
    table = read_table(settings.data, "AREAS", context.reader)
    counts = read_counts(table, data, needs_source=needs_source)
    surroundings = counts.surroundings
    boundaries = read_boundaries(settings.drawing.boundaries, context.reader, counts.areas.ground)
    reach = surroundings.reach_of_all(counts.areas.centres)
    source = reach.source_of(len(counts.areas))
    check_in_reach(counts, source)
    periods = None
    exposure = None
    if settings.earlier.is_asked or has_exposure or settings.sensitivity_options.sensitivity:
        outcome = counts.lagged(samples.only_outcome(counts), source)
        sample = samples.areas_in_reach(counts, outcome, reach)
        if settings.earlier.is_asked:
            periods = before_and_after(settings.earlier, data.siting.opened, counts, reach)
            sample = periods.in_reach
        exposure = samples.exposed_areas(sample, counts, settings.exposure_options)
    groups = {}
    neighbours = None
    if len(surroundings.sources):
        _check_primary_test(settings.testing.primary, counts, reach)
        if settings.testing.site_group:
            groups = surroundings.sources.groups(settings.testing.site_group)
        neighbours = read_neighbours(settings.adjacency.neighbours, counts.areas, reach.rows)
        context.settled["neighbours"] = neighbours.description
        context.audit.note(f"Neighbours, for Moran's I, are found by {neighbours.description}.")
    else:
        for group in (data.siting, settings.testing, settings.fitting):
            refuse_given(group, "is for distance, and there is no source")
    return Inputs(data, counts, boundaries, reach, groups, neighbours, periods, exposure)


def _check_primary_test(text: str, counts: Counts, reach: Reach) -> None:
    for outcome in counts.outcomes:
        _, form = primary.of_counts(text, outcome.expected[reach.rows], counts.score is not None)
        obstacle = primary.against_unconditional(counts, outcome, reach.rows)
        if form == "unconditional" and obstacle:
            raise InputError(f"--primary cannot be unconditional here: {obstacle}. Choose another.")
