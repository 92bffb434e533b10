"""Time and memory of a study of exposure, as its raster grows to 2 GB."""

import tempfile
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin
from rasterio.windows import Window

from benchmarks.harness import in_new_process, table

_SPAN, _WEST, _NORTH = 20_000, 590_000, 570_000  # round the demo town
_STUDY = """
import geosource
geosource.analyse_areas("data/bayes/districts.geojson", exposure={raster!r}, out={out!r}, seed=1)
"""


def write_plume(path: Path, side: int) -> None:
    """Uncompressed, and in strips, which is the harder layout to read by windows."""
    steps = (np.arange(side, dtype=np.float32) / side - 0.45) / 0.15
    profile = np.exp(-(steps**2))
    corner = from_origin(_WEST, _NORTH, _SPAN / side, _SPAN / side)
    with rasterio.open(path, "w", "GTiff", side, side, 1, "EPSG:27700", corner, "float32") as file:
        for top in range(0, side, 500):
            rows = np.outer(profile[top : top + 500], profile)
            file.write(rows, 1, window=Window(0, top, side, len(rows)))


def main() -> None:
    rows = []
    for side in (500, 23_000):
        with tempfile.TemporaryDirectory() as folder:
            write_plume(raster := Path(folder, "plume.tif"), side)
            code = _STUDY.format(raster=str(raster), out=str(Path(folder, "out")))
            seconds, peak, _ = in_new_process(code)
            rows.append(
                {"Raster, GB": raster.stat().st_size / 1e9, "Seconds": seconds, "Peak, GB": peak}
            )
    table("190 polygons, with every output", rows)
