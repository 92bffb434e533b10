"""The order of a report, which the web page and the Word file share."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from geosource.outputs.findings import (
    Block,
    Chart,
    Findings,
    Listing,
    MapView,
    Text,
    flatten,
    lead_by_role,
)
from geosource.outputs.pages.notes import Passage
from geosource.outputs.pages.pictures import Gallery

Shown = Text | Listing | Chart | MapView | Passage
_RELEASE_RISK = (
    "the p-value, fitted curve, Bayes factor or distance-based map, where they pass the checks of "
    "small counts. Those depend most on the few cases nearest the source, so somebody with the "
    "census may work out from them how many cases one village had, even if that is 1 to 5."
)


@dataclass(frozen=True)
class Part:
    """A section of the report. A folded one belongs under the last that is not."""

    title: str
    blocks: Sequence[Shown] = ()
    bullets: Sequence[tuple[str, str]] = ()  # a word to stress, if any, and the sentence
    folded: bool = False
    anchor: str = ""


@dataclass(frozen=True)
class Outline:
    """A first page that stands alone, and the parts that follow it."""

    audience: str
    lead: dict[str, list[str]]  # sentences by role
    pictures: Sequence[Chart | MapView]
    tables: Sequence[Listing]
    parts: Sequence[Part] = field(default_factory=list)
    is_led_by_table: bool = False  # whether the tables come first, with the pictures side by side

    @property
    def contents(self) -> list[Part]:
        """The parts that the list of contents names."""
        return [part for part in self.parts if not part.folded]


def holds_words(cells: Iterable[object]) -> bool:
    """Whether a table's column is of words, which are set to the left, and not of numbers."""
    starts = [str(cell)[:1] for cell in cells if str(cell) not in ("", "n/a", "hidden")]
    return bool(starts) and all(map(str.isalpha, starts))


def _shown(blocks: Sequence[Block]) -> list[Shown]:
    return [block for block in flatten(blocks) if isinstance(block, Shown)]


def outline_of(gallery: Gallery) -> Outline:
    """Arrange some findings."""
    findings = gallery.findings
    lead = lead_by_role(findings)
    glance = _shown(findings.glance)
    charts = [each for each in glance if isinstance(each, Chart)]
    is_led_by_table = bool(charts) and isinstance(glance[0], Listing)
    maps = opening_map(gallery)
    parts = [
        *_notes(findings.letterhead.notes),
        Part("More about the finding", [Text(each) for each in lead["detail"]]),
        *(Part(each.title, _shown(each.blocks), folded=each.folded) for each in findings.sections),
        Part("Data checks", bullets=_checks(findings), anchor="checks"),
        Part("What may be published", _publishing(findings)),
        Part("Methods", bullets=[("", sentence) for sentence in findings.methods]),
    ]
    filled = [part for part in parts if part.blocks or part.bullets]
    return Outline(
        audience=_audience(findings),
        lead=lead,
        pictures=[*charts, *maps] if is_led_by_table else [*maps, *charts],
        tables=[each for each in glance if isinstance(each, Listing)],
        parts=[replace(part, anchor=part.anchor or f"part{n}") for n, part in enumerate(filled, 1)],
        is_led_by_table=is_led_by_table,
    )


def _notes(passages: Sequence[Passage]) -> list[Part]:
    """A part for each heading of the author's notes."""
    parts = [Part("Notes")]
    for passage in passages:
        if passage.kind != "heading":
            parts[-1] = replace(parts[-1], blocks=[*parts[-1].blocks, passage])
        elif parts[-1].blocks or len(parts) == 1:
            parts.append(Part(passage.text))
        else:  # two headings in a row
            parts[-1] = Part(f"{parts[-1].title}: {passage.text}")
    return parts


def figures_of(gallery: Gallery) -> Iterator[Chart | MapView]:
    """Every figure of a report. The charts come first, since they need no scene."""
    outline = outline_of(gallery)
    blocks = [*outline.pictures, *(block for part in outline.parts for block in part.blocks)]
    yield from (block for block in blocks if isinstance(block, Chart))
    yield from (block for block in blocks if isinstance(block, MapView))


def opening_map(gallery: Gallery) -> list[MapView]:
    """The map as it opens, if there is one."""
    if gallery.findings.ground is None or gallery.scene.is_blank:
        return []
    theme = gallery.scene.opening
    if theme is None:
        return [MapView("The study region. No risks are drawn.", "")]
    return [MapView(theme.caption, theme.name)]


def _checks(findings: Findings) -> list[tuple[str, str]]:
    warnings = [("Warning.", sentence) for sentence in findings.warnings]
    return warnings + [("", sentence) for sentence in findings.checks]


def _audience(findings: Findings) -> str:
    if findings.is_public:
        return "Public version. Small counts are merged or hidden."
    if findings.release:
        return (
            "Not for release: this may show small counts. With --release, even the folder “public” "
            "may give some away: read “What may be published” first."
        )
    return "Not for release: this may show small counts. Publish the folder “public” instead."


def _publishing(findings: Findings) -> list[Text]:
    """For the analyst: what the public folder holds, and what more would risk."""
    if findings.is_public:
        return []
    if findings.release:
        return [Text(f"You gave --release, so the folder “public” also shows {_RELEASE_RISK}")]
    return [
        Text(
            "All that the folder “public” says of the cases is computed from what it shows: its "
            f"tables, in which no count from 1 to {findings.min_count - 1} is given or can be "
            "worked out; the findings with their reasons; and any noise, coarsely rounded."
        ),
        Text(f"With --release, a study of distance would also show {_RELEASE_RISK}"),
    ]
