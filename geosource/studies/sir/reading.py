"""Read and check all that a study of standardised incidence ratios needs."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np

from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.records.outcomes import Definition
from geosource.options.studies import SirSettings
from geosource.prepare.boundaries import read_boundaries
from geosource.prepare.counts import Counts, check_expected, count_outcomes, counts_of, read_records
from geosource.prepare.study_areas import StudyArea, read_study_areas, with_people
from geosource.running.context import Context


@dataclass(frozen=True)
class Inputs:
    """The areas with their counts, and the study areas among them."""

    counts: Counts
    study_areas: list[StudyArea]
    definitions: dict[str, Definition]  # of the outcomes, unless those are columns
    boundaries: gpd.GeoSeries | None


def read(context: Context, settings: SirSettings) -> Inputs:
    """Read the areas, their counts, and the study areas."""
    data = settings.areas
    if (data.siting.sources is not None or data.siting.source) and data.siting.radius is None:
        raise InputError("The study area round a source needs a --radius, such as 3km.")
    table = read_table(settings.data, "AREAS", context.reader)
    records = read_records(table, data, needs_source=False, by=settings.inquiry.by)
    found = read_study_areas(settings.inquiry.study_area, records.areas, records.surroundings)
    inside = np.zeros(len(records.areas), bool)
    for each in found:
        inside[each.rows] = True
    outcomes = count_outcomes(records, data, inside.copy)
    # Only totals are compared, so a child's case may lie in an area that the census gave no children.
    has_people = records.registry is not None and records.registry.populations is not None
    of_any = np.sum([outcome.expected for outcome in outcomes], axis=0)
    for outcome in outcomes:
        check_expected(records.areas, outcome.observed, of_any if has_people else outcome.expected)
    counts = counts_of(records, data, outcomes)
    return Inputs(
        counts=counts,
        study_areas=with_people([each.among(counts.is_kept) for each in found], counts.areas),
        definitions=records.registry.definitions if records.registry else {},
        boundaries=read_boundaries(
            settings.drawing.boundaries, context.reader, counts.areas.ground
        ),
    )
