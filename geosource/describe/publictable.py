"""The public form of a table of outcomes: which rows are hidden, and how the others are rounded."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from geosource.describe import excess as excess_words
from geosource.describe import record, sirtable, wording
from geosource.describe.ratesaudit import safely_rounded
from geosource.describe.sirtable import Row
from geosource.engines import ratios
from geosource.inference.excess import LEVEL, Excess
from geosource.outputs import records
from geosource.outputs.suppression import Sums, are_small, hidden_rows
from geosource.prepare.counts import Counts
from geosource.prepare.kinds import CaseKinds, patterns
from geosource.prepare.outcome import Outcome, RateBasis

TERMS = (
    "So that nobody's illness can be worked out, these pages say nothing of the cases but what is in "
    "their tables, which table.csv repeats. Outcomes can be parts of each other, and groups add up, "
    "so the tables were checked by linear programming: no small count can be found from those that "
    "are shown. Expected counts are rounded, more coarsely where they could give a small count away. "
    "A hidden row's finding is stated only if it is evidence, and would not reveal its count."
)
_SITES_IN_A_BLOCK = 6
_MOST_TRIES = 20_000  # ways in which outcomes might add up to another


@dataclass(frozen=True)
class Cell:
    """A row of the private table, and which cases it counts."""

    row: Row
    excess: Excess
    outcome: int  # positions among the outcomes, their subgroups and the study areas
    subgroup: int | None
    site: int

    @property
    def numbers(self) -> dict[str, Any]:
        """Its entry in the `table` of results.json."""
        row = self.row
        names = {"outcome": row.outcome, "by": row.by or None, "group": row.group}
        counts = {"observed": row.observed, "expected": row.expected}
        return names | counts | (excess_words.numbers(self.excess) or {})


def public_rows(
    cells: Sequence[Cell], counts: Counts, sites: Sequence[np.ndarray], min_count: int
) -> list[Row]:
    """The rows as they may be published. `sites` has the positions of each study area's areas."""
    kinds = counts.case_kinds()
    hidden = np.zeros(len(cells), bool)
    if not kinds.is_nesting_known:
        hidden = _nested_unsafely(cells, counts, sites, min_count)
    cost = np.array([_cost(cell.row) for cell in cells])
    hidden = hidden_rows(_sums(cells, counts, kinds, sites), cost, hidden, min_count)
    expected = np.array([cell.row.expected for cell in cells])
    for number, outcome in enumerate(counts.outcomes):
        own = np.flatnonzero([cell.outcome == number for cell in cells] & ~hidden)
        if outcome.rate_basis is None or len(own) == 0:
            continue
        basis = outcome.rate_basis
        weights = [_weights(cells[each], basis, outcome, sites) for each in own.tolist()]
        observed = record.printed_cases([cells[each].row.observed for each in own.tolist()])
        rounded = safely_rounded(basis, np.array(weights), observed, min_count)
        if rounded is None:
            hidden[own] = True
            continue
        expected[own] = rounded
        is_evidence = np.array([cells[each].row.finding == "evidence" for each in own.tolist()])
        _, lower, _ = ratios.poisson_limits(observed, rounded)
        hidden[own] = is_evidence & (lower <= 1)  # the numbers would seem to deny the finding
    return [
        _hidden(cell, len(cells), min_count) if is_hidden else _shown(cell.row, mean)
        for cell, is_hidden, mean in zip(cells, hidden, expected)
    ]


def _weights(
    cell: Cell, basis: RateBasis, outcome: Outcome, sites: Sequence[np.ndarray]
) -> np.ndarray:
    rows = sites[cell.site]
    return basis.weights_of(rows, cell.subgroup, expected=outcome.expected[rows])


def _cost(row: Row) -> float:
    """How much is lost by hiding a row: most for evidence and for everybody, and then by its size."""
    worth = (1 if row.by else 30) * (10 if row.finding == "evidence" else 1)
    return float(worth * (1 + np.log1p(row.observed) / 10))


def _shown(row: Row, expected: float) -> Row:
    """A row with an expected count that may have been rounded, and the ratio that it gives."""
    (observed,) = record.printed_cases([row.observed])
    ratio = ratios.sir(observed, expected)
    finding = row.finding
    # Rounding may have moved a limit across 1, and the words must agree with the numbers.
    if finding in ("inconclusive", "no_evidence"):
        finding = "inconclusive" if ratio.lower > 1 else "no_evidence"
    return replace(
        row, observed=observed, expected=expected, ratio=ratio, finding=finding, p_adjusted=None
    )


def _hidden(cell: Cell, tests: int, min_count: int) -> Row:
    """Evidence is still stated, unless it would show a small count to be nearly the minimum."""
    row = cell.row
    several_below = max(min_count - 3, 1)
    is_vague = ratios.poisson_excess_p(several_below, row.expected) <= LEVEL / tests
    is_stated = row.finding == "evidence" and (is_vague or row.observed >= min_count)
    return replace(
        row,
        observed=np.nan,
        expected=np.nan,
        ratio=None,
        finding=row.finding if is_stated else None,
        p_adjusted=None,
        rise=row.rise if row.rise == "evidence" else None,
    )


