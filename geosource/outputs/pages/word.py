"""The report as a Word file, with Word's own headings, tables, captions and list of contents."""

import io
import zipfile
from collections import Counter
from pathlib import Path

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.shared import Inches
from docx.text.paragraph import Paragraph
from PIL import Image

from geosource._version import __version__
from geosource.outputs.findings import Chart, Listing, MapView, Text
from geosource.outputs.pages import wordxml
from geosource.outputs.pages.notes import Passage
from geosource.outputs.pages.outline import Outline, Part, Shown, holds_words, outline_of
from geosource.outputs.pages.pictures import Gallery
from geosource.outputs.pages.wordxml import legal

_LETTER_COUNTRIES = ("US", "CA", "MX", "PR", "CL", "CO", "VE", "PH")
_TEXT_WIDTH = 6.7  # inches, which fit A4 and Letter alike
_PICTURE = (5.6, 8.0)
_PICTURE_GAP = 0.3  # LibreOffice pads each picture


def write_word(gallery: Gallery, path: Path) -> None:
    """Write the report. The same findings always give the same bytes."""
    writer = _Writer(gallery)
    outline = outline_of(gallery)
    writer.first_page(outline)
    writer.contents(outline)
    for number, part in enumerate(outline.parts):
        writer.part(part, number)
    buffer = io.BytesIO()
    writer.document.save(buffer)
    with zipfile.ZipFile(buffer) as dated, zipfile.ZipFile(path, "w") as undated:
        for name in dated.namelist():
            undated.writestr(zipfile.ZipInfo(name), dated.read(name), zipfile.ZIP_DEFLATED)


def _uses_letter_paper(gallery: Gallery) -> bool:
    """Whether the study lies where paper is Letter, not A4."""
    if gallery.findings.ground is None or gallery.scene.is_blank:
        return False
    countries = [town.country for town in gallery.scene.towns if town.country]
    return bool(countries) and countries[0] in _LETTER_COUNTRIES


def _front_picture_height(outline: Outline) -> float:
    """The inches that a Letter page's words and tables leave for each picture, within reason."""
    lead = outline.lead
    letters = sum(len(text) for role in lead if role != "detail" for text in lead[role])
    rows = sum(len(table.frame) + 2 for table in outline.tables)
    left = 6.7 - letters / 570 - 0.19 * rows
    return min(max(left / len(outline.pictures), 2.3), 4.2)


