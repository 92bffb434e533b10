"""The surfaces of a dbm study."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from geosource.describe import observed
from geosource.engines.dbm import RiskMap
from geosource.engines.records import LEVEL
from geosource.options.methods import Mapping
from geosource.outputs.findings import Basis
from geosource.outputs.maps import scales
from geosource.outputs.maps.layers import Layer, Mask, Standing, Surface, Theme
from geosource.studies.dbm.analysis import Analysis
from geosource.studies.dbm.region import StudyRegion
from geosource.studies.dbm.report.finding import counts_revealed

_CLASSES = (
    "lowest 0.5%",
    "lowest 2.5%",
    "lowest 10%",
    "usual",
    "highest 10%",
    "highest 2.5%",
    "highest 0.5%",
)
_ZONES = "Where cases lived more than expected"
_ZONES_NOTE = "Coloured only where chance would rarely give such a score anywhere on the map."
# The raster stores no zones, so a GIS colours the p-values that make them.
_SIGNIFICANT_CELLS = Theme(
    "p_map",
    _ZONES,
    scales.Scale((LEVEL * (1 + 1e-6),), scales.FOUND.colours[::-1], scales.FOUND.names[::-1]),
    _ZONES_NOTE,
    standing="supported",
)


def surface(mapping: Mapping, analysis: Analysis, boundaries: Sequence[Layer]) -> Surface:
    """The score, its p-values, the ratio, the other weightings' scores, and the zones to open on."""
    region = analysis.inputs.region
    bands = _bands(mapping, analysis)
    values = np.array([region.on_grid(by_cell) for _, by_cell in bands])
    return Surface(
        grid=region.grid,
        bands=tuple(theme for theme, _ in bands),
        values=partial(_look_up, region, values[:-1]),
        boxes=np.array([region.outline.bounds]),
        page_values=partial(_look_up, region, values),
        mask=_mask(mapping, analysis, boundaries),
        styled=_SIGNIFICANT_CELLS,
    )


def _bands(mapping: Mapping, analysis: Analysis) -> list[tuple[Theme, np.ndarray]]:
    """Each band's theme, and its values by cell. The last band is for the pages alone."""
    risk_map = analysis.risk_map
    basis = counts_revealed(mapping, analysis)
    scheme = analysis.inputs.scheme
    title = f"Score, {scheme} weights" if scheme else "Score"
    standing: Standing = "" if analysis.peak.p <= LEVEL else "unsupported"
    score = _score_theme("score", title, mapping, risk_map, basis, standing)
    pointwise = Theme(
        "p_pointwise",
        "Pointwise p-value",
        scales.P_VALUE,
        note="One place in twenty is below 0.05 by chance.",
        standing="untested",
    )
    whole_map = Theme("p_map", "p-value allowing for the whole map", scales.P_VALUE, rests_on=basis)
    ratio = Theme(
        "ratio",
        "Cases' share over the share expected",
        scales.RELATIVE_RISK,
        note="Not a relative risk.",
        standing="untested",
    )
    significant = Theme(
        "significant",
        _ZONES,
        scales.FOUND,
        note=_ZONES_NOTE,
        rests_on=basis,
        standing="supported",
        stored=False,
    )
    bands = [
        (score, risk_map.score),
        (pointwise, risk_map.p_pointwise),
        (whole_map, risk_map.p_map),
        (ratio, analysis.ratio),
    ]
    for name, other in analysis.other_maps.items():
        title = f"Score, {name} weights"
        theme = _score_theme(f"score_{name}", title, mapping, other, None, "untested")
        bands.append((theme, other.score))
    bands.append((significant, risk_map.p_map <= LEVEL))
    return bands


def _score_theme(
    name: str, title: str, mapping: Mapping, risk_map: RiskMap, rests_on: Basis, standing: Standing
) -> Theme:
    note = (
        f"A {mapping.comparison} of shares, not a relative risk. Classes rank it among maps with no "
        "true excess. Outside the significant zones, the pattern may be chance."
    )
    scale = scales.diverging(risk_map.cut_offs.tolist(), _CLASSES)
    return Theme(name, title, scale, note, rests_on, standing)


def _mask(mapping: Mapping, analysis: Analysis, boundaries: Sequence[Layer]) -> Mask | None:
    """The boundaries; or the user's region, which the cells fill already; or where people lived."""
    land = observed.polygons_of(boundaries, analysis.inputs.region.ground)
    if len(land) == 0 and mapping.region is not None:
        return None
    inhabited = analysis.inputs.inhabited
    return observed.homes_mask(inhabited, float(np.ptp(inhabited, axis=0).max()) / 2, land)


def _look_up(region: StudyRegion, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return values[:, region.grid.position(region.ground.xy_from_plane(xy, region.grid.crs))]
