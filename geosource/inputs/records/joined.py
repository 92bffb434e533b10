"""`--join`: columns from another file, added to the areas by id."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geosource.inputs.audit import counted, examples
from geosource.inputs.records.areas import Areas
from geosource.inputs.schema import apply
from geosource.inputs.table import Table


def with_columns(areas: Areas, table: Table) -> Areas:
    """The areas with a table's other columns. An area with no row there gets blanks, never zeros."""
    decimals = {each: table.numbers_or_nan(each) for each in _with_decimals(table)}
    table = replace(table, frame=table.frame.assign(**decimals))  # only this file shows their mark
    table, where, position = apply.within_areas(table, areas.table, None)
    table.check(
        pd.Series(position).duplicated(keep=False),
        where,
        "an area has several rows",
        f"Keep one with {table.option('select', 'COLUMN=VALUE')}; counts by stratum go in --cases.",
    )
    row = np.full(len(areas), -1)
    row[position] = np.arange(len(table))
    if (row < 0).any():
        table.audit.warn(
            f"{counted((row < 0).sum(), 'area has', 'areas have')} no row in {table.name}, first "
            f"{examples(areas.table.ids[row < 0], 3)}. Their joined values are blank."
        )
    own = areas.table
    added = {}
    clashes = []
    descriptions = {}
    for column in table.frame.columns.drop_duplicates(keep=False).drop(where):
        values = table.frame[column].reset_index(drop=True).reindex(row).set_axis(own.frame.index)
        name = column
        if own.find([column]):
            name = f"{column} ({table.account.option})"
            clashes.append(name)
        added[name] = values
        if column in table.traits.descriptions:
            descriptions[name] = table.description(column)
    if clashes:
        table.audit.warn(
            f"{own.name} has columns with the same names as {table.name}, whose own are called {examples(clashes)}."
        )
    table.used("join", examples(added, 6), "added to the areas")
    traits = replace(
        own.traits,
        descriptions=own.traits.descriptions | descriptions,
        blanked=own.traits.blanked | table.traits.blanked,
    )
    frame = pd.concat([own.frame, pd.DataFrame(added, own.frame.index)], axis=1)
    return replace(areas, table=replace(own, frame=frame, traits=traits))


def as_instructed(areas: Areas) -> Areas:
    """The areas once `--select` and its like have reached their joined columns."""
    table = apply.completed(areas.table)
    kept = areas.table.frame.index.isin(table.frame.index)
    polygons = None if areas.polygons is None else areas.polygons[kept]
    return replace(areas, table=table, centres=areas.centres[kept], polygons=polygons)


def _with_decimals(table: Table) -> list[str]:
    """The columns of text that hold only numbers, some with a point or a comma."""
    columns = table.frame.columns.drop_duplicates(keep=False)
    texts = (each for each in columns if table.frame[each].dtype.kind not in "iufb")
    marked = (each for each in texts if table.text(each).str.contains(r"\d[.,]\d").any())
    return [each for each in marked if table.numeric_share(each) == 1]