class _Writer:
    def __init__(self, gallery: Gallery) -> None:
        self.gallery = gallery
        self.findings = gallery.findings
        self.document = docx.Document()
        self.numbers: Counter[str] = Counter()
        wordxml.set_styles(self.document)
        wordxml.set_paper(self.document, _uses_letter_paper(gallery), _TEXT_WIDTH)
        wordxml.set_properties(self.document, self.findings.title, self.findings.letterhead.author)

    def say(self, text: str, style: str | None = None) -> Paragraph:
        return self.document.add_paragraph(legal(text), style)

    def first_page(self, outline: Outline) -> None:
        findings = self.findings
        lead = outline.lead
        self._margins(outline.audience)
        self.say(findings.title, "Title")
        if findings.letterhead.author:
            self.say(findings.letterhead.author, "Subtitle")
        for alert in findings.alerts:
            self.say(alert, "Finding")
        self.say(findings.question or "The finding", "Heading 1")
        for sentence in lead["finding"]:
            self.say(sentence, "Finding")
        for sentences in (lead["caution"], lead[""]):
            if sentences:
                self.say(" ".join(sentences))
        if outline.is_led_by_table:
            for table in outline.tables:
                self._table(table)
            self._side_by_side(outline)
        else:
            for picture in outline.pictures:
                self._figure(picture, (_PICTURE[0], _front_picture_height(outline)))
            if outline.tables:
                self.say("Observed against expected", "Heading 2")
            for table in outline.tables:
                self._table(table)
        limits = list(lead["limit"])
        if findings.warnings:
            limits.append("Read the warnings under “Data checks” before relying on this.")
        if limits:
            self.say("Limits", "Heading 2")
            self.say(" ".join(limits))

    def _side_by_side(self, outline: Outline) -> None:
        """The first page's pictures in one row, with their captions under them."""
        row = self.say("", "Figure")
        width = min(_TEXT_WIDTH / len(outline.pictures) - _PICTURE_GAP, _PICTURE[0])
        lines = sum(len(table.frame) + 2 for table in outline.tables)
        height = min(max(6.9 - 0.19 * lines, 2.6), 3.4)  # inches that the tables leave
        for picture in outline.pictures:
            _add_picture(row, self.gallery.png(picture), (width, height), picture.caption)
        for picture in outline.pictures:
            self._caption("Figure", picture.caption).paragraph_format.space_after = Inches(0)

    def _passage(self, passage: Passage) -> None:
        paragraph = self.say(f"{passage.marker}\t" if passage.depth else "")
        if passage.depth:
            paragraph.paragraph_format.left_indent = Inches(0.25 * passage.depth)
            paragraph.paragraph_format.first_line_indent = Inches(-0.25)
        for span in passage.spans:
            run = paragraph.add_run(legal(span.text), "Strong" if span.is_strong else None)
            run.italic = span.is_stressed or None

    def _margins(self, audience: str) -> None:
        """The logo at the head of every page; at its foot, whom it is for, and its number."""
        section = self.document.sections[0]
        letterhead = self.findings.letterhead
        if letterhead.logo:
            head = section.header.paragraphs[0]
            head.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _add_picture(head, letterhead.logo, (2.0, 0.4), f"Logo {letterhead.author}".strip())
        foot = section.footer.paragraphs[0]
        foot.add_run(f"{audience} Made with geosource {__version__}. Page ")
        wordxml.add_field(foot, "PAGE", "1")

    def contents(self, outline: Outline) -> None:
        self.say("Contents", "TOC Heading").paragraph_format.page_break_before = True
        entries = [self.say("", "toc 1") for _ in outline.contents]
        if entries:
            wordxml.fill_contents(entries, [(part.title, part.anchor) for part in outline.contents])

    def part(self, part: Part, number: int) -> None:
        heading = self.say(part.title, "Heading 2" if part.folded else "Heading 1")
        wordxml.bookmark(heading, part.anchor, number)
        for block in part.blocks:
            self._block(block)
        for stressed, sentence in part.bullets:
            bullet = self.say("", "List Bullet")
            if stressed:
                bullet.add_run(f"{stressed} ", "Strong")
            bullet.add_run(legal(sentence))

    def _block(self, block: Shown) -> None:
        if isinstance(block, Text):
            self.say(block.text)
        elif isinstance(block, Passage):
            self._passage(block)
        elif isinstance(block, Listing):
            self._table(block)
        else:
            self._figure(block, _PICTURE)

    def _caption(self, kind: str, text: str) -> Paragraph:
        self.numbers[kind] += 1
        caption = self.say(f"{kind} ", "Caption")
        wordxml.add_field(caption, f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]))
        caption.add_run(legal(f". {text}"))
        return caption

    def _figure(self, block: Chart | MapView, room: tuple[float, float]) -> None:
        _add_picture(self.say("", "Figure"), self.gallery.png(block), room, block.caption)
        self._caption("Figure", block.caption)

    def _table(self, block: Listing) -> None:
        caption = self._caption("Table", block.caption).paragraph_format
        caption.keep_with_next = True
        caption.space_after = Inches(0.03)
        rows = [list(block.frame.columns), *block.frame.to_numpy().tolist()]
        is_words = [holds_words(column) for column in block.frame.to_numpy().T]
        wordxml.add_table(
            self.document, [list(map(str, row)) for row in rows], _TEXT_WIDTH, is_words
        )
        self.say("", "After Table")


def _add_picture(paragraph: Paragraph, png: bytes, room: tuple[float, float], text: str) -> None:
    """A picture as large as fits `room` inches, with text for those who cannot see it."""
    width, height = Image.open(io.BytesIO(png)).size
    scale = min(room[0] / width, room[1] / height)
    picture = paragraph.add_run().add_picture(io.BytesIO(png), Inches(width * scale))
    picture._inline.docPr.set("descr", legal(text))
