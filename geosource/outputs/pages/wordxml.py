"""What a Word file needs and python-docx has no call for: styles, fields, bookmarks, ruled tables."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.text.paragraph import Paragraph

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_INK = "1C2430"
_GREY = "4B5666"
_STYLES = {  # size, bold, colour, and the space before and after, in points
    "Normal": (10, False, _INK, 0, 5),
    "Title": (18, True, _INK, 0, 3),
    "Subtitle": (10.5, False, _GREY, 0, 0),
    "Heading 1": (12.5, True, _INK, 10, 4),
    "Heading 2": (10.5, True, _INK, 5, 2),
    "TOC Heading": (12.5, True, _INK, 0, 4),
    "toc 1": (10, False, _INK, 0, 2),
    "Finding": (11.5, True, "1A4F8A", 0, 4),
    "Figure": (10, False, _INK, 2, 0),
    "Caption": (8.5, False, _GREY, 2, 6),
    "Table Text": (8.5, False, _INK, 1, 1),
    "Table Number": (8.5, False, _INK, 1, 1),
    "Wide Table Text": (7, False, _INK, 1, 1),
    "Wide Table Number": (7, False, _INK, 1, 1),
    "After Table": (3, False, _INK, 0, 0),
    "Footer": (7.5, False, _GREY, 0, 0),
}
_ROWS_KEPT_TOGETHER = 20
_LETTERS_ACROSS = 90  # in a table of the usual type
_CELL_MARGIN = 50  # twentieths of a point


def legal(text: str) -> str:
    """Text without the control characters that XML cannot hold."""
    return _NOT_XML.sub(" ", text)


def _element(tag: str, *children: Any, **attributes: object) -> Any:
    named = {qn(f"w:{name}"): str(value) for name, value in attributes.items()}
    element = OxmlElement(f"w:{tag}", named)
    element.extend(children)
    return element


def set_styles(document: Document) -> None:
    """All formatting is in named styles, so that an agency's template can replace it."""
    styles = document.styles
    for name, (size, bold, colour, before, after) in _STYLES.items():
        if name not in styles:
            added = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name == "toc 1")
            added.base_style = styles["Normal"]
        font = styles[name].font
        spacing = styles[name].paragraph_format
        for themed in styles[name].element.xpath("w:rPr/w:rFonts"):
            themed.getparent().remove(themed)
        font.name = "Arial"
        font.size = Pt(size)
        font.bold = bold
        font.italic = False
        font.color.rgb = RGBColor.from_string(colour)
        spacing.space_before = Pt(before)
        spacing.space_after = Pt(after)
        spacing.line_spacing = 1.0
    styles["Figure"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    styles["Figure"].paragraph_format.keep_with_next = True
    for name in ("Table Number", "Wide Table Number"):
        styles[name].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT


def set_paper(document: Document, letter: bool, text_width: float) -> None:
    """A4 or Letter, with text so many inches wide."""
    section = document.sections[0]
    width, height = (Inches(8.5), Inches(11)) if letter else (Mm(210), Mm(297))
    section.page_width = width
    section.page_height = height
    section.left_margin = section.right_margin = Inches((width.inches - text_width) / 2)
    section.top_margin = Inches(0.8)
    section.bottom_margin = Inches(0.7)
    section.header_distance = section.footer_distance = Inches(0.3)


def set_properties(document: Document, title: str, author: str) -> None:
    """The title and author, and nothing of the library's blank document: no dates, no thumbnail."""
    properties = document.core_properties
    properties._element.clear()
    properties.title = legal(title)[:255]
    properties.author = legal(author)[:255]
    relations = document.part.package.rels
    for key in [key for key, each in relations.items() if each.reltype.endswith("/thumbnail")]:
        del relations[key]
    # Otherwise Word opens the file in "Compatibility Mode".
    for mode in document.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
        mode.set(qn("w:val"), "15")


def _mark(paragraph: Paragraph, kind: str) -> None:
    paragraph._p.append(_element("r", _element("fldChar", fldCharType=kind)))


def _begin_field(paragraph: Paragraph, instruction: str) -> None:
    _mark(paragraph, "begin")
    code = _element("instrText")
    code.text = instruction
    paragraph._p.append(_element("r", code))
    _mark(paragraph, "separate")


def add_field(paragraph: Paragraph, instruction: str, value: str) -> None:
    """A number that Word keeps up to date, with its present value."""
    _begin_field(paragraph, instruction)
    paragraph.add_run(value)
    _mark(paragraph, "end")


def fill_contents(entries: Sequence[Paragraph], links: Sequence[tuple[str, str]]) -> None:
    """A table of contents, from each entry's title and bookmark. Updating it adds page numbers."""
    _begin_field(entries[0], 'TOC \\o "1-1" \\h')
    for entry, (title, anchor) in zip(entries, links):
        entry._p.append(_element("hyperlink", entry.add_run(legal(title))._r, anchor=anchor))
    _mark(entries[-1], "end")


def bookmark(paragraph: Paragraph, name: str, number: int) -> None:
    """Make a paragraph the target of links."""
    paragraph._p.extend(
        [_element("bookmarkStart", id=number, name=name), _element("bookmarkEnd", id=number)]
    )


def add_table(
    document: Document, rows: list[list[str]], width: float, is_words: Sequence[bool]
) -> None:
    """A ruled table, whose first row is its heading on every page."""
    table = document.add_table(len(rows), len(rows[0]))
    table.autofit = False
    rules = [
        _element(side, val="single", sz=4, color="B8C0CC") for side in ("top", "bottom", "insideH")
    ]
    table._tbl.tblPr.find(qn("w:tblLayout")).addprevious(_element("tblBorders", *rules))
    margins = [_element(side, w=_CELL_MARGIN, type="dxa") for side in ("left", "right")]
    table._tbl.tblPr.find(qn("w:tblLayout")).addnext(_element("tblCellMar", *margins))
    is_indented = [index > 0 and each for index, each in enumerate(is_words)]  # clear of numbers
    needed = np.array([_letters_needed(column) for column in zip(*rows)]).T
    words, whole = needed + 2.5 * np.array(is_indented)
    kind = "Wide Table" if whole.sum() > _LETTERS_ACROSS else "Table"
    # No word or number is broken. What room is left goes to keeping cells on one line.
    room = _LETTERS_ACROSS * _STYLES["Table Text"][0] / _STYLES[f"{kind} Text"][0]
    spare = np.clip((room - words.sum()) / max((whole - words).sum(), 1), 0, 1)
    needs = (words + spare * (whole - words)).tolist()
    for column, need in zip(table.columns, needs):
        column.width = Inches(width * need / sum(needs))
    # Styles are set by their ids, since looking one up by name for each cell is slow.
    first, others, strong = (
        document.styles[name].style_id for name in (f"{kind} Text", f"{kind} Number", "Strong")
    )
    for number, (row, texts) in enumerate(zip(table.rows, rows)):
        row._tr.get_or_add_trPr().append(_element("cantSplit"))
        if number == 0:
            row._tr.trPr.append(_element("tblHeader"))
        for index, (cell, text) in enumerate(zip(row.cells, texts)):
            cell.width = Inches(width * needs[index] / sum(needs))
            paragraph = cell.paragraphs[0]
            paragraph._p.style = first if index == 0 or is_words[index] else others
            if is_indented[index]:
                paragraph.paragraph_format.left_indent = Inches(0.1)
            run = paragraph.add_run(legal(text))
            if number == 0:
                run._r.style = strong
            if number < len(rows) - 1 <= _ROWS_KEPT_TOGETHER:
                paragraph.paragraph_format.keep_with_next = True


def _letters_needed(column: Sequence[str]) -> tuple[float, float]:
    """How wide a column must be for its longest word, and for its longest cell."""
    heading, *cells = column
    bold = 1.15 * max(map(len, heading.split()), default=1)
    word = max([bold, *(len(each) for cell in cells for each in cell.split())])
    return 2 + min(word, 30), 2 + min(max([word, *map(len, cells)]), 30)
