"""The parameters' values, as a command line."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis import core

from . import labels, layers, selections
from .catalogue import Option, Study
from .parameters import is_blank

_CLICKED = re.compile(r"\s*([-+.\de]+)\s*,\s*([-+.\de]+)\s*\[(.*)\]\s*")
_QUOTED = re.compile(r"""^(['"])([^'"]*)\1$""")


def as_texts(value: Any, separators: str) -> list[str]:
    """A list's items as they are, or one text cut at any of these characters."""
    if is_blank(value):
        return []
    if isinstance(value, (list, tuple)):
        parts = [_text(each) for each in value if not is_blank(each)]
    else:
        parts = re.split(f"[{separators}]", _text(value)) if separators else [_text(value)]
    return [each.strip() for each in parts if each.strip()]


def unquoted(text: str) -> str:
    """Text less the quotes that the help's examples have round them."""
    return _QUOTED.sub(r"\2", text)


def _text(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def layers_among(values: dict[str, Any], context: Any) -> list[Any]:
    """The project's layers that any of the parameters' values names."""
    found = []
    for value in values.values():
        for each in value if isinstance(value, list) else [value]:
            if isinstance(each, core.QgsProcessingFeatureSourceDefinition):
                each = each.source.staticValue()
            if isinstance(each, str):
                each = core.QgsProcessingUtils.mapLayerFromString(each, context, False)
            found.append(each)
    return [each for each in found if isinstance(each, core.QgsMapLayer)]


class Arguments:
    """The command line for one run. Layers that have no lasting file are saved in `inputs`."""

    def __init__(
        self, algorithm: Any, values: dict[str, Any], inputs: Path, context: Any, feedback: Any
    ) -> None:
        self._algorithm = algorithm
        self._inputs = inputs
        self._study: Study = algorithm.study
        self._context = context
        self._feedback = feedback
        self._values = {key: self._evaluated(value) for key, value in values.items()}
        self.copies: dict[str, str] = {}  # the name of each saved file, to that of its layer

    def line(self, out: Path) -> list[str]:
        """Everything after `geosource`. A value is joined to its flag, since it may start with -."""
        main, *others = self._study.options
        words = [self._study.name, f"--out={out}"]
        for option in others:
            if option.name != "out" and not is_blank(self._values.get(option.key)):
                words += self._words(option)
        return [*words, "--", self._file(main, self._values[main.key], main.name)]

    def _evaluated(self, value: Any) -> Any:
        if isinstance(value, core.QgsProperty):
            return value.value(self._context.expressionContext())[0]
        return value

    def _words(self, option: Option) -> list[str]:
        value = self._values[option.key]
        if option.kind == "switch":
            return [str(option.flag)] if _is_on(option, value) else []
        if option.kind == "point":
            return self._points(option, value)
        texts = self._texts(option, value)
        if texts == [_text(option.default)]:
            return []
        if option.many and not option.repeatable:
            texts = [",".join(texts)] if texts else []
        if len(texts) > 1 and not option.many:
            raise core.QgsProcessingException(f"“{option.label}” takes one value, not several.")
        return [f"{option.flag}={each}" for each in texts]

    def _texts(self, option: Option, value: Any) -> list[str]:
        if option.kind == "column" and self._is_column(option, value):
            return [value]
        if option.kind == "file" or option.is_layer:
            files = _each_file(option, value)
            names = [option.name, *(f"{option.name}-{n}" for n in range(2, len(files) + 1))]
            return [self._file(option, each, name) for each, name in zip(files, names)]
        if option.kind == "crs":
            return self._crs(option, value)
        if option.kind == "length":  # Processing's own distances are bare metres
            lengths = value if isinstance(value, list) else [value]
            value = [f"{each}m" if isinstance(each, (int, float)) else each for each in lengths]
            return [part for each in value for part in as_texts(each, ";")]
        if not option.many:
            return as_texts(value, "")
        texts = as_texts(value, ",;\n" if option.kind in ("column", "choice") else ";\n")
        texts = [unquoted(each) for each in texts]
        if option.name in labels.PER_LAYER:
            return [self._with_its_layer(option, each) for each in texts]
        return texts

    def _with_its_layer(self, option: Option, text: str) -> str:
        """Text that begins with the name of the layer that it is about."""
        if selections.split(text, [each.name for each in self._study.tables])[0]:
            return text
        columns = {}
        for table in self._study.tables:
            for number, file in enumerate(_each_file(table, self._values.get(table.key)), 1):
                source = self._source(table, file)
                name = table.name if number == 1 else f"{table.name}{number}"
                columns[name] = [] if source is None else source.fields().names()
        try:
            return f"{selections.layer_meant(option.name, text, columns)}:{text}"
        except selections.UnclearLayer as error:
            raise core.QgsProcessingException(
                f"“{option.label}” is {text!r}, but {error}"
            ) from None

    def _is_column(self, option: Option, value: Any) -> bool:
        """Whether text that might be a list or a layer is really the name of one column."""
        if not isinstance(value, str) or not (option.is_layer or re.search("[,;]", value)):
            return False
        sources = [
            self._source(file, each)
            for file in self._study.files_of(option)
            for each in _each_file(file, self._values.get(file.key))
        ]
        return any(value in each.fields().names() for each in sources if each is not None)

    def _source(self, option: Option, value: Any = None) -> Any:
        value = self._values.get(option.key) if value is None else value
        if isinstance(value, str) and (path := layers.file_on_disk(value)):
            value = value.replace(f"{path}:", f"{path}|layername=")
        return self._algorithm.parameterAsSource({option.key: value}, option.key, self._context)

    def _crs(self, option: Option, value: Any) -> list[str]:
        if isinstance(value, str) and value != "ProjectCrs":
            return [value]
        crs = self._algorithm.parameterAsCrs(self._values, option.key, self._context)
        if not crs.isValid():
            return []
        return [crs.authid() if crs.authid().startswith(("EPSG:", "ESRI:")) else crs.toWkt()]

    def _points(self, option: Option, value: Any) -> list[str]:
        """Typed coordinates are in the data's CRS already. Clicked ones are in the map's."""
        if isinstance(value, str):
            value = as_texts(value, ";\n")
        elif not isinstance(value, (list, tuple)) or isinstance(value[0], (int, float)):
            value = [value]
        points = [_point(each) for each in value]
        if not any(crs.isValid() for _, crs in points):
            return [f"{option.flag}={text}" for text, _ in points]
        data = self._source(self._study.options[0])
        if data is not None and data.sourceCrs().isValid():
            return [f"{option.flag}={self._moved(*each, data.sourceCrs())}" for each in points]
        if data is not None and data.wkbType() != core.QgsWkbTypes.Type.NoGeometry:
            return [f"{option.flag}={text}" for text, _ in points]  # QGIS draws it unprojected
        return self._points_as_sources(option, points)

    def _moved(self, text: str, crs: Any, target: Any) -> str:
        if not crs.isValid() or crs == target:
            return text
        transform = core.QgsCoordinateTransform(crs, target, self._context.transformContext())
        try:
            point = transform.transform(*map(float, text.split(",")))
        except core.QgsCsException:
            raise core.QgsProcessingException(
                f"The point {text} has no place in the data's CRS. Click it again."
            ) from None
        return f"{point.x()!r},{point.y()!r}"

    def _points_as_sources(self, option: Option, points: list[tuple[str, Any]]) -> list[str]:
        """Only the engine can tell a plain table's CRS, so the points go to it with their own."""
        crs = points[0][1]
        if not is_blank(self._values.get("SOURCES")):
            return [f"{option.flag}={text}" for text, _ in points]  # the engine refuses both
        if not all(each.isValid() for _, each in points):
            raise core.QgsProcessingException(
                f"“{option.label}” mixes typed and clicked points. Give them all in one way."
            )
        self._inputs.mkdir(exist_ok=True)
        path = self._inputs / "source.csv"
        path.write_text("\n".join(["x,y", *(self._moved(*each, crs) for each in points), ""]))
        path.with_suffix(".prj").write_text(crs.toWkt(), encoding="utf-8")
        self.copies[path.name] = option.label
        return [f"--sources={path}"]

    def _file(self, option: Option, value: Any, name: str) -> str:
        if isinstance(value, core.QgsProcessingOutputLayerDefinition):
            value = self._evaluated(value.sink)
        if isinstance(value, Path):
            value = str(value)
        if isinstance(value, str) and option.is_layer:  # a layer of the project comes before a file
            shown = core.QgsProcessingUtils.mapLayerFromString(value, self._context, False)
            value = value if shown is None else shown
        if isinstance(value, str) and (path := layers.file_on_disk(value)):
            part = value[len(value.rstrip("/\\")) :] if path.is_dir() else _part(value, path)
            if layers.is_temporary(path):
                path = layers.lasting_copy(path, self._inputs / name)
            return f"{path.absolute()}{part}"
        layer = self._layer(value) if option.is_layer else None
        if layer is None:
            if not isinstance(value, str):
                raise core.QgsProcessingException(f"“{option.label}” is not a layer. Choose one.")
            return value
        if isinstance(layer, core.QgsRasterLayer):
            return layers.plain_raster(layer) or self._saved_raster(layer, name)
        if not isinstance(layer, core.QgsVectorLayer):
            raise core.QgsProcessingException(
                f"“{option.label}” cannot be {layer.name()}. Choose a vector or raster layer."
            )
        plain = None if _is_part_of_a_layer(value) else layers.plain_vector(layer)
        return plain or self._saved_features(option, value, layer, name)

    def _layer(self, value: Any) -> Any:
        if isinstance(value, core.QgsProcessingFeatureSourceDefinition):
            value = self._evaluated(value.source)
        if isinstance(value, str):
            return core.QgsProcessingUtils.mapLayerFromString(value, self._context)
        return value if isinstance(value, core.QgsMapLayer) else None

    def _saved_raster(self, layer: Any, name: str) -> str:
        path = self._inputs / f"{name}.tif"
        layers.save_raster(layer, path, self._context)
        self.copies[path.name] = layer.name()
        return str(path)

    def _saved_features(self, option: Option, value: Any, layer: Any, name: str) -> str:
        if getattr(value, "selectedFeaturesOnly", False) and not layer.selectedFeatureCount():
            raise core.QgsProcessingException(
                f"Nothing is selected in {layer.name()}. Select some features, or untick "
                "“Selected features only”."
            )
        path = self._inputs / f"{name}.gpkg"
        self._feedback.setProgressText(f"Copying {layer.name()}")
        source = self._source(option, value if _is_part_of_a_layer(value) else layer)
        layers.save_features(source, path, self._context, self._feedback)
        self.copies[path.name] = layer.name()
        return str(path)


def _each_file(option: Option, value: Any) -> list[Any]:
    files: list[Any] = []
    for each in value if isinstance(value, list) else [value]:
        is_list = option.many and isinstance(each, str) and not layers.file_on_disk(each)
        files += as_texts(each, ";") if is_list else [each]
    return [each for each in files if not is_blank(each)]


def _part(text: str, path: Path) -> str:
    """The :NAME of FILE:NAME."""
    return "" if Path(text) == path else text[text.rindex(f"{path.name}:") + len(path.name) :]


def _is_part_of_a_layer(value: Any) -> bool:
    if not isinstance(value, core.QgsProcessingFeatureSourceDefinition):
        return False
    is_filtered = getattr(value, "filterExpression", "")  # since QGIS 3.32
    return bool(value.selectedFeaturesOnly or value.featureLimit >= 0 or is_filtered)


def _is_on(option: Option, value: Any) -> bool:
    word = _text(value).strip().lower()
    if word not in ("true", "yes", "1", "false", "no", "0"):
        raise core.QgsProcessingException(f"“{option.label}” is {value!r}. Give true or false.")
    return word in ("true", "yes", "1")


def _point(value: Any) -> tuple[str, Any]:
    """A point's coordinates as text, and its CRS, which is invalid if it states none."""
    crs = value.crs() if hasattr(value, "crs") else core.QgsCoordinateReferenceSystem()
    if isinstance(value, core.QgsGeometry):
        value = value.centroid().asPoint()
    if isinstance(value, (core.QgsPointXY, core.QgsPoint)):
        return f"{value.x()!r},{value.y()!r}", crs
    text = ",".join(as_texts(value, ""))
    clicked = _CLICKED.fullmatch(text)
    if clicked is None:
        return text, crs
    crs = core.QgsCoordinateReferenceSystem(clicked[3])
    if clicked[3].strip() and not crs.isValid():
        raise core.QgsProcessingException(f"The CRS of the point {text} is not known. Correct it.")
    return f"{clicked[1]},{clicked[2]}", crs
