"""The people of a case-control study, placed among the sources."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from geosource.engines import distances
from geosource.engines.likelihood import designs
from geosource.errors import InputError
from geosource.inputs import covariates as covariate_columns
from geosource.inputs.audit import Audit
from geosource.inputs.records.people import (
    People,
    at_one_address,
    check_both_groups,
    in_matched_sets,
    read_status,
    with_ids,
)
from geosource.inputs.schema.dates import DIAGNOSIS_NAMES, read_dates
from geosource.inputs.table import Table
from geosource.options.data import PeopleData
from geosource.options.declaration import refuse_given
from geosource.prepare import residence
from geosource.prepare.models import check_independent
from geosource.prepare.surroundings import Surroundings, no_surroundings, read_surroundings


@dataclass(frozen=True)
class Participants:
    """People in an order that does not depend on the file's, with their design and exposure."""

    people: People
    surroundings: Surroundings
    design: designs.Design
    exposure: designs.Exposure
    everyone: People  # also those who live outside the radius
    years: tuple[
        int, ...
    ] = ()  # the first and last in which a case was diagnosed, if the file says

    @cached_property
    def diagnosed(self) -> np.ndarray | None:
        """With histories: when each person was diagnosed or chosen, in decimal years."""
        if (stays := self.people.stays) is None:
            return None
        return stays.groupby("person")["diagnosed"].first().loc[self.people.table.ids].to_numpy()

    @cached_property
    def address_distance(self) -> np.ndarray:
        """From each address to its nearest source; infinite if none operated during that stay."""
        active = True if self.exposure.active is None else self.exposure.active > 0
        return np.asarray(np.where(active, self.exposure.distance, np.inf).min(axis=0))

    @cached_property
    def distance(self) -> np.ndarray:
        """Each person's distance. Over several addresses: the weighted harmonic mean, up to the radius."""
        if self.exposure.owner is None:
            return self.address_distance
        radius = self.surroundings.radius
        return 1 / self.people.mean(
            1 / distances.off_zero(np.minimum(self.address_distance, radius))
        )


def read_participants(
    table: Table, settings: PeopleData, *, needs_source: bool = True
) -> Participants:
    """Read the people and the sources, and keep those who can be compared."""
    columns = settings.columns
    siting = settings.siting
    status = settings.status
    table = with_ids(table, columns.id)
    table, is_case = read_status(table, status.case, status.control)
    stays = residence.stays_of(settings.residence, columns, table)
    sourced = needs_source or siting.sources is not None or siting.source
    read = partial(read_surroundings, homes=True) if sourced else no_surroundings
    if stays is None:
        refuse_given(siting, "has no effect without --histories", ("opened", "closed"))
        people = at_one_address(table, is_case, columns.x, columns.y)
        surroundings = read(siting, table.reader, people.ground, people.xy)
    else:
        located = stays.xy[~np.isnan(stays.xy).any(axis=1)]
        surroundings = read(siting, table.reader, stays.ground, located)
        opened = surroundings.sources.dates(siting.opened, closing=False)[:, None]
        closed = surroundings.sources.dates(siting.closed, closing=True)[:, None]
        if (closed <= opened).any():
            raise InputError("A source closes before it opens. Check --opened and --closed.")
        stays = stays.split_at(np.append(opened, closed))
        people = residence.checked_residents(settings.residence.weighting, table, is_case, stays)[0]
    people = people.without(
        covariate_columns.incomplete(people.table, columns.covariate), "a missing covariate"
    )
    everyone = people
    inside = surroundings.holds(people.xy)
    people = people.without(people.mean(inside) == 0, "outside the radius", warn=False)
    check_both_groups(people)
    keys = covariate_columns.read_covariates(people.table, columns.covariate).values()
    places = (people.mean(axis).round(3) for axis in people.xy.T)
    people = people.take(np.lexsort([*keys, people.is_case, *places]))
    sets = None
    if status.matched_by:
        people, sets = in_matched_sets(people, status.matched_by)
    covariates = covariate_columns.read_covariates(people.table, columns.covariate)
    check_independent(covariates, np.zeros(len(people), np.int64) if sets is None else sets)
    exposure = designs.Exposure(*surroundings.measure(people.xy))
    if people.dates is not None:
        active = (opened <= people.dates[:, 0]) & (people.dates[:, 0] < closed)
        exposure = replace(
            exposure, active=active.astype(float), owner=people.owner, share=people.share
        )
    design = designs.case_control(people.is_case, covariates, sets)
    named = None if stays is None else columns.diagnosed
    years = years_of_diagnosis(people.table.take(people.is_case), named)
    return Participants(people, surroundings, design, exposure, everyone, years)


def years_of_diagnosis(cases: Table, named: str | None) -> tuple[int, ...]:
    """The first and last years in which some cases were diagnosed, if their table says.

    They only describe the study, so dates that cannot be read are no fault here.
    """
    cases = replace(cases, reader=replace(cases.reader, audit=Audit()))
    column = cases.find([named] if named else DIAGNOSIS_NAMES[:-4])
    try:
        dates = read_dates(cases, column, missing=True) if column else np.empty(0)
    except InputError:
        return ()
    dates = dates[np.isfinite(dates)]
    return (int(dates.min()), int(dates.max())) if len(dates) else ()
