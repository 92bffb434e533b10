"""The region of a distance-based map, and the raster cells that cover it."""

from dataclasses import dataclass

import numpy as np
import shapely

from geosource.errors import InputError
from geosource.space.grid import Grid
from geosource.space.ground import Ground
from geosource.space.units import round_number

_MOST_CELLS = 1_000_000


@dataclass(frozen=True)
class StudyRegion:
    """The outline that is mapped, and the cells of a raster whose centres lie in it."""

    ground: Ground
    outline: shapely.Geometry  # on the plane
    grid: Grid
    inside: np.ndarray  # the cells' positions in the grid
    cells: np.ndarray  # their centres on the plane

    @classmethod
    def within(
        cls, outline: shapely.Geometry, ground: Ground, cell_size: float | None
    ) -> "StudyRegion":
        """The region, cut into cells of the size asked for, or about a hundred across."""
        box = np.array([outline.bounds])
        cell_size = cell_size or round_number(np.max(box[0, 2:] - box[0, :2]) / 100)
        grid = Grid.covering(ground, box, cell_size, _MOST_CELLS)
        centres = ground.xy_to_plane(grid.centres(), grid.crs)
        inside = np.flatnonzero(shapely.intersects_xy(outline, centres))
        if len(inside) < 4:
            raise InputError("The region holds fewer than four cells. Give a smaller --cell-size.")
        return cls(ground, outline, grid, inside, centres[inside])

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """A value for each cell, laid over the whole grid. One more NaN stands for places off it."""
        full = np.full(self.grid.width * self.grid.height + 1, np.nan)
        full[self.inside] = values
        return full


def box_round(xy: np.ndarray) -> shapely.Geometry:
    """A box round some places, rounded outwards so that its edges mark nobody's home."""
    low = np.nanmin(xy, axis=0)
    high = np.nanmax(xy, axis=0)
    if (high == low).all():
        raise InputError(
            "Everyone lives at one place, so there is nothing to map. Check the coordinates."
        )
    step = round_number((high - low).max() / 100)
    west, south = (np.ceil(low / step) - 1) * step
    east, north = (np.floor(high / step) + 1) * step
    return shapely.box(west, south, east, north)
