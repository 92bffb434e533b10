"""From stays to weighted addresses, by the scheme that the options name."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geosource.engines import weights
from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.records.histories import Stays, read_stays
from geosource.inputs.records.people import People
from geosource.inputs.table import Table
from geosource.options.common import Columns
from geosource.options.data import Residence, Weighting
from geosource.options.declaration import refuse_given

SCHEMES = {
    "diagnosis": "the address at diagnosis",
    "sojourn": "the time spent at each address",
    "incubation": "the chance that exposure happened at each address",
    "equal": "each address alike",
}
_MUCH_MISSING = 0.1


def stays_of(residence: Residence, columns: Columns, people: Table) -> Stays | None:
    """The histories, if there are any."""
    if residence.histories is None:
        refuse_given(residence.weighting, "has no effect without --histories")
        return None
    table = read_table(residence.histories, "--histories", people.reader)
    scheme = residence.weighting.scheme
    own_weights = None if scheme in SCHEMES else scheme
    return read_stays(table, people, columns.diagnosed, columns.x, columns.y, own_weights)


@dataclass(frozen=True)
class Weighing:
    """Each stay's weight, and the mean shares of a person's weight that were in doubt."""

    share: np.ndarray  # 0 for unknown addresses; a person's add up to 1, or to 0
    doubts: dict[str, float]


def weigh(stays: Stays, weighting: Weighting, scheme: str) -> Weighing:
    """Weights under one scheme. What falls on gaps and unknown addresses is spread over the rest."""
    latency = weighting.latency.years if weighting.latency else 0.0
    lookback = weighting.lookback.years if weighting.lookback else np.inf
    when = stays.diagnosed[stays.owner]
    owner = stays.owner
    size = len(stays.diagnosed)
    since = when - stays.start
    until = when - stays.end
    known = ~np.isnan(stays.xy).any(axis=1)
    cdf = _incubation(weighting) if scheme == "incubation" else np.asarray
    raw = weights.mass_between(since, until, cdf, latency, lookback)
    overlap = weights.mass_between(until, when - stays.stated_end, cdf, latency, lookback)
    earliest = np.zeros(size)
    np.maximum.at(earliest, owner, since)
    whole = weights.mass_between(
        earliest if np.isinf(lookback) else np.full(size, lookback),
        np.zeros(size),
        cdf,
        latency,
        lookback,
    )
    eligible = (since >= latency) & (until < lookback)
    if scheme == "diagnosis":
        raw = weights.latest(owner, since, eligible) * (until <= latency)
        whole = np.ones(size)
        overlap = 0 * overlap
        kept = weights.latest(owner, since, eligible & known)
    elif scheme in ("sojourn", "incubation"):
        kept = raw * known
    else:
        raw = (stays.value if scheme != "equal" else stays.portion) * (raw > 0)
        kept = raw * known
        whole = np.bincount(owner, raw, size)
        overlap = 0 * overlap
    totals = np.bincount(owner, kept, size)
    used = totals > 0
    parts = {
        "gaps": whole - np.bincount(owner, raw, size),
        "unlocated": np.bincount(owner, raw * ~known, size),
        "overlaps": np.bincount(owner, overlap, size),
    }
    doubts = {
        name: float(np.mean(np.clip(part[used] / whole[used], 0, 1))) if used.any() else 0.0
        for name, part in parts.items()
    }
    return Weighing(kept / np.where(used, totals, 1)[owner], doubts)


def _incubation(weighting: Weighting) -> weights.Cdf:
    given = weighting.weights
    if given is not None and not isinstance(given, str):
        cdf = getattr(given, "cdf", given)
        try:
            rising = bool((np.diff(np.reshape(cdf(np.linspace(0, 100, 101)), 101)) >= 0).all())
        except (TypeError, ValueError):
            rising = False
        if not rising:
            raise InputError(
                "weights must name a scheme, or be a distribution of years from exposure to diagnosis "
                "whose CDF takes an array."
            )
        return cdf  # type: ignore[no-any-return]
    median = weighting.incubation_median.years if weighting.incubation_median else 0
    if median == 0 or weighting.incubation_dispersion is None:
        raise InputError(
            "Incubation weights need --incubation-median and an --incubation-dispersion above 1. "
            "Jeffery and others use 6.4y and 1.71 for leukaemia."
        )
    return weights.LogNormal(median, weighting.incubation_dispersion)


def residents(table: Table, is_case: np.ndarray, stays: Stays, weighing: Weighing) -> People:
    """People with their weighted addresses. Some may have none."""
    rows = weighing.share > 0
    dates = np.column_stack([stays.start, stays.end])[rows]
    return People(
        table, is_case, stays.ground, stays.xy[rows], stays.owner[rows], weighing.share[rows], dates
    )


def _stay_table(people: Table, stays: Stays, weighing: Weighing) -> pd.DataFrame:
    """Each row of the histories: whose it is, its dates as they were used, and its weight."""
    pieces = pd.DataFrame(
        {
            "row": stays.row,
            "person": people.ids[stays.owner],
            "start": stays.start,
            "end": np.where(np.isfinite(stays.end), stays.end, np.nan),
            "diagnosed": stays.diagnosed[stays.owner],
            "located": ~np.isnan(stays.xy).any(axis=1),
            "weight": weighing.share,
        }
    )
    whole = dict.fromkeys(pieces.columns[1:], "first") | {"end": "max", "weight": "sum"}
    return pieces.groupby("row", as_index=False).agg(whole)


def checked_residents(
    weighting: Weighting, table: Table, is_case: np.ndarray, stays: Stays
) -> tuple[People, dict[str, float]]:
    """`residents` under the chosen scheme, less those with no address, and the data check."""
    weighing = weigh(stays, weighting, weighting.scheme)
    people = residents(table, is_case, stays, weighing)
    people = replace(people, stays=_stay_table(table, stays, weighing))
    doubts = weighing.doubts
    is_much = doubts["gaps"] + doubts["unlocated"] > _MUCH_MISSING
    report = table.audit.warn if is_much else table.audit.note
    report(
        f"Of a person's weight, on average {doubts['gaps']:.1%} fell in gaps and "
        f"{doubts['unlocated']:.1%} on addresses unlocated or outside the region; it was spread "
        f"over their known addresses. Overlaps affect {doubts['overlaps']:.1%}."
    )
    return people.without(people.mean(np.ones(len(people.xy))) == 0, "no usable address"), doubts
