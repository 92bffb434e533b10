"""Files for other software: the GeoPackage, the raster, their QGIS styles, NIfTI and NetCDF."""
