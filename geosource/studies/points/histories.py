"""The tables that a study of residential histories is expected to give, and that of any study's people."""

from dataclasses import astuple, dataclass

import numpy as np
import pandas as pd

from geosource.engines import distances
from geosource.inference.contrasts import Distance
from geosource.inference.decision import Decision
from geosource.inference.samples import CaseControl
from geosource.options.data import Weighting
from geosource.prepare.participants import Participants

_YEARS = np.array([0.0, 5.0, 10.0])  # the edges of the groups, by years lived near
_RATIO = ["odds_ratio", "lower", "upper"]


@dataclass(frozen=True)
class Histories:
    """Odds ratios by where people lived while a source was open, in the years that count."""

    ever_within: pd.DataFrame  # `distance`, `cases`, `controls`, and the ratio to all the rest
    years_near: pd.DataFrame  # `least` and `most` years, and the ratio to those who were never near


def analyse_histories(
    participants: Participants,
    sample: CaseControl,
    decision: Decision[Distance],
    weighting: Weighting,
) -> Histories | None:
    """None if each person has only one address, with no dates."""
    people = participants.people
    if people.dates is None or participants.diagnosed is None:
        return None
    contrast = decision.contrast
    limits = sorted({*contrast.rings.edges[:-1].tolist(), contrast.rings.near})
    ever = [
        {"distance": limit}
        | _sizes(sample, contrast.within(limit))
        | dict(zip(_RATIO, astuple(decision.ratio_within(limit))))
        for limit in limits
    ]
    diagnosed = participants.diagnosed
    is_near = distances.within(participants.address_distance, contrast.rings.near)
    years = np.bincount(
        people.owner, is_near * _years_counted(people.dates, diagnosed[people.owner], weighting)
    )
    group = len(_YEARS) - np.searchsorted(_YEARS, years - 1e-9)  # the longest first
    ranges = [*zip(_YEARS, [*_YEARS[1:], np.inf])][::-1]
    by_years = [
        {"least": least, "most": most}
        | _sizes(sample, group == index)
        | dict(zip(_RATIO, astuple(ratio)))
        for index, ((least, most), ratio) in enumerate(
            zip([*ranges, (0.0, 0.0)], sample.odds_ratios(group, len(_YEARS) + 1))
        )
    ]
    return Histories(pd.DataFrame(ever), pd.DataFrame(by_years[::-1]))


def _years_counted(dates: np.ndarray, diagnosed: np.ndarray, weighting: Weighting) -> np.ndarray:
    """How long each stay lasted, within the look-back and before the latency."""
    latency = weighting.latency.years if weighting.latency else 0.0
    lookback = weighting.lookback.years if weighting.lookback else np.inf
    start, end = np.clip(dates.T, diagnosed - lookback, diagnosed - latency)
    return np.asarray(end - start)


def _sizes(sample: CaseControl, chosen: np.ndarray) -> dict[str, int]:
    cases = int(np.sum(chosen & sample.is_case))
    return {"cases": cases, "controls": int(chosen.sum()) - cases}


def characteristics(sample: CaseControl, participants: Participants) -> pd.DataFrame:
    """Cases and controls side by side: each covariate's `mean` and `sd`, or its `count` if it is 0 or 1."""
    columns = dict(sample.covariates)
    if participants.people.dates is not None:
        columns["addresses"] = np.bincount(sample.addresses.owner).astype(float)
    rows = []
    for name, column in columns.items():
        is_binary = name != "addresses" and set(np.unique(column)) <= {0.0, 1.0}
        for group, members in (("cases", sample.is_case), ("controls", ~sample.is_case)):
            values = column[members]
            rows.append(
                {
                    "characteristic": name,
                    "group": group,
                    "people": len(values),
                    "mean": values.mean(),
                    "sd": np.nan if is_binary or len(values) < 2 else values.std(ddof=1),
                    "count": values.sum() if is_binary else np.nan,
                }
            )
    return pd.DataFrame(rows)
