"""How layers are outlined and what legends list, for the report, the web map and QGIS alike."""

from dataclasses import dataclass

import numpy as np

from geosource.outputs.maps.layers import Theme

NO_VALUE = "#ffffff"
MOST_SOURCE_NAMES = 25  # past this, names would hide the map
SEE_THROUGH = 0.7  # the opacity of colours that lie over a basemap


@dataclass(frozen=True)
class Stroke:
    """An outline, and any colour that always lies inside it."""

    colour: str
    width: float  # points
    is_dashed: bool = False
    fill: str = ""


STROKES = {  # by the layer's role
    "areas": Stroke("#8c8c8c", 0.4),
    "left_out": Stroke("#8c8c8c", 0.4, fill="#c9c9c9"),
    "backdrop": Stroke("#7d7460", 0.6),
    "zones": Stroke("#111111", 1.8),
    "rings": Stroke("#444444", 0.7, is_dashed=True),
    "sources": Stroke("#111111", 1.8),
    "people": Stroke("#555555", 0.2),
}
CONTOUR = Stroke("#3f1d78", 1.4)
CONTOUR_LABEL = "Fitted relative risk"


@dataclass(frozen=True)
class Key:
    """One entry of a legend."""

    number: int  # its class, as `Scale.classify` counts them
    colour: str
    label: str


def legend_of(theme: Theme, values: np.ndarray | None = None) -> list[Key]:
    """A theme's classes from the highest down, and last one for any of `values` that is missing."""
    if theme.scale is None:
        return []
    pairs = zip(theme.scale.colours, theme.scale.labels)
    keys = [Key(number, colour, label) for number, (colour, label) in enumerate(pairs)]
    keys.reverse()
    if values is not None and np.isnan(np.asarray(values, float)).any():
        keys.append(Key(len(keys), NO_VALUE, theme.blank))
    return keys


def fills_of(theme: Theme, values: np.ndarray) -> np.ndarray:
    """The colour of each value."""
    if theme.scale is None:
        return np.full(len(values), NO_VALUE)
    return np.array([*theme.scale.colours, NO_VALUE])[theme.scale.classify(values)]
