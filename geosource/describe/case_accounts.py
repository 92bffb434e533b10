"""Where every case of a file went. It is for the analyst alone."""

from typing import Any

import pandas as pd

from geosource.describe import wording
from geosource.inputs.records.cases import Cases
from geosource.outputs.findings import Listing, Section

_STEPS = {"moved": "Of those, moved by the crosswalk"}


def numbers(cases: Cases | None, early: float = 0.0) -> dict[str, Any] | None:
    """Cases read, located, placed and counted, and those left out by reason.

    `early` are those from before a lag ended.
    """
    if cases is None:
        return None
    losses = cases.losses | ({"before the lag ended": early} if early else {})
    return cases.stages | {"counted": cases.total - early, "excluded": losses}


def sections(account: dict[str, Any] | None) -> list[Section]:
    """Those numbers as a table."""
    if account is None:
        return []
    lines = {_STEPS.get(step, step.title()): count for step, count in account.items()}
    lines |= {f"Left out: {reason}": count for reason, count in lines.pop("Excluded").items()}
    frame = pd.DataFrame({"Step": lines.keys(), "Cases": map(wording.cases, lines.values())})
    caption = (
        "The whole map's cases. Those counted and those left out add up to those read. "
        "excluded.csv lists the rows."
    )
    return [Section("Every case accounted for", [Listing(caption, frame)])]
