"""The report, map and numbers of a study of standardised incidence ratios."""

from functools import partial
from typing import Any

import pandas as pd

from geosource.describe import case_accounts, publictable, sirtable
from geosource.describe.layers import boundary_layers
from geosource.describe.publictable import Cell
from geosource.describe.sirtable import Row
from geosource.inference.excess import LEVEL
from geosource.options.studies import SirSettings
from geosource.outputs.findings import Findings, Layer, Section, Text
from geosource.outputs.records import write_csv
from geosource.studies.sir.analysis import Analysis
from geosource.studies.sir.reading import Inputs
from geosource.studies.sir.report import layers, prose


def describe(settings: SirSettings, analysis: Analysis) -> Findings:
    """The findings: one sentence, the table, a forest plot and a map."""
    inputs = analysis.inputs
    disease = settings.naming.disease
    cells = _cells(analysis)
    rows = [cell.row for cell in cells]
    tests = len(cells)
    table = [{"site": inputs.study_areas[cell.site].name} | cell.numbers for cell in cells]
    frame = _frame(table)
    return Findings(
        title=prose.title(inputs, disease),
        question=prose.question(inputs, disease),
        lead=prose.lead(rows, inputs, disease, prose.cautions(cells, rows)),
        glance=sirtable.glance(rows, prose.table_note(tests, is_public=False)),
        numbers=_numbers(cells, inputs, tests) | {"table": table},
        sections=[
            *prose.explanations(cells),
            *sirtable.sections(rows),
            *prose.definitions(inputs),
            *case_accounts.sections(case_accounts.numbers(inputs.counts.cases)),
        ],
        layers=[
            *layers.private_layers(inputs, cells),
            Layer("ratios", frame, description="Cases against the number expected."),
            *boundary_layers(inputs.boundaries),
        ],
        methods=prose.methods(inputs),
        ground=inputs.counts.areas.ground,
        files={"table.csv": partial(write_csv, frame)},
        public=partial(_public, cells, inputs, disease),
    )


def _public(cells: list[Cell], inputs: Inputs, disease: str | None, min_count: int) -> Findings:
    """The public findings. Of the cases, they know only the rows that pass the audit."""
    sites = [each.rows for each in inputs.study_areas]
    rows = publictable.public_rows(cells, inputs.counts, sites, min_count)
    note = f"{prose.table_note(len(rows), is_public=True)} {sirtable.hidden_note(rows, min_count)}"
    return Findings(
        title="",
        question=prose.question(inputs, disease),
        lead=prose.lead(rows, inputs, disease, prose.cautions(cells, rows)),
        glance=sirtable.glance(rows, note),
        numbers={},
        sections=[
            Section("How to read the table", [Text(each) for each in sirtable.GUIDE]),
            *sirtable.sections(rows),
            *prose.definitions(inputs),
            Section("What is published", [Text(publictable.TERMS)]),
        ],
        layers=[*layers.public_layers(inputs), *boundary_layers(inputs.boundaries)],
        methods=prose.methods(inputs),
        ground=inputs.counts.areas.ground,
        files=publictable.table_file(rows),
    )


def _cells(analysis: Analysis) -> list[Cell]:
    inputs = analysis.inputs
    cells = []
    for each in analysis.comparisons:
        outcome = inputs.counts.outcomes[each.outcome]
        names = {"outcome": outcome.name}
        if len(inputs.study_areas) > 1:
            names["site"] = inputs.study_areas[each.site].name
        if each.subgroup is not None:
            names["by"] = outcome.subgroups[each.subgroup].by
            names["group"] = outcome.subgroups[each.subgroup].level
        row = Row.of(each.excess, **names)
        cells.append(Cell(row, each.excess, each.outcome, each.subgroup, each.site))
    return cells


def _frame(table: list[dict[str, Any]]) -> pd.DataFrame:
    """The same rows, with a number or a word in each cell."""
    frame = pd.DataFrame(table)
    estimates = frame.pop("ratio")
    for place, name in enumerate(
        ("estimate", "lower", "upper"), frame.columns.get_loc("expected") + 1
    ):
        heading = "ratio" if name == "estimate" else name
        frame.insert(place, heading, [getattr(each, name) for each in estimates])
    return frame.assign(reason=[each["code"] for each in frame["reason"]])


def _numbers(cells: list[Cell], inputs: Inputs, tests: int) -> dict[str, Any]:
    counts = inputs.counts
    asked = [cell.excess.deciding_p for cell in cells if cell.excess.is_asked]
    return {
        "finding": sirtable.strongest([cell.row.finding for cell in cells]),
        "p": min(asked, default=None),
        "tests": tests,
        "above_chance": sum(cell.excess.is_above_chance for cell in cells),
        "expected_by_chance": tests * LEVEL,
        "period": counts.outcomes[0].period,
        "study_areas": [
            {"name": each.name, "areas": counts.areas.table.ids[each.rows]}
            for each in inputs.study_areas
        ],
        "cases": case_accounts.numbers(counts.cases),
    }
