"""The surfaces of a dbm study."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from geosource.describe import observed
from geosource.engines.dbm import RiskMap
from geosource.engines.records import LEVEL
from geosource.options.methods import Mapping
from geosource.outputs.findings import Basis, Layer, Mask, Standing, Surface, Theme
from geosource.outputs.maps import scales
from geosource.studies.dbm.analysis import Answer, Canvas

_CLASSES = (
    "lowest 0.5%",
    "lowest 2.5%",
    "lowest 10%",
    "usual",
    "highest 10%",
    "highest 2.5%",
    "highest 0.5%",
)


def surface(found: Answer, mapping: Mapping, boundaries: Sequence[Layer]) -> Surface:
    """The score, its p-values, the ratio, the other weightings' scores, and the zones to open on."""
    main = found.main
    canvas = found.canvas
    basis = found.basis
    standing: Standing = "" if found.peak["p"] <= LEVEL else "unsupported"
    ranks = (
        f"A {mapping.comparison} of shares, not a relative risk. Classes rank it among maps with no "
        "true excess. Outside the significant zones, the pattern may be chance."
    )
    pointwise = "One place in twenty is below 0.05 by chance."
    zoned = "Coloured only where chance would rarely give such a score anywhere on the map."

    def score(name: str, title: str, risk: RiskMap, rests_on: Basis, standing: Standing) -> Theme:
        scale = scales.diverging(risk.cut_offs.tolist(), _CLASSES)
        return Theme(name, title, scale, ranks, rests_on, standing)

    scheme = f", {found.scheme} weights" if found.scheme else ""
    share = "Cases' share over the share expected"
    zones = "Where cases lived more than expected"
    bands = [
        (score("score", f"Score{scheme}", main, basis, standing), main.score),
        (
            Theme("p_pointwise", "Pointwise p-value", scales.P_VALUE, pointwise, None, "untested"),
            main.p_pointwise,
        ),
        (
            Theme("p_map", "p-value allowing for the whole map", scales.P_VALUE, "", basis),
            main.p_map,
        ),
        (
            Theme("ratio", share, scales.RELATIVE_RISK, "Not a relative risk.", None, "untested"),
            found.ratio,
        ),
    ]
    for name, risk in found.others.items():
        theme = score(f"score_{name}", f"Score, {name} weights", risk, None, "untested")
        bands.append((theme, risk.score))
    significant = Theme("significant", zones, scales.FOUND, zoned, basis, "supported", stored=False)
    bands.append((significant, main.p_map <= LEVEL))
    values = np.array([canvas.spread(each) for _, each in bands])
    return Surface(
        canvas.grid,
        tuple(theme for theme, _ in bands),
        partial(_look_up, canvas, values[:-1]),
        np.array([canvas.region.bounds]),
        partial(_look_up, canvas, values),
        mask=_mask(found, mapping, boundaries),
    )


def _mask(found: Answer, mapping: Mapping, boundaries: Sequence[Layer]) -> Mask | None:
    """The boundaries; or the user's region, which the cells fill already; or where people lived."""
    land = observed.polygons_of(boundaries, found.canvas.ground)
    if len(land) == 0 and mapping.region is not None:
        return None
    return observed.homes_mask(
        found.inhabited, float(np.ptp(found.inhabited, axis=0).max()) / 2, land
    )


def _look_up(canvas: Canvas, values: np.ndarray, xy: np.ndarray) -> np.ndarray:
    return values[:, canvas.grid.position(canvas.ground.xy_from_plane(xy, canvas.grid.crs))]
