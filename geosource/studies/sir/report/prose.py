"""The sentences of a study of standardised incidence ratios."""

from collections.abc import Sequence

import pandas as pd

from geosource.describe import excess, sirtable, wording
from geosource.describe.publictable import Cell
from geosource.describe.sirtable import Row
from geosource.inputs.audit import counted
from geosource.outputs.findings import Block, Listing, Section, Text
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
        Text(f"{wording.years_studied(outcome.period)} We compared them with {outcome.basis}."),
        Text(_LIMITS, role="limit"),
    ]


def cautions(cells: Sequence[Cell], rows: Sequence[Row]) -> list[str]:
    """What undermines the answer. `rows` are those cells, as the page shows them."""
    has_none = any(
        row.finding == "evidence" and not cell.excess.has_baseline for cell, row in zip(cells, rows)
    )
    untested = sirtable.untested(rows) if any(row.finding for row in rows) else []
    return [*([excess.NO_BASELINE] if has_none else []), *untested]


def table_note(tests: int, *, is_public: bool) -> str:
    """The end of the table's caption."""
    level = "" if is_public else " Evidence is an adjusted p of 0.025 or less."
    return (sirtable.by_chance(tests) if tests > 1 else "") + level


def explanations(cells: Sequence[Cell]) -> list[Section]:
    """Why each count that is above chance is, or is not, evidence."""
    raised = [cell for cell in cells if cell.excess.is_above_chance]
    whole = {(cell.site, cell.outcome): cell.row.finding for cell in raised if not cell.row.by}
    raised = [  # a group that only repeats its outcome's finding needs no words of its own
        cell
        for cell in raised
        if not cell.row.by or whole.get((cell.site, cell.outcome)) != cell.row.finding
    ]
    raised.sort(key=lambda cell: cell.excess.p)
    blocks = [
        Text(
            f"{cell.row.name}: {wording.so_many_cases(cell.row.observed, None)} where "
            f"{wording.number(cell.row.expected)} were expected. "
            f"{excess.REASONS[cell.excess.reason]} {excess.usual_range(cell.excess)}"
        )
        for cell in raised[:_MOST_EXPLAINED]
    ]
    if len(raised) > _MOST_EXPLAINED:
        blocks.append(Text("table.csv gives the reason for every row."))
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
