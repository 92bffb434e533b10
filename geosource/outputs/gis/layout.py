"""The print layout of the QGIS project: a title, the finding, the map, its legend, a scale and north."""

import base64
import math
from dataclasses import dataclass

import numpy as np

from geosource.outputs.findings import lead_by_role
from geosource.outputs.gis.styles import render_xml
from geosource.outputs.maps.scene import Scene
from geosource.outputs.maps.upright import upright_view
from geosource.outputs.templates import asset
from geosource.space.crs import metres_per_unit
from geosource.space.units import METRES, round_length, unit_for

_MARGIN = 14.0  # millimetres, as are the other sizes here
_WIDTH = 210 - 2 * _MARGIN
_FOOT = 297 - _MARGIN
_LEGEND_HEIGHT = 47.0
_LEAST_MAP_HEIGHT = 80.0
_MILLIMETRES_PER_POINT = 25.4 / 72
_QGIS_UNITS = {"m": "meters", "ft": "feet"}  # it spells the others as we do


@dataclass
class _Text:
    name: str
    words: str
    points: float
    is_bold: bool = False
    top: float = 0.0

    @property
    def height(self) -> float:
        """With room to spare, since the font differs between computers."""
        size = self.points * _MILLIMETRES_PER_POINT
        letters = len(self.words) + sum(letter > "\u2e7f" for letter in self.words)
        lines = math.ceil(letters * size * (0.62 if self.is_bold else 0.56) / _WIDTH)
        return round(1.25 * size * lines + 1.5, 1)


def layout_xml(scene: Scene, note: str) -> str:
    """The layout. `note` explains the colours that the project opens with."""
    findings = scene.findings
    lead = lead_by_role(findings)
    audience = "Not for release: this may show small counts."
    if any(layer.role == "people" for layer in findings.layers):
        audience = "Not for release: this may show people's homes."
    above = [
        _Text("Title", findings.title, 15, is_bold=True),
        _Text("Alerts", " ".join(findings.alerts), 10, is_bold=True),
        _Text(
            "Finding",
            " ".join(lead["finding"]).replace("(p = ", "(p\xa0=\xa0"),
            11 if len(lead["finding"]) < 3 else 8,
            True,
        ),
        _Text("Cautions", " ".join(lead["caution"]), 9),
    ]
    below = [
        _Text("Note", note, 8),
        _Text("Limits", " ".join(lead["limit"]), 8),
        _Text("Author", " · ".join(filter(None, [findings.letterhead.author, audience])), 8),
    ]
    above = [text for text in above if text.words]
    below = [text for text in below if text.words]
    top = _stack(above, _MARGIN)
    foot = _FOOT - sum(text.height for text in below)
    _stack(below, foot)
    height = max(foot - _LEGEND_HEIGHT - top, _LEAST_MAP_HEIGHT)
    crs, box = upright_view(scene)
    box = _fitted(box, _WIDTH / height)
    arrow = base64.b64encode(asset("north.svg").encode()).decode()
    return render_xml(
        "qgis_layout.xml",
        texts=[*above, *below],
        frame={"left": _MARGIN, "top": top, "width": _WIDTH, "height": height},
        box=(box / metres_per_unit(crs)).tolist(),
        legend_height=_LEGEND_HEIGHT,
        scale=_scale_bar(scene, box[2] - box[0]),
        arrow="" if scene.ground.is_local else arrow,
    )


def _stack(texts: list[_Text], top: float) -> float:
    """Place texts one under another, and return where they end."""
    for text in texts:
        text.top = top
        top += text.height
    return top


def _fitted(box: np.ndarray, aspect: float) -> np.ndarray:
    """A box widened or heightened about its middle, to a frame's shape."""
    across, up = box[2:] - box[:2]
    half = np.array([max(across, up * aspect), max(up, across / aspect)]) / 2
    middle = (box[:2] + box[2:]) / 2
    return np.concatenate([middle - half, middle + half])


def _scale_bar(scene: Scene, width: float) -> dict[str, str | float]:
    """Two round segments. QGIS knows no unit for plain coordinates, so there it is told a divisor."""
    segment = round_length(width / 10)
    unit = unit_for(segment)
    if scene.ground.is_local:
        size = metres_per_unit(scene.ground.working)
        divisor = METRES[unit] / size
        return {"kind": "<unknown>", "unit": unit, "segment": segment / size, "divisor": divisor}
    kind = _QGIS_UNITS.get(unit, unit)
    return {"kind": kind, "unit": unit, "segment": round(segment / METRES[unit], 9), "divisor": 1}
