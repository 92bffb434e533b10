"""What a study's maps show, worked out once for the web map and the still ones."""

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geosource.outputs.findings import Findings
from geosource.outputs.maps.layers import NO_COUNTS, Layer, Theme, opening_theme
from geosource.space import towns as gazetteer
from geosource.space.ground import Ground
from geosource.space.masks import clipped, covered, merged_boxes
from geosource.space.towns import Town

_NO_NAME = ("", "NA", "N/A", "NULL")
_ROLES = ("left_out", "areas", "backdrop", "zones", "rings", "sources")  # bottom first
_PIXELS_ACROSS = 700  # one source's region
_MOST_PIXELS = 1_500_000
_CONTOURS = (1.5, 4.0, 1.1, 2.0)  # one that would crowd an earlier one is left out
_CROWDED = 0.015  # of the map's width


@dataclass(frozen=True)
class Patch:
    """A surface's values (band, row from the north, column) over a box on the plane."""

    box: np.ndarray
    pixel: float
    values: np.ndarray


@dataclass(frozen=True)
class Drawn:
    """A layer, the rows of it that maps show, and their shapes on the plane."""

    layer: Layer
    rows: gpd.GeoDataFrame
    shapes: np.ndarray

    @property
    def names(self) -> list[str]:
        """What each row is called: the user's own name for it, or else the tooltip's first column."""
        names = pd.Series("", self.rows.index, "string")
        for column in reversed([*self.layer.name_columns, *list(self.layer.tooltip)[:1]]):
            own = self.rows[column].astype("string").fillna("")
            is_blank = own.str.strip().isin(_NO_NAME if column in self.layer.name_columns else [""])
            names = names.where(is_blank, own)
        return list(names)


