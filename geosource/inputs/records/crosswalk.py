"""`--crosswalk`: the areas to which rows go whose ids are not on the map, such as old tracts'."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.errors import InputError
from geosource.inputs.audit import counted, examples
from geosource.inputs.files import Source, read_table
from geosource.inputs.ids import join
from geosource.inputs.names import plain
from geosource.inputs.schema import area_ids
from geosource.inputs.table import Table

OFF_THE_MAP = "its crosswalk leads off the map"
_SECOND_ID = re.compile(
    r"zip|zcta|postcode|postal|tract|geoid|fips|[lm]soa|ward|district|old|^from"
)
_MOST_STEPS = 10  # from one old id to another
_ROUNDING = 0.02  # by which shares may miss 1


@dataclass(frozen=True)
class Crosswalk:
    """Ids that are not on the map, and how each is shared out among the areas.

    A row's `place` is its position among the areas and then the `origins`, or -1 for neither.
    """

    areas: Table
    origins: np.ndarray  # their ids
    starts: np.ndarray  # where each place's links start, with their number last
    target: np.ndarray  # each link's area, or -1 for one that is off the map
    share: np.ndarray

    def places(self, among: pd.Series | None = None) -> Table:
        """The areas and then the origins, to join a file to; or only the origins `among` some ids."""
        origins = self.origins
        if among is not None:
            origins = origins[np.isin(np.arange(len(origins)), join(among.unique(), origins))]
        if len(origins) == 0:
            return self.areas
        ids = np.concatenate([self.areas.ids, origins])
        return replace(self.areas, frame=pd.DataFrame(index=range(len(ids))), labels=ids)

    def moved(self, place: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A part for each area that a row goes to: the part's row, its area or -1, and its share."""
        first = self.starts[place]
        parts = np.where(place < 0, 1, self.starts[place + 1] - first)
        rows = np.repeat(np.arange(len(place)), parts)
        link = np.arange(len(rows)) + np.repeat(first - np.cumsum(parts) + parts, parts)
        return rows, np.append(self.target, -1)[link], np.append(self.share, 1.0)[link]

    def second_ids(self, table: Table, rows: np.ndarray, first: str | None) -> np.ndarray:
        """For some unplaced rows, an origin's id from another column, such as a ZIP code; or ""."""
        found = np.full(len(table), "", object)
        if len(self.origins) == 0:
            return found
        columns = [each for each in table.free_columns() if _SECOND_ID.search(plain(each))]
        if table.is_named("crosswalk"):
            columns = list(filter(None, [table.named("crosswalk")]))
        for column in (each for each in columns if each != first):
            waiting = np.flatnonzero(rows & (found == ""))
            ids = (
                table.text(column).iloc[waiting].str.replace(r"^(\d{5})-\d{4}$", r"\1", regex=True)
            )
            origin = join(ids, self.origins)
            if (origin >= 0).any():
                table.account.use("crosswalk", column, "its values are in the crosswalk")
                found[waiting[origin >= 0]] = self.origins[origin[origin >= 0]]
        return found


def read_crosswalk(files: Sequence[Source], areas: Table) -> Crosswalk:
    """Join the files' links to the areas. One may lead to an id that another leads on from."""
    own = np.arange(len(areas))
    if not files:
        return Crosswalk(
            areas, np.empty(0, object), np.append(own, len(own)), own, np.ones(len(own))
        )
    parts: list[pd.DataFrame] = []
    for number, file in enumerate(files):
        table = read_table(file, f"--crosswalk{number + 1 if number else ''}", areas.reader)
        area_ids.check_areas_have_ids(table, areas)
        parts.append(_links(table, areas, [each for part in parts for each in part["from"]]))
    links = _to_the_map(pd.concat(parts, ignore_index=True), areas)
    origin, origins = pd.factorize(links["from"], sort=True)
    order = np.argsort(origin, kind="stable")
    sizes = np.concatenate([[0], np.ones(len(own), int), np.bincount(origin)])
    return Crosswalk(
        areas,
        origins=np.asarray(origins, object),
        starts=np.cumsum(sizes),
        target=np.concatenate([own, links["area"].to_numpy(int)[order]]),
        share=np.concatenate([np.ones(len(own)), links["share"].to_numpy(float)[order]]),
    )


def _links(table: Table, areas: Table, earlier: list[str]) -> pd.DataFrame:
    """One file's links from ids that are not on the map, each with its share of that id."""
    old = table.choose(None, ("from", "old"), "old", "the ids that are not on the map")
    new = table.choose(None, ("to", "new"), "new", "the ids that they go to")
    for column in (old, new):
        table.check(table.text(column) == "", column, "the id is blank", "Fill it in.")
    is_on_map = join(table.text(old), areas.ids) >= 0
    if is_on_map.all():
        raise InputError(
            f"{table.name}: every id in {old!r} is on the map, so nothing would move. The column "
            "`from` holds the old ids, and `to` the map's."
        )
    table = table.without(is_on_map, "its id is on the map, and stays", warn=False)
    origin = table.text(old)
    is_known = join(origin, list(dict.fromkeys(earlier))) >= 0 if earlier else np.zeros(0, bool)
    table.check(is_known, old, "the id is in an earlier --crosswalk too", "Keep it in one.")
    heading = table.role("weight", ("weight", "share", "afact", "res_ratio"))
    if heading is None:
        cure = f"Add a column `weight`, or name it with {table.advice('weight')}."
        table.check(origin.duplicated(keep=False), old, "an id goes to several areas", cure)
    weight = table.counts(heading) if heading else np.ones(len(table))
    total = pd.Series(weight).groupby(origin.to_numpy(object)).transform("sum").to_numpy()
    table.check(total == 0, heading, "an id's weights are all zero", "Give it one above zero.")
    if weight.max() <= 1 and (is_off := np.abs(total - 1) > _ROUNDING).any():
        table.audit.warn(
            f"{table.name}: the weights of {counted(origin[is_off].nunique(), 'id')}, first "
            f"{examples(origin[is_off], 3)}, do not add up to 1, and were scaled to do so. If the "
            "rest lies off the map, add its rows."
        )
    columns = {"from": origin.to_numpy(object), "to": table.text(new).to_numpy(object)}
    return pd.DataFrame(columns | {"share": weight / np.where(total > 0, total, 1)})[weight > 0]


def _to_the_map(links: pd.DataFrame, areas: Table) -> pd.DataFrame:
    """The links with the `area` that each ends in, once those that lead to old ids are followed."""
    origins = links["from"].unique()
    followed = links
    for _ in range(_MOST_STEPS):
        area = join(followed["to"], areas.ids)
        onward = np.where(area < 0, join(followed["to"], origins), -1)
        # An id that goes to itself is a place off the map that has not changed.
        onward[followed["to"].isin(links["from"][links["from"] == links["to"]])] = -1
        if (onward < 0).all():
            break
        steps = followed[onward >= 0].assign(via=origins[onward[onward >= 0]])
        steps = steps.merge(links, left_on="via", right_on="from", suffixes=("", "_next"))
        steps = steps.assign(to=steps["to_next"], share=steps["share"] * steps["share_next"])
        followed = pd.concat([followed[onward < 0], steps[links.columns]], ignore_index=True)
    else:
        circle = examples(followed["from"].drop_duplicates(), 3)
        raise InputError(f"--crosswalk leads in a circle, among ids like {circle}. Break it.")
    if (area < 0).all():
        raise InputError(
            f"--crosswalk: no id in `to` is one of the areas'. It holds {examples(links['to'], 3)}, "
            f"and the areas have {examples(areas.ids, 3)}."
        )
    return followed.assign(area=area)
