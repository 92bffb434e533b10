"""The report: one HTML file with everything in it."""

from collections import Counter
from typing import Any

from geosource._version import __version__
from geosource.outputs.findings import Findings, Listing, Text
from geosource.outputs.pages.figures import named_figures
from geosource.outputs.pages.notes import Passage
from geosource.outputs.pages.outline import Shown, holds_words, outline_of
from geosource.outputs.pages.pictures import Gallery, data_uri
from geosource.outputs.templates import TEMPLATES, asset


def render_report(
    findings: Findings, *, link_map: bool = False, gallery: Gallery | None = None
) -> str:
    """The report's HTML. Give a gallery of these findings to share its figures."""
    gallery = gallery or Gallery(findings)
    outline = outline_of(gallery)
    logo = findings.letterhead.logo
    names = {id(block): name for name, block in named_figures(outline).items()}
    numbers: Counter[str] = Counter()

    def view(block: Shown) -> dict[str, Any]:
        if isinstance(block, Text):
            return {"kind": "text", "text": block.text}
        if isinstance(block, Passage):
            return {"kind": "passage", "passage": block}
        kind = "Table" if isinstance(block, Listing) else "Figure"
        numbers[kind] += 1
        named = {"kind": kind, "label": f"{kind} {numbers[kind]}", "caption": block.caption}
        if isinstance(block, Listing):
            return named | _table(block)
        return named | {"image": data_uri(gallery.png(block)), "name": names[id(block)]}

    return TEMPLATES.get_template("report.html").render(
        findings=findings,
        outline=outline,
        view=view,
        logo=logo and data_uri(logo),
        style=asset("report.css"),
        link_map=link_map,
        version=__version__,
    )


def _table(block: Listing) -> dict[str, Any]:
    keys = block.frame.copy()
    if block.sort_keys is not None:
        keys[list(block.sort_keys)] = block.sort_keys.to_numpy()
    return {
        "columns": list(block.frame.columns),
        "is_words": [holds_words(column) for column in block.frame.to_numpy().T],
        "rows": [list(zip(*pair)) for pair in zip(block.frame.to_numpy(), keys.to_numpy())],
        "sortable": block.sort_keys is not None,
    }
