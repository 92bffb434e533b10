"""Where every case went, and how the counts divide by year and sex. For the analyst alone."""

from typing import Any

import pandas as pd

from geosource.describe import case_accounts, wording
from geosource.engines import ratios
from geosource.outputs.findings import Block, Listing, Section
from geosource.studies.areas.sites import OutcomeResult


def case_account(result: OutcomeResult) -> dict[str, Any] | None:
    """Cases read, located, placed and counted, and those left out by reason."""
    early = result.every_year.observed.sum() - result.outcome.observed.sum()
    return case_accounts.numbers(result.counts.cases, early)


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


def breakdown_blocks(result: OutcomeResult) -> list[Block]:
    """Tables of the answer by adjustment, year and sex."""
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
    return blocks


def case_section(result: OutcomeResult) -> list[Section]:
    """What became of every case, if they came from a file of their own."""
    return case_accounts.sections(case_account(result))