def _sums(
    cells: Sequence[Cell], counts: Counts, kinds: CaseKinds, sites: Sequence[np.ndarray]
) -> Sums:
    """Each row's count as a sum of parts, where a part is one kind of case in one zone of the map.

    An expected count at the map's own rates is taken to reveal the reference region's count in full.
    """
    size = len(counts.areas)
    regions = [np.isin(np.arange(size), rows) for rows in sites]
    regions += [
        each.rate_basis.areas if each.rate_basis else np.zeros(size, bool)
        for each in counts.outcomes
    ]
    zone, in_region = patterns(regions)
    case_zone = zone[kinds.area]
    if counts.first_years is not None and kinds.year is not None:
        # Cases from before a lag ended give rates, but are in no study area.
        source = counts.surroundings.nearest(counts.areas.centres)[0]
        is_early = kinds.year < np.append(counts.first_years, -np.inf)[source][kinds.area]
        case_zone = case_zone + len(in_region) * is_early
        in_region = np.vstack([in_region, in_region & (np.arange(len(regions)) >= len(sites))])
    width = len(kinds.has_outcome)
    parts = np.bincount(case_zone * width + kinds.kind, kinds.cases, len(in_region) * width)
    held = []
    revealed_by = []
    for number, cell in enumerate(cells):
        is_counted = kinds.has_outcome[:, cell.outcome]
        if cell.subgroup is not None:
            is_counted = is_counted & kinds.in_group[:, cell.subgroup]
        for region in (cell.site, len(sites) + cell.outcome):
            zones = np.flatnonzero(in_region[:, region])
            held.append((zones[:, None] * width + np.flatnonzero(is_counted)).ravel())
            revealed_by.append(number)
    ends = np.cumsum([0, *map(len, held)])
    matrix = sparse.csr_array(
        (np.ones(ends[-1]), np.concatenate(held), ends), (len(held), len(parts))
    )
    block = np.repeat(_blocks(in_region, len(sites)), width)
    return Sums(parts, matrix, np.array(revealed_by), block)


def _blocks(in_region: np.ndarray, sites: int) -> np.ndarray:
    """Zones that share a study area are one block, and those in none are -1."""
    in_site = sparse.csr_array(in_region[:, :sites].astype(float))
    is_outside = ~in_region[:, :sites].any(axis=1)
    is_reference = in_region[:, sites:].any(axis=1)
    count, block = connected_components(in_site @ in_site.T)
    if is_reference.any() and not (is_outside & is_reference).any():
        # The study areas fill the map, whose totals are known. So cases must move among several.
        block %= max(count // _SITES_IN_A_BLOCK, 1)
    return np.where(is_outside, -1, block)


def _nested_unsafely(
    cells: Sequence[Cell], counts: Counts, sites: Sequence[np.ndarray], min_count: int
) -> np.ndarray:
    """The rows to hide where the files do not say which outcomes are parts of others.

    Any outcomes that fit within another in every area may be its parts. If they leave a small
    remainder in a study area, the last of them is hidden there.
    """
    by_area = np.array([outcome.observed for outcome in counts.outcomes])
    order = np.argsort(-by_area.sum(axis=1), kind="stable")
    hidden = np.zeros(len(cells), bool)
    for site in range(len(sites)):
        own = [number for number, cell in enumerate(cells) if cell.site == site]
        by_group: dict[int | None, np.ndarray] = {}
        for cell in (cells[each] for each in own):
            by_group.setdefault(cell.subgroup, np.zeros(len(order)))[cell.outcome] = (
                cell.row.observed
            )
        values = np.column_stack([np.zeros(len(order)), *by_group.values()])
        shown: list[int] = []
        for outcome in order:
            rests = _remainders(by_area, values, shown, outcome)
            if any(rest is None or are_small(rest, min_count).any() for rest in rests):
                hidden[[each for each in own if cells[each].outcome == outcome]] = True
            elif values[outcome].max() >= min_count:
                shown.append(outcome)
    return hidden


def _remainders(
    by_area: np.ndarray, values: np.ndarray, shown: list[int], newest: int
) -> Iterator[np.ndarray | None]:
    """What is left of each shown outcome's `values`, less the newest and any others that fit in it.

    None says that there are too many ways to try.
    """
    waiting = [
        (by_area[whole] - by_area[newest], values[whole] - values[newest], shown[place + 1 :])
        for place, whole in enumerate(shown)
    ]
    for _ in range(_MOST_TRIES):
        if not waiting:
            return
        room, rest, others = waiting.pop()
        if room.min() >= -1e-9:
            yield rest
            waiting += [
                (room - by_area[part], rest - values[part], others[place + 1 :])
                for place, part in enumerate(others)
            ]
    yield None


def table_file(rows: Sequence[Row]) -> dict[str, Callable[[Path], None]]:
    """public/table.csv, with no more figures than the page has."""
    return {"table.csv": partial(_write, list(rows))}


def _write(rows: list[Row], path: Path) -> None:
    frame = sirtable.frame(rows)
    for name in ("observed", "expected", "ratio", "lower", "upper"):
        show = wording.cases if name == "observed" else wording.number
        frame[name] = [
            show(value).replace(",", "") if np.isfinite(value) else "" for value in frame[name]
        ]
    records.write_csv(frame, path)