class Scene:
    """The layers, surfaces and names on the maps of some findings."""

    def __init__(self, findings: Findings) -> None:
        if findings.ground is None:
            raise ValueError("These findings have no map.")
        self.findings = findings
        self.ground: Ground = findings.ground

    @cached_property
    def study_layers(self) -> list[Drawn]:
        """The study's own layers that have something to draw."""
        every = (*self.findings.layers, *self.findings.map_layers)
        drawn = [self._drawn(each) for each in every if each.role in _ROLES and len(each.frame)]
        return [each for each in drawn if len(each.shapes)]

    def _drawn(self, layer: Layer) -> Drawn:
        rows = layer.frame if layer.shown is None else layer.frame.iloc[layer.shown]
        shapes = self.ground.to_plane(np.asarray(rows.geometry.array), self.ground.crs)
        if layer.role == "zones" and self._mask is not None:
            shapes = clipped(shapes, self._mask)
            rows = rows[~shapely.is_empty(shapes)]
            shapes = shapes[~shapely.is_empty(shapes)]
        return Drawn(layer, rows, shapes)

    @cached_property
    def _mask(self) -> shapely.STRtree | None:
        mask = self.findings.surface.mask if self.findings.surface else None
        return None if mask is None else shapely.STRtree(mask.polygons())

    @cached_property
    def layers(self) -> list[Drawn]:
        """The layers that a map shows, bottom first: outlines lie over what is coloured."""
        layers = list(self.study_layers)
        shapes = self._own_shapes
        if shapes is not None and (lines := shapely.get_dimensions(shapes.geometry) > 0).any():
            layer = Layer("basemap", shapes[lines], "backdrop", "Basemap", rests_on=NO_COUNTS)
            layers.append(self._drawn(layer))
        return sorted(
            layers, key=lambda each: (_ROLES.index(each.layer.role), not each.layer.themes)
        )

    @cached_property
    def _own_shapes(self) -> gpd.GeoDataFrame | None:
        """The user's vector basemap, cut to the surroundings."""
        shapes = self.findings.basemap.shapes
        if shapes is None or self.is_blank:
            return None
        wide = shapely.box(*self.surroundings)
        window = self.ground.from_plane(np.array([wide.segmentize(wide.length / 32)]))[0]
        cut = shapes.set_geometry(shapes.clip_by_rect(*window.bounds))
        return cut[~cut.is_empty]

    @property
    def is_blank(self) -> bool:
        """Whether there is nothing to draw."""
        return not self.study_layers and self.findings.surface is None

    @cached_property
    def box(self) -> np.ndarray:
        """What a map opens on, on the plane: the study regions, cut to where there are areas."""
        boxes: dict[str, list[np.ndarray]] = {}
        for each in self.study_layers:
            if each.layer.name != "bands":  # which reach as far as the rings, over land or not
                boxes.setdefault(each.layer.role, []).append(shapely.total_bounds(each.shapes))
        every = [box for group in boxes.values() for box in group]
        surface = [] if self.findings.surface is None else list(self.findings.surface.boxes)
        focus = [_with_context(each.shapes) for each in self.study_layers if each.layer.is_focus]
        if focus:
            focus += boxes.get("sources", [])
        wanted = np.array(boxes.get("rings") or focus or surface or every)
        low = wanted[:, :2].min(axis=0)
        high = wanted[:, 2:].max(axis=0)
        if "areas" in boxes:
            known = np.array([*boxes["areas"], *boxes.get("sources", ())])
            low = np.maximum(low, known[:, :2].min(axis=0))
            high = np.minimum(high, known[:, 2:].max(axis=0))
        side = max((high - low).max(), 1e-3)
        margin = np.maximum(0.04 * side, (0.4 * side - (high - low)) / 2)
        return np.concatenate([low - margin, high + margin])

    @cached_property
    def surroundings(self) -> np.ndarray:
        """The box that names and basemaps cover, so that a wide screen is filled."""
        margin = 0.35 * (self.box[2:] - self.box[:2]).max()
        return self.box + margin * np.array([-1, -1, 1, 1])

    @cached_property
    def towns(self) -> list[Town]:
        """Named places, the most important first: the basemap's own, then the gazetteer's."""
        own = []
        if (shapes := self._own_shapes) is not None:
            points = shapes[shapely.get_dimensions(shapes.geometry) == 0].explode()
            xy = self.ground.xy_to_plane(shapely.get_coordinates(points.geometry), self.ground.crs)
            own = [Town(name, x, y) for name, (x, y) in zip(points["name"], xy.tolist())]
        taken = {town.name for town in own}
        known = gazetteer.towns_in(self.ground, self.surroundings)
        return own + [town for town in known if town.name not in taken]

    @property
    def credit(self) -> str:
        """Who is owed thanks for the names."""
        return gazetteer.CREDIT if any(town.country for town in self.towns) else ""

    @cached_property
    def opening(self) -> Theme | None:
        """The theme that maps open on."""
        return opening_theme(self.findings.themes())

    @cached_property
    def patches(self) -> list[Patch]:
        """The surface where people were studied. Patches never overlap, so no seam shows."""
        surface = self.findings.surface
        if surface is None or not any(band.scale for band in surface.bands):
            return []
        boxes = merged_boxes(surface.boxes)
        pixel = max(
            float(np.sqrt(np.prod(boxes[:, 2:] - boxes[:, :2], axis=1).sum() / _MOST_PIXELS)),
            float((surface.boxes[:, 2:] - surface.boxes[:, :2]).max()) / _PIXELS_ACROSS,
        )
        mask = self._mask
        patches = []
        for west, south, east, north in boxes:
            shape = (int((north - south) // pixel) + 2, int((east - west) // pixel) + 2)
            box = np.array([west, north - shape[0] * pixel, west + shape[1] * pixel, north])
            studied = np.ones(shape, bool)
            if mask is not None:
                polygons = mask.geometries[mask.query(shapely.box(*box))]
                studied = covered(polygons, west, north, pixel, shape)
            row, column = np.nonzero(studied)
            values = np.full((len(surface.bands), *shape), np.nan, np.float32)
            if len(row):
                xy = np.column_stack([west + (column + 0.5) * pixel, north - (row + 0.5) * pixel])
                values[:, studied] = surface.for_pages(xy)
            patches.append(Patch(box, pixel, values))
        return patches

    def band_of(self, theme: Theme) -> int | None:
        """Which band of the patches a theme is, if any."""
        bands = self.findings.surface.bands if self.findings.surface else ()
        return bands.index(theme) if theme in bands else None

    @cached_property
    def contours(self) -> list[tuple[float, np.ndarray]]:
        """Levels of the supported fitted risk, with their lines, to lie over what was observed."""
        import contourpy

        supported = [each for each in self.findings.themes() if each.standing == "supported"]
        if not supported or supported[0] == self.opening:
            return []
        if (band := self.band_of(supported[0])) is None:
            return []
        found: dict[float, list[shapely.Geometry]] = {}
        for patch in self.patches:
            rows, columns = patch.values.shape[1:]
            generator = contourpy.contour_generator(
                patch.box[0] + (np.arange(columns) + 0.5) * patch.pixel,
                patch.box[3] - (np.arange(rows) + 0.5) * patch.pixel,
                np.ma.masked_invalid(patch.values[band]),
                line_type="Separate",
            )
            for level in _CONTOURS:
                for line in generator.lines(level):
                    simple = shapely.linestrings(line).simplify(patch.pixel / 3)
                    if simple.length > 8 * patch.pixel:
                        found.setdefault(level, []).append(simple)
        gap = _CROWDED * (self.box[2:] - self.box[:2]).max()
        kept = dict[float, np.ndarray]()
        for level in (each for each in _CONTOURS if each in found):
            lines = np.array(found[level])
            if not any(_crowds(lines, each, gap) for each in kept.values()):
                kept[level] = lines
        return sorted(kept.items(), key=lambda pair: pair[0])


def _with_context(shapes: np.ndarray) -> np.ndarray:
    """The box round some shapes, with enough round it to compare them with."""
    box = shapely.total_bounds(shapes)
    return np.asarray(box + 0.75 * (box[2:] - box[:2]).max() * np.array([-1, -1, 1, 1]))


def _crowds(lines: np.ndarray, others: np.ndarray, gap: float) -> bool:
    """Whether every one of some lines comes close to one of the others."""
    close = shapely.STRtree(others).query(lines, "dwithin", gap)[0]
    return len(np.unique(close)) == len(lines)


def label_spot(line: shapely.Geometry, rank: int) -> np.ndarray:
    """Where a contour's label goes: to the south or west, clear of names and of the next level's."""
    xy = shapely.get_coordinates(line)
    turn = np.radians(40 * rank)
    return np.asarray(xy[(xy @ [np.sin(turn), np.cos(turn)]).argmin()])
