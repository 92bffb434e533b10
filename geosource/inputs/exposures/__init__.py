"""What dispersion models write, as a value at every place: rasters, receptors and contours."""
