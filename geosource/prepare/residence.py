"""From stays to weighted addresses, by the scheme that the options name."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geosource.engines import weights
from geosource.errors import InputError
from geosource.inputs.files import read_table
from geosource.inputs.histories import Stays, read_stays
from geosource.inputs.people import People
from geosource.inputs.table import Table
from geosource.options.options import Options, refuse_given
from geosource.running.context import Context
from geosource.space.units import parse_duration

SCHEMES = {
    "diagnosis": "the address at diagnosis",
    "sojourn": "the time spent at each address",
    "incubation": "the chance that exposure happened at each address",
    "equal": "each address alike",
}
_MUCH_MISSING = 0.1
_FOR_HISTORIES = (
    "weights",
    "lookback",
    "latency",
    "incubation_median",
    "incubation_dispersion",
    "opened",
    "closed",
)


def scheme_of(options: Options) -> str:
    """The scheme's name, or a column's. A distribution from Python is an incubation one."""
    return (
        options.weights
        if isinstance(options.weights, str)
        else "sojourn"
        if options.weights is None
        else "incubation"
    )


def stays_of(context: Context, people: Table) -> Stays | None:
    """The histories, if there are any."""
    options, scheme = context.options, scheme_of(context.options)
    if options.histories is None:
        refuse_given(options, _FOR_HISTORIES, "has no effect without --histories")
        return None
    table = read_table(options.histories, "--histories", context.reader)
    return read_stays(
        table,
        people,
        options.diagnosed,
        options.x,
        options.y,
        None if scheme in SCHEMES else scheme,
    )


@dataclass(frozen=True)
class Weighing:
    """Each stay's weight, and the mean shares of a person's weight that were in doubt."""

    share: np.ndarray  # 0 for unknown addresses; a person's add up to 1, or to 0
    doubts: dict[str, float]


def weigh(stays: Stays, options: Options, scheme: str) -> Weighing:
    """Weights under one scheme. What falls on gaps and unknown addresses is spread over the rest."""
    latency = parse_duration(options.latency, "--latency") if options.latency else 0.0
    lookback = parse_duration(options.lookback, "--lookback") if options.lookback else np.inf
    if lookback <= latency:
        raise InputError(
            "--lookback must be longer than --latency: both count back from diagnosis."
        )
    when, owner, size = stays.diagnosed[stays.owner], stays.owner, len(stays.diagnosed)
    since, until, known = when - stays.start, when - stays.end, ~np.isnan(stays.xy).any(axis=1)
    cdf = _incubation(options) if scheme == "incubation" else np.asarray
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
        raw, whole, overlap = (
            weights.latest(owner, since, eligible) * (until <= latency),
            np.ones(size),
            0 * overlap,
        )
        kept = weights.latest(owner, since, eligible & known)
    elif scheme in ("sojourn", "incubation"):
        kept = raw * known
    else:
        raw = (stays.value if scheme != "equal" else stays.portion) * (raw > 0)
        kept, whole, overlap = raw * known, np.bincount(owner, raw, size), 0 * overlap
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


def _incubation(options: Options) -> weights.Cdf:
    given: Any = options.weights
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
    median = (
        parse_duration(options.incubation_median, "--incubation-median")
        if options.incubation_median
        else 0
    )
    if median == 0 or options.incubation_dispersion is None:
        raise InputError(
            "Incubation weights need --incubation-median and an --incubation-dispersion above 1. "
            "Jeffery and others use 6.4y and 1.71 for leukaemia."
        )
    return weights.LogNormal(median, options.incubation_dispersion)


def residents(table: Table, is_case: np.ndarray, stays: Stays, weighing: Weighing) -> People:
    """People with their weighted addresses. Some may have none."""
    rows = weighing.share > 0
    dates = np.column_stack([stays.start, stays.end])[rows]
    return People(
        table, is_case, stays.ground, stays.xy[rows], stays.owner[rows], weighing.share[rows], dates
    )


def checked_residents(
    context: Context, table: Table, is_case: np.ndarray, stays: Stays
) -> tuple[People, dict[str, float]]:
    """`residents` under the chosen scheme, less those with no address, and the data check."""
    weighing = weigh(stays, context.options, scheme_of(context.options))
    people, doubts = residents(table, is_case, stays, weighing), weighing.doubts
    report = (
        context.audit.warn
        if doubts["gaps"] + doubts["unlocated"] > _MUCH_MISSING
        else context.audit.note
    )
    report(
        f"Of a person's weight, on average {doubts['gaps']:.1%} fell in gaps and "
        f"{doubts['unlocated']:.1%} on "
        "addresses unlocated or outside the region; it was spread over their known "
        f"addresses. Overlaps affect {doubts['overlaps']:.1%}."
    )
    return people.without(people.mean(np.ones(len(people.xy))) == 0, "no usable address"), doubts
