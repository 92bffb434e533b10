"""Cases and controls that come in files of their own, made into one table of people."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs import places
from geosource.inputs.audit import examples
from geosource.inputs.ids import join
from geosource.inputs.instructions import Instructions
from geosource.inputs.publishers.satscan import COVARIATE
from geosource.inputs.records.case_counts import Counting, count_rows
from geosource.inputs.records.people import MOST_PEOPLE, PERSON_ID_NAMES
from geosource.inputs.schema.propose import count_columns
from geosource.inputs.table import ID_NAMES, Placed, Table


def at_locations(locations: Placed, cases: Table, controls: Table) -> Table:
    """A row for each person, from counts or lists by the id of a location, as SaTScan has them."""
    if locations.id_column is None:
        raise InputError(
            f"{locations.name} needs ids, to join the cases to it. Name their column with --id."
        )
    parts = [
        _people(locations, table, role)
        for table, role in ((cases, "cases"), (controls, "controls"))
    ]
    rows = np.concatenate([rows for rows, _ in parts])
    people = locations.take(rows)
    frame = pd.concat([frame for _, frame in parts], join="inner").set_axis(people.frame.index)
    own = people.frame.drop(columns=[locations.id_column, *frame], errors="ignore")
    frame = pd.concat([own, frame], axis=1).assign(
        id=[f"{place} {n + 1}" for n, place in enumerate(people.ids)]
    )
    if covariates := [each for each in frame if each.startswith(COVARIATE)]:
        locations.audit.warn(
            f"SaTScan's {examples(covariates)} are adjusted for only if --covariate names them."
        )
    return _as_people(people, frame, adds_up=True)


def _people(locations: Placed, table: Table, role: str) -> tuple[np.ndarray, pd.DataFrame]:
    """Each person's location, and the columns of their row."""
    names = (str(locations.id_column), "location", "location_id", *ID_NAMES)
    where = table.choose(None, names, "area", "the locations' ids")
    position = join(table.text(where), locations.ids)
    if (position < 0).any():
        cure = f"Ids there look like {examples(locations.ids, 2)}. Check {table.advice('area')}."
        table.refuse(position < 0, where, f"the id does not join to {locations.name}", cure)
    columns = count_columns(table, (), (role, "count", "n", "number"))
    table, kept, counts = count_rows(table, position, Counting(columns, ignored=[where]))
    (count,) = counts.values()
    if (broken := ~(count == np.round(count)) | (count < 0)).any():
        table.refuse(broken, columns[0], "the count is not a whole number", "Correct it.")
    if count.sum() > MOST_PEOPLE:
        raise InputError(
            f"{table.name} is past the limit of {MOST_PEOPLE:,} people. Use `areas` for counts."
        )
    table.account.totals[role] = count.sum()
    rows = np.repeat(np.arange(len(table)), count.astype(int))
    frame = table.frame.drop(columns=[where, *columns]).iloc[rows]
    return position[kept][rows], frame.assign(case=int(role == "cases"))


def with_controls(cases: Placed, controls: Placed, id_column: str | None) -> Table:
    """One table from two that each place their own people. It has the columns that they share."""
    controls = places.moved_to(controls, cases.crs)
    frames = []
    for table, is_case in ((cases, 1), (controls, 0)):
        column = table.find_ids(None, [*filter(None, [id_column]), *PERSON_ID_NAMES])
        word = "case" if is_case else "control"
        ids = [f"{word} {each}" for each in table.labelled(column).ids]
        frames.append(table.frame.assign(id=ids, case=is_case))
    both = replace(cases, geometry=np.append(cases.geometry, controls.geometry), unplaced=None)
    frame = pd.concat(frames, join="inner")
    frame.index = pd.Index(
        [*map(str, frames[0].index), *(f"{row} of {controls.name}" for row in frames[1].index)]
    )
    cases.account.absorb(controls.account, f" of {controls.name}")
    cases.audit.accounts.remove(controls.account)
    return _as_people(both, frame, adds_up=False)


def _as_people(table: Placed, frame: pd.DataFrame, *, adds_up: bool) -> Table:
    """The table as if it were a layer of people, whose coordinates need no reading again."""
    reader = replace(
        table.reader,
        postcodes=None,
        instructions=table.reader.instructions
        | {"data": Instructions({"id": "id", "case": "case"})},
    )
    traits = replace(table.traits, adds_up=adds_up)
    return replace(table, frame=frame, reader=reader, traits=traits, labels=None, id_column=None)
