"""The tables of people's characteristics, and of odds ratios by where and how long they lived near."""

import numpy as np
import pandas as pd

from geosource.describe import wording
from geosource.engines.records import Estimate
from geosource.outputs.findings import Block, Listing
from geosource.space.units import format_length
from geosource.studies.points.histories import Histories


def ever_within(histories: Histories) -> Listing:
    """For the first page, in the place of bands."""
    frame = histories.ever_within
    return Listing(
        "Those who ever lived within each distance while the source was open, against all who never "
        "did. The intervals allow for the primary test's noise.",
        _with_ratios({"Ever lived within": frame["distance"].map(format_length)}, frame),
    )


def years_near(histories: Histories, near: float) -> Listing:
    """By how long people lived near."""
    frame = histories.years_near
    labels = [_years(least, most) for least, most in zip(frame["least"], frame["most"])]
    return Listing(
        f"By the years lived within {format_length(near)} while the source was open, with "
        "profile-likelihood intervals.",
        _with_ratios({"Years lived near": labels}, frame),
    )


def _years(least: float, most: float) -> str:
    if most == 0:
        return "none"
    if np.isinf(most):
        return f"over {least:g}"
    return f"over {least:g}, up to {most:g}" if least else f"up to {most:g}"


def _with_ratios(cells: dict[str, object], frame: pd.DataFrame) -> pd.DataFrame:
    ratios = [Estimate(*row) for row in frame[["odds_ratio", "lower", "upper"]].to_numpy()]
    return pd.DataFrame(cells).assign(
        **{
            "Cases": frame["cases"].map(wording.cases),
            "Controls": frame["controls"].map(wording.cases),
            "Odds ratio (95% interval)": list(map(wording.ratio_cell, ratios)),
        }
    )


def characteristics(frame: pd.DataFrame) -> list[Block]:
    """The usual first table of a case-control study, if there is anything to put in it."""
    if frame.empty:
        return []
    cells = frame.assign(cell=[_cell(row) for row in frame.to_dict("records")])
    table = cells.pivot(index="characteristic", columns="group", values="cell")
    table = table.loc[frame["characteristic"].unique()]
    sizes = frame.groupby("group")["people"].first()
    table.columns = [f"{group.title()} ({sizes[group]:,})" for group in table.columns]
    caption = "Cases and controls: the number (and share) who have each trait, or its mean (and standard deviation)."
    return [Listing(caption, table.rename_axis("Characteristic").reset_index())]


def _cell(row: dict[str, float]) -> str:
    if np.isnan(row["count"]):
        return f"{wording.number(row['mean'])} ({wording.number(row['sd'])})"
    return f"{wording.cases(row['count'])} ({row['mean']:.0%})"
