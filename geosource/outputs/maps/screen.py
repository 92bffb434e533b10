"""Where things lie on a web map."""

import numpy as np
import pyproj
import shapely

from geosource.outputs.maps.scene import Scene
from geosource.space import crs as systems
from geosource.space import seam
from geosource.space.grid import outlines

_WEB_MERCATOR = pyproj.CRS("EPSG:3857")
# The same, but for its edge.
_PACIFIC_MERCATOR = pyproj.CRS("+proj=webmerc +datum=WGS84 +lon_0=180")


class Screen:
    """Leaflet's coordinates: degrees drawn in Web Mercator, or metres with no place on Earth."""

    def __init__(self, scene: Scene) -> None:
        self.ground = scene.ground
        self.middle: float | None = None  # the study's longitude
        if self.ground.is_local:
            self.crs = self.projection = systems.parse_crs("local:m")
            width = float((scene.box[2:] - scene.box[:2]).max())
            self.step = float(10 ** np.floor(np.log10(width / 1e5)))
        else:
            self.crs = systems.WGS84
            self.projection = _WEB_MERCATOR
            self.step = 1e-5
            corners = self.ground.xy_from_plane(scene.box.reshape(2, 2), self.crs)
            self.middle = seam.mean_longitude(corners[:, 0], 360)
            around = outlines(self.ground, scene.surroundings[None], self.projection)
            if seam.is_torn(around, self.projection).any():
                self.projection = _PACIFIC_MERCATOR

    def _unbroken(self, xy: np.ndarray) -> np.ndarray:
        """Leaflet draws longitudes past 180 where they belong, and repeats its tiles there."""
        return xy if self.middle is None else seam.unwrapped(xy, self.middle)

    def _placed(self, xy: np.ndarray) -> np.ndarray:
        return self._unbroken(self.ground.xy_from_plane(xy, self.crs))

    def shapes(self, on_plane: np.ndarray) -> np.ndarray:
        """Shapes in Leaflet's coordinates, east first."""
        return shapely.transform(on_plane, self._placed)

    def points(self, xy: np.ndarray) -> list[list[float]]:
        """As Leaflet has them, with north first."""
        whole = np.round(self._placed(xy.reshape(-1, 2)) / self.step)
        return np.round(whole[:, ::-1] * self.step, 9).tolist()

    def screen_box(self, box: np.ndarray) -> np.ndarray:
        """The upright box on the screen round a box on the plane."""
        return shapely.total_bounds(outlines(self.ground, box[None], self.projection))

    def bounds(self, screen_box: np.ndarray) -> list[list[float]]:
        """Such a box as Leaflet has it."""
        corners = systems.transform_xy(screen_box.reshape(2, 2), self.projection, self.crs)
        return self._unbroken(corners)[:, ::-1].tolist()
