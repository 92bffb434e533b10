"""The author's own notes, from Markdown. They stay text: nothing in them is run, fetched or linked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from geosource.errors import InputError

if TYPE_CHECKING:
    from markdown_it.token import Token

_MOST_BYTES = 200_000


@dataclass(frozen=True)
class Span:
    """Some text of one weight and slant."""

    text: str
    is_strong: bool = False
    is_stressed: bool = False


@dataclass(frozen=True)
class Passage:
    """A heading, a paragraph, or an item of a list."""

    kind: Literal["heading", "paragraph", "item"]
    spans: tuple[Span, ...]
    marker: str = ""  # an item's bullet or number
    depth: int = 0  # how many lists it is in

    @property
    def text(self) -> str:
        """The words alone."""
        return "".join(span.text for span in self.spans)


def read_notes(path: Path) -> tuple[Passage, ...]:
    """The passages of a Markdown or plain text file."""
    from markdown_it import MarkdownIt

    if not path.is_file() or path.stat().st_size > _MOST_BYTES:
        raise InputError(f"--notes: {path.name} is not a text file of under 200 kB. Give one.")
    data = path.read_bytes()
    try:
        text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    if "\0" in text or not text.strip():
        raise InputError(
            f"--notes: {path.name} holds no plain text. Save the notes as Markdown or as a .txt file."
        )
    return tuple(_passages(MarkdownIt("commonmark", {"html": False}).parse(text)))


def _passages(tokens: Sequence["Token"]) -> Iterator[Passage]:
    lists: list[int | None] = []  # the next number of each open list; None for bullets
    marker = ""
    for before, token in zip([None, *tokens], tokens):
        if token.type in ("bullet_list_open", "ordered_list_open"):
            lists.append(int(token.attrs.get("start", 1)) if token.tag == "ol" else None)
        elif token.type in ("bullet_list_close", "ordered_list_close"):
            lists.pop()
        elif token.type == "list_item_open":
            number = lists[-1]
            marker = "•" if number is None else f"{number}."
            lists[-1] = None if number is None else number + 1
        elif token.type in ("fence", "code_block"):
            yield Passage("paragraph", (Span(token.content.rstrip()),))
        elif token.type == "inline" and before is not None and before.type == "heading_open":
            yield Passage("heading", tuple(_spans(token)))
        elif token.type == "inline":
            yield Passage(
                "item" if lists else "paragraph", tuple(_spans(token)), marker, len(lists)
            )
            marker = ""


def _spans(inline: "Token") -> Iterator[Span]:
    """A link is its words and then its address, and a picture is its description."""
    depth = {"strong": 0, "em": 0}
    address = ""
    is_table = inline.content.startswith("|")
    for token in inline.children or ():
        text = {"softbreak": "\n" if is_table else " ", "hardbreak": "\n"}.get(
            token.type, token.content
        )
        if token.tag in depth:
            depth[token.tag] += token.nesting
        elif token.type == "link_open" and token.markup != "autolink":
            address = f" ({str(token.attrs['href']).removeprefix('mailto:')})"
        elif token.type == "link_close":
            text = address
            address = ""
        if text:
            yield Span(text, is_strong=depth["strong"] > 0, is_stressed=depth["em"] > 0)
