"""The report: one HTML file with everything in it."""

from typing import Any

import jinja2

from geosource._version import __version__
from geosource.outputs import pictures
from geosource.outputs.findings import (
    Banded,
    Block,
    Findings,
    Listing,
    Text,
    flatten,
    lead_sentences,
)

_PAGES = jinja2.Environment(
    loader=jinja2.PackageLoader("geosource.outputs", "assets"),
    autoescape=True,
    trim_blocks=True,
    lstrip_blocks=True,
    undefined=jinja2.StrictUndefined,
)


def render_report(findings: Findings, *, link_map: bool = False) -> str:
    """The report's HTML."""
    sections = [
        {
            "title": section.title,
            "folded": section.folded,
            "blocks": [_view(block, findings) for block in flatten(section.blocks)],
        }
        for section in findings.sections
        if section.blocks
    ]
    return _PAGES.get_template("report.html").render(
        findings=findings,
        lead=lead_sentences(findings),
        sections=sections,
        link_map=link_map,
        version=__version__,
    )


def _view(block: Block, findings: Findings) -> dict[str, Any]:
    if isinstance(block, Text):
        return {"kind": "text", "text": block.text}
    if isinstance(block, Listing):
        keys = block.frame.copy()
        if block.sort_keys is not None:
            keys[list(block.sort_keys)] = block.sort_keys.to_numpy()
        return {
            "kind": "table",
            "caption": block.caption,
            "columns": list(block.frame.columns),
            "rows": [list(zip(*pair)) for pair in zip(block.frame.to_numpy(), keys.to_numpy())],
            "sortable": block.sort_keys is not None,
        }
    assert not isinstance(block, Banded)
    image = pictures.data_uri(pictures.figure_of(block, findings))
    return {"kind": "figure", "caption": block.caption, "image": image}
