"""Whatever QGIS shows, as a file that the engine can read."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from qgis import core

# Formats that the engine reads just as QGIS does, and whether they hold several layers.
_SINGLE = (".shp", ".geojson", ".fgb", ".csv", ".dbf")
_SEVERAL = (".gpkg", ".xlsx", ".xls", ".ods")
_RASTERS = (".tif", ".tiff", ".png", ".jpg", ".jpeg")
_QUICK_TO_COUNT = ("ogr", "memory", "delimitedtext")
_MANY_ROWS = 20
RESULT_MARK = "geosource/results"  # the property of a layer or group that the toolbox loaded


def file_on_disk(text: str) -> Path | None:
    r"""The file or folder in the command line's FILE or FILE:NAME. The colon of C:\ is no separator."""
    ends = [len(text), *(at for at, letter in enumerate(text) if letter == ":" and at > 1)]
    for end in ends:
        try:
            if text and Path(text[:end]).exists():
                return Path(text[:end])
        except OSError:  # no path at all, such as the long address of a database
            continue
    return None


def is_temporary(path: Path) -> bool:
    """Whether QGIS will delete a file when it closes, as with the output of a model's earlier step."""
    return path.resolve().is_relative_to(Path(core.QgsProcessingUtils.tempFolder()).resolve())


def likeliest(project: Any, role: str) -> Any:
    """The layer that best fits a study's main file, or None. QGIS would offer any layer at all."""
    shapes = core.QgsWkbTypes.GeometryType
    fitting = [shapes.PolygonGeometry, shapes.PointGeometry, shapes.NullGeometry]
    if role in ("people", "tumours"):
        fitting = [shapes.PointGeometry, shapes.NullGeometry]

    def fit(layer: Any) -> tuple[Any, ...]:
        rows = layer.featureCount() if layer.providerType() in _QUICK_TO_COUNT else _MANY_ROWS
        return (
            not layer.customProperty(RESULT_MARK),
            rows >= _MANY_ROWS,  # so not the sources, or one outline
            role in layer.name().lower(),
            -fitting.index(layer.geometryType()),
            rows,
        )

    vectors = [
        each for each in project.mapLayers().values() if isinstance(each, core.QgsVectorLayer)
    ]
    return max((each for each in vectors if each.geometryType() in fitting), key=fit, default=None)


def lasting_copy(path: Path, folder: Path) -> Path:
    """Copy a folder, or a file with its companions (.dbf, .prj, ...), into a new folder."""
    if path.is_dir():
        shutil.copytree(path, folder / path.name)
        return folder / path.name
    folder.mkdir(parents=True)
    for each in path.parent.iterdir():
        if each.is_file() and each.name.startswith(f"{path.stem}."):
            shutil.copy(each, folder)
    return Path(shutil.copy(path, folder))


def plain_vector(layer: Any) -> str | None:
    """The layer as FILE or FILE:NAME, if that file holds exactly what QGIS shows."""
    if layer.providerType() != "ogr" or _is_altered(layer):
        return None
    parts = core.QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    path = Path(parts["path"])
    name = parts.get("layerName")
    if not path.is_file() or is_temporary(path) or _has_unmerged_edits(path):
        return None
    if layer.source() not in (parts["path"], f"{parts['path']}|layername={name}"):
        return None  # opened with options, or for one type of geometry
    if path.suffix.lower() in _SINGLE:
        return str(path)
    if path.suffix.lower() in _SEVERAL and name:
        return f"{path}:{name}"
    return None


def _is_altered(layer: Any) -> bool:
    provider = layer.dataProvider()
    return bool(
        layer.subsetString()
        or layer.isModified()
        or layer.fields().names() != provider.fields().names()  # joined or virtual fields
        or _has_other_crs(layer)
        or provider.encoding().upper() not in ("UTF-8", "SYSTEM", "")
    )


def _has_other_crs(layer: Any) -> bool:
    return bool(layer.crs().isValid() and layer.crs() != layer.dataProvider().crs())


def _has_unmerged_edits(path: Path) -> bool:
    log = path.with_name(f"{path.name}-wal")
    return log.exists() and log.stat().st_size > 0


def save_features(source: Any, path: Path, context: Any, feedback: Any) -> None:
    """Write features to a GeoPackage, as they are: the engine judges faulty shapes itself."""
    taken = {name.lower() for name in source.fields().names()}
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName = "GPKG"
    options.layerName = path.stem
    options.fileEncoding = "UTF-8"
    options.layerOptions = [
        f"FID={_unused('fid', taken)}",  # a joined or merged layer may repeat its own fids
        f"GEOMETRY_NAME={_unused('geom', taken)}",
        "SPATIAL_INDEX=NO",
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = core.QgsVectorFileWriter.create(
        str(path),
        source.fields(),
        source.wkbType(),
        source.sourceCrs(),
        context.transformContext(),
        options,
    )
    try:
        unchecked = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        for feature in source.getFeatures(core.QgsFeatureRequest(), unchecked):
            if feedback.isCanceled():
                return
            if not writer.addFeature(feature):
                raise core.QgsProcessingException(
                    f"The layer {source.sourceName()} could not be copied ({writer.errorMessage()}). "
                    "Check the free space, or export it to a GeoPackage and use that."
                )
    finally:
        del writer  # this closes the file


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def plain_raster(layer: Any) -> str | None:
    """The raster's file or the address of its tiles, if that holds exactly what QGIS shows."""
    if layer.providerType() == "wms":
        address = core.QgsDataSourceUri()
        address.setEncodedUri(layer.source())
        return str(address.param("url")) if address.param("type") == "xyz" else None
    path = Path(layer.source())
    if layer.providerType() != "gdal" or file_on_disk(layer.source()) != path:
        return None
    if is_temporary(path) or _has_other_crs(layer) or _has_other_no_data(layer):
        return None
    return str(path) if path.suffix.lower() in _RASTERS else None


def _has_other_no_data(layer: Any) -> bool:
    return any(_own_no_data(layer).values())


def _own_no_data(layer: Any) -> dict[int, Any]:
    """By band, the values that the user has told QGIS to take for no data."""
    bands = range(1, layer.bandCount() + 1)
    return {band: layer.dataProvider().userNoDataValues(band) for band in bands}


def save_raster(layer: Any, path: Path, context: Any) -> None:
    """Write a raster's values to a GeoTIFF."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pipe = core.QgsRasterPipe()
    pipe.set(layer.dataProvider().clone())
    if _has_other_no_data(layer):
        nuller = core.QgsRasterNuller()
        for band, ranges in _own_no_data(layer).items():
            nuller.setNoData(band, ranges)
        pipe.insert(1, nuller)
    writer = core.QgsRasterFileWriter(str(path))
    size = layer.width(), layer.height()
    if min(size) > 0:
        fault = writer.writeRaster(
            pipe, *size, layer.extent(), layer.crs(), context.transformContext()
        )
        if fault == core.QgsRasterFileWriter.WriterError.NoError:
            return
    raise core.QgsProcessingException(
        f"The layer {layer.name()} could not be copied. Export it to a GeoTIFF, and use that."
    )
