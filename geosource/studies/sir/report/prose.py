"""The sentences of a study of standardised incidence ratios."""

from collections.abc import Sequence

import pandas as pd

from geosource.describe import excess, sirtable, wording
from geosource.describe.publictable import Cell
from geosource.describe.sirtable import Row
from geosource.inputs.audit import counted
from geosource.outputs.findings import Block, Listing, Section, Text
from geosource.prepare.counts import Counts
from geosource.prepare.study_areas import UNNAMED
from geosource.space.units import format_length
from geosource.studies.sir.reading import Inputs

_LIMITS = (
    "These counts describe a place, and cannot show what caused any case. They take no account of "
    "smoking, work or where people lived before. A wide interval rules little out. If the study "
    "area was drawn round cases that were already known, an excess is more likely to be chance "
    "than these figures say."
)
_MOST_EXPLAINED = 10
_MOST_DESCRIBED = 12  # study areas


def _place(inputs: Inputs) -> str:
    """Where the cases were counted, with its preposition."""
    first, *others = inputs.study_areas
    surroundings = inputs.counts.surroundings
    if all(each.radius for each in inputs.study_areas):
        source = f"{len(inputs.study_areas)} sources" if others else first.name
        source = surroundings.phrase if len(surroundings.sources) == 1 else source
        return f"within {format_length(surroundings.radius)} of {source}"
    if others:
        return f"in {len(inputs.study_areas)} study areas"
    is_a_name = first.name != UNNAMED and not any(map(str.isdigit, first.name))
    return f"in {first.name}" if is_a_name and len(first.name) > 3 else "in the study area"


def title(inputs: Inputs, disease: str | None) -> str:
    """Such as "Cases of cancer in Millbrook"."""
    return wording.capitalised(f"{wording.cases_of(disease)} {_place(inputs)}")


def question(inputs: Inputs, disease: str | None) -> str:
    """What the study asks."""
    return f"Are there more {wording.cases_of(disease)} than expected {_place(inputs)}?"


def lead(
    rows: Sequence[Row], inputs: Inputs, disease: str | None, warnings: Sequence[str]
) -> list[Block]:
    """The answer, what was compared, and the limits."""
    outcome = inputs.counts.outcomes[0]
    return [
        Text(sirtable.sentence(rows, disease), role="finding"),
        *(Text(each, role="caution") for each in warnings),
        Text(sirtable.compared(outcome.basis, outcome.period)),
        Text(_LIMITS, role="limit"),
    ]


def cautions(cells: Sequence[Cell]) -> list[str]:
    """What undermines the answer."""
    asked = [cell.excess for cell in cells if cell.excess.is_asked]
    said = []
    if any(each.finding == "evidence" and not each.has_baseline for each in asked):
        said.append(excess.NO_BASELINE)
    if 0 < len(asked) < len(cells):
        said.append(f"Some rows cannot be tested. {excess.REASONS['fitted_to_study_area']}")
    return said


def table_note(tests: int, *, is_public: bool) -> str:
    """The end of the table's caption."""
    level = "" if is_public else " Evidence is an adjusted p of 0.025 or less."
    return (sirtable.by_chance(tests) if tests > 1 else "") + level


def explanations(cells: Sequence[Cell]) -> list[Section]:
    """Why each count that is above chance is, or is not, evidence."""
    raised = [cell for cell in cells if cell.excess.is_above_chance]
    raised.sort(key=lambda cell: cell.excess.p)
    blocks = [
        Text(
            f"{cell.row.name}: {wording.cases(cell.row.observed)} cases where "
            f"{wording.number(cell.row.expected)} were expected. "
            f"{excess.REASONS[cell.excess.reason]} {excess.usual_range(cell.excess)}"
        )
        for cell in raised[:_MOST_EXPLAINED]
    ]
    if len(raised) > _MOST_EXPLAINED:
        blocks.append(Text(f"table.csv gives the reason for all {len(raised)} raised counts."))
    return [Section("The counts that are raised", blocks)]


def definitions(inputs: Inputs) -> list[Section]:
    """Which areas and which cases were counted. None of it depends on the cases."""
    blocks: list[Block] = []
    for each in inputs.study_areas[:_MOST_DESCRIBED]:
        name = each.name if len(inputs.study_areas) > 1 else "The study area"
        blocks.append(Text(f"{name} is made of {counted(len(each.rows), 'area')} {each.rule}."))
    if len(inputs.study_areas) > _MOST_DESCRIBED:
        blocks.append(Text("The map shows the other study areas."))
    if inputs.definitions:
        texts = [each.text for each in inputs.definitions.values()]
        frame = pd.DataFrame({"Outcome": list(inputs.definitions), "Cases counted": texts})
        blocks.append(Listing("The outcomes. One case may count for several.", frame))
    return [Section("What was counted", blocks)]


def case_account(counts: Counts) -> list[Section]:
    """Where every case on the whole map went, if they came from a file of their own."""
    cases = counts.cases
    if cases is None:
        return []
    steps = {stage.title(): count for stage, count in cases.stages.items()}
    steps["Counted"] = cases.total
    steps |= {f"Left out: {reason}": count for reason, count in cases.losses.items()}
    frame = pd.DataFrame({"Step": list(steps), "Cases": map(wording.cases, steps.values())})
    caption = (
        "The whole map's cases. Those counted and those left out add up to those read, and "
        "excluded.csv lists the rows."
    )
    return [Section("Every case accounted for", [Listing(caption, frame)])]


def methods(inputs: Inputs) -> list[str]:
    """How the numbers were made."""
    outcome = inputs.counts.outcomes[0]
    sentences = [
        f"Each count was compared with {outcome.basis}. Their ratio is the standardised incidence "
        "ratio (SIR), and its test is that of Bithell.",
        excess.METHOD,
        "P-values are one-sided, and adjusted by Holm's method for all the rows of all the tables "
        "together.",
    ]
    if any(each.of_people() for each in inputs.definitions.values()):
        sentences.append(
            "An outcome of one sex, or of some ages, is expected only in those people."
        )
    if outcome.subgroups:
        sentences.append(
            "A group is set against the same rates as everybody, so groups' expected counts add up. "
            "A group in which no case is expected has no row."
        )
    return sentences
