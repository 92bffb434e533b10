"""Where every case went, and how the counts divide by year and sex. For the analyst alone."""

from typing import Any

import pandas as pd

from geosource.describe import wording
from geosource.engines import ratios
from geosource.outputs.findings import Block, Listing, Section
from geosource.studies.areas.sites import OutcomeResult


def case_account(result: OutcomeResult) -> dict[str, Any] | None:
    """Cases read, located, placed and counted, and those left out by reason."""
    cases = result.counts.cases
    if cases is None:
        return None
    early = result.every_year.observed.sum() - result.outcome.observed.sum()
    losses = cases.losses | ({"before the lag ended": early} if early else {})
    return cases.stages | {"counted": cases.total - early, "excluded": losses}


def breakdowns(result: OutcomeResult) -> dict[str, pd.DataFrame]:
    """Observed and expected in the study regions, by year and by sex where those are known."""
    outcome = result.outcome
    rows = result.whole.rows
    return {
        f"by_{name}": pd.DataFrame(
            {
                name: labels,
                "observed": outcome.cases[rows].sum(axis=axes),
                "expected": outcome.means[rows].sum(axis=axes),
            }
        ).query("expected > 0 or observed > 0")
        for name, labels, axes in (("year", outcome.years, (0, 2)), ("sex", outcome.sexes, (0, 1)))
        if len(labels) > 1
    }


def ratio_columns(frame: pd.DataFrame) -> dict[str, Any]:
    """The cells that show a table's `observed` and `expected`."""
    pairs = frame[["observed", "expected"]].to_numpy()
    return {
        "Cases": [wording.cases(cases) for cases, _ in pairs],
        "Expected": [wording.number(expected) for _, expected in pairs],
        "Ratio (95% interval)": [wording.interval(ratios.sir(*pair)) for pair in pairs],
    }


def account_sections(result: OutcomeResult, suffix: str, first: bool) -> list[Section]:
    """The report's parts on adjustment, years and sexes, and (once) the cases' fate."""
    blocks: list[Block] = []
    if len(result.adjustments) > 1:
        frame = pd.DataFrame(result.adjustments)
        cells = (
            {"Allowing for": frame["allowing_for"]}
            | ratio_columns(frame)
            | {"Primary p": frame["p"].map(wording.p_value)}
        )
        blocks.append(
            Listing(
                "The answer with and without adjustment. The last row is the finding.",
                pd.DataFrame(cells),
            )
        )
    for frame in breakdowns(result).values():
        name = frame.columns[0]
        cells = {name.title(): frame[name].astype(str).to_list()} | ratio_columns(frame)
        blocks.append(Listing(f"Cases within the radius, by {name}.", pd.DataFrame(cells)))
    sections = [Section(f"Adjustment and breakdown{suffix}", blocks)]
    if first and (account := case_account(result)):
        lines = {stage.title(): count for stage, count in account.items() if stage != "excluded"}
        lines |= {f"Left out: {reason}": count for reason, count in account["excluded"].items()}
        frame = pd.DataFrame({"Step": lines.keys(), "Cases": map(wording.cases, lines.values())})
        caption = (
            "Those counted and those left out add up to those read. excluded.csv lists the rows."
        )
        sections.append(Section("Every case accounted for", [Listing(caption, frame)]))
    return sections
