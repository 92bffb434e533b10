"""The report of several outcomes: one sentence, a table and a forest plot, and each one's detail folded away."""

from collections.abc import Sequence
from dataclasses import replace

from geosource.describe import publictable, sirtable, wording
from geosource.describe.public import Preamble
from geosource.describe.publicmap import public_map
from geosource.describe.publictable import Cell
from geosource.describe.record import PublicRecord
from geosource.describe.sirtable import Row
from geosource.inference.verdict import Finding, Verdict
from geosource.outputs.findings import Block, Chart, Findings, Section, Text, flatten
from geosource.phrases import series
from geosource.studies.areas.report import lead, prose
from geosource.studies.areas.report.accounts import case_section
from geosource.studies.areas.report.overview import overview
from geosource.studies.areas.sites import OutcomeResult

_MOST_IN_FULL = 3  # outcomes with figures


def cells(results: Sequence[OutcomeResult]) -> list[Cell]:
    """A row for each outcome that expects a case in the study region."""
    return [
        Cell(
            replace(Row.of(excess, outcome=result.outcome.name), rise=_rise(result.whole.verdict)),
            excess,
            outcome=number,
            subgroup=None,
            site=0,
        )
        for number, result in enumerate(results)
        if (excess := result.whole.excess) is not None
    ]


def _rise(verdict: Verdict) -> Finding | None:
    """None for an outcome that could not be tested, as when it has no cases."""
    return None if verdict.reason == "not_tested" else verdict.finding


def first_page(
    results: Sequence[OutcomeResult], rows: Sequence[Row], compared: str, disease: str | None
) -> list[Block]:
    """What was compared, both answers in one sentence, and what undermines any evidence."""
    surroundings = results[0].counts.surroundings
    source = surroundings.phrase if len(surroundings.sources) == 1 else f"the {surroundings.phrase}"
    by_name = {result.outcome.name: result for result in results}
    cautions: dict[str, list[str]] = {}
    for row in rows:
        answers = lead.answers(by_name[row.outcome], disease)
        if not row.ratio:  # a hidden row's cautions must not tell of an excess that is withheld
            answers = replace(answers, remarks=(), excess=answers.excess if row.finding else None)
        if "evidence" in (row.finding, row.rise):
            for sentence in answers.cautions:
                cautions.setdefault(sentence, []).append(row.outcome)
    return [
        Text(compared),
        Text(_sentence(rows, disease, source), role="finding"),
        *(Text(f"{series(names)}: {each}", role="caution") for each, names in cautions.items()),
        *(Text(each, role="caution") for each in sirtable.untested(rows)),
        wording.CAVEAT,
    ]


def _sentence(rows: Sequence[Row], disease: str | None, source: str) -> str:
    rising = [row.outcome for row in rows if row.rise == "evidence"]
    doubtful = [row.outcome for row in rows if row.rise == "inconclusive"]
    rise = f"no clear sign that the risk of any rises towards {source}"
    if all(row.rise is None for row in rows):
        rise = f"no result to give on whether risk rises towards {source}"
    elif rising:
        rise = f"evidence that risk rises towards {source} for {series(rising)}"
    elif doubtful:
        rise = f"only an inconclusive sign that risk rises towards {source}, for {series(doubtful)}"
    if all(row.finding is None for row in rows):
        return f"Among the {len(rows)} outcomes, there is {rise}."
    return f"{sirtable.sentence(rows, disease).removesuffix('.')}; there is {rise}."


def glance(rows: Sequence[Row], note: str = "") -> list[Block]:
    """The table and its forest plot."""
    return sirtable.glance(rows, f"{sirtable.by_chance(len(rows))} {note}")


def sections(results: Sequence[OutcomeResult], disease: str | None) -> list[Section]:
    """Each outcome's own answers and tests. Only those that stand out most have figures."""
    ranked = sorted(results, key=_weakness)[:_MOST_IN_FULL]
    in_full = [result.outcome.name for result in ranked]
    opening = (
        f"Each outcome has its own bands and tests. Those that stand out most ({series(in_full)}) "
        "also have their figures and fitted curves. results.json has every number of every outcome."
    )
    parts = [*case_section(results[0]), Section("Each outcome", [Text(opening)], is_appendix=True)]
    for result in results:
        said = flatten(lead.finding(result, disease, several=True))
        blocks: list[Block] = [Text(" ".join(each.text for each in said if isinstance(each, Text)))]
        if result.outcome.name in in_full:
            blocks += prose.in_full(result)
        else:
            sources = overview(result) if result.pooled else []
            blocks += [each for each in sources if not isinstance(each, Chart)]
            blocks += prose.in_brief(result.whole)
        parts.append(Section(result.outcome.name, flatten(blocks), folded=True, is_appendix=True))
    return parts


def _weakness(result: OutcomeResult) -> tuple[bool, float]:
    whole = result.whole
    p_values = [1.0, whole.p, whole.excess.p if whole.excess else 1.0]
    return whole.finding != "evidence", min(each for each in p_values if each >= 0)


def public(results: Sequence[OutcomeResult], preamble: Preamble, min_count: int) -> Findings:
    """The public findings. Of the cases, they know only the rows that pass the audit."""
    counts = replace(results[0].counts, outcomes=[result.outcome for result in results])
    region = counts.surroundings.reach_of_all(counts.areas.centres).rows
    rows = publictable.public_rows(cells(results), counts, [region], min_count)
    findings = Findings(
        title="",
        question=preamble.question,
        lead=first_page(results, rows, preamble.compared, preamble.disease),
        glance=glance(rows, sirtable.hidden_note(rows, min_count)),
        numbers={},
        sections=[
            Section("How to read the table", [Text(each) for each in sirtable.GUIDE]),
            *sirtable.sections(rows),
            Section("What is published", [Text(publictable.TERMS)]),
        ],
        layers=[],
        methods=preamble.methods,
        files=publictable.table_file(rows),
    )
    if preamble.geography is None:
        return findings
    ground, layers, _ = public_map(PublicRecord((), ()), preamble.geography)
    return replace(findings, ground=ground, layers=layers)
