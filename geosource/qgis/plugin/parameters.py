"""A Processing parameter for each option."""

from __future__ import annotations

from typing import Any

from qgis import core

from . import labels
from .catalogue import Option, Study
from .wording import help_for

_LARGEST_SPIN = 2**31 - 1
_Flag = core.QgsProcessingParameterDefinition.Flag
_Source = core.QgsProcessing.SourceType
_SHAPES = {
    "region": [_Source.TypeVectorPolygon],
    "boundaries": [_Source.TypeVectorPolygon, _Source.TypeVectorLine],
}


def is_blank(value: Any) -> bool:
    """Whether a parameter was left out. Qt 5 has a null of its own."""
    is_null = type(value).__name__ == "QVariant" and value.isNull()
    return value is None or is_null or (isinstance(value, (str, list)) and not value)


def is_advanced(parameter: Any) -> bool:
    """Whether a parameter is folded away."""
    return bool(parameter.flags() & _Flag.FlagAdvanced)


def settings_of(parameter: Any) -> dict[str, Any]:
    """What the toolbox has noted on a parameter, for its widget and for its place in the dialog."""
    return dict(parameter.metadata().get("geosource", {}))


def _note(parameter: Any, **settings: Any) -> None:
    parameter.setMetadata(parameter.metadata() | {"geosource": settings_of(parameter) | settings})


class _TakesText:
    """QGIS would refuse such text as 7.5km or town.gpkg:areas. The engine judges it, and says why."""

    def checkValueIsAcceptable(self: Any, value: Any, context: Any = None) -> bool:
        may_be_blank = self.flags() & _Flag.FlagOptional or not is_blank(self.defaultValue())
        return bool(may_be_blank) or not is_blank(value)


class _KeepsText(_TakesText):
    """QGIS would also rewrite that text, in its log and its history."""

    def valueAsPythonString(self, value: Any, context: Any) -> str:
        if isinstance(value, (str, list)):
            return repr(value)
        return str(super().valueAsPythonString(value, context))  # type: ignore[misc]


class _Features(_TakesText, core.QgsProcessingParameterFeatureSource): ...


class _AnyLayer(_TakesText, core.QgsProcessingParameterMapLayer): ...


class _Tables(_TakesText, core.QgsProcessingParameterMultipleLayers): ...


class _Path(_TakesText, core.QgsProcessingParameterFile): ...


class _Field(_KeepsText, core.QgsProcessingParameterField): ...


class _Choice(_KeepsText, core.QgsProcessingParameterEnum): ...


class _Number(_KeepsText, core.QgsProcessingParameterNumber): ...


class _Point(_KeepsText, core.QgsProcessingParameterPoint): ...


class _Crs(_KeepsText, core.QgsProcessingParameterCrs): ...


class _Text(_KeepsText, core.QgsProcessingParameterString): ...


def parameter_for(option: Option, study: Study) -> Any:
    """The parameter, with its help, and folded away unless most users give it."""
    parameter = _bare(option, study)
    parameter.setHelp(help_for(option, study))
    if option.name == "out":
        return parameter
    _note(parameter, heading=option.heading, caption=_caption(option))
    # A field that always holds a value would be called optional, and let its default be wiped.
    if option.flag is not None and is_blank(parameter.defaultValue()):
        parameter.setFlags(parameter.flags() | _Flag.FlagOptional)
    if not option.is_main:
        parameter.setFlags(parameter.flags() | _Flag.FlagAdvanced)
    return parameter


def _caption(option: Option) -> str:
    """The label in the dialog. QGIS would call optional each of two ways to give what is needed."""
    is_needed = option.flag is None or option.name in (*labels.NOT_OPTIONAL, *labels.USUALLY_FOUND)
    if option.is_main and not (is_needed or option.heading):
        return f"{option.label} [optional]"
    return option.label


def _bare(option: Option, study: Study) -> Any:
    named = option.key, option.label
    if option.name == "out":
        return core.QgsProcessingParameterFolderDestination(*named)
    if option.kind == "file":
        return _file(option)
    if option.kind == "column" or option.is_layer:
        return _name(option, study)
    if option.name in labels.PER_LAYER:
        tables = [each.key for each in study.tables]
        example = labels.PER_LAYER[option.name]
        return _with_widget(_Text(*named), "per layer", files=tables, example=example)
    if option.kind == "switch":
        return core.QgsProcessingParameterBoolean(*named, defaultValue=False)
    if option.kind == "choice":
        choice = _Choice(*named, list(option.choices), option.many, usesStaticStrings=True)
        choice.setDefaultValue(option.default or None)
        return choice
    if option.kind in ("whole", "number") and not option.many and option.most <= _LARGEST_SPIN:
        return _number(option)
    if option.kind == "length" and not option.many:
        return _with_widget(_Text(*named), "length")
    return {"point": _Point, "crs": _Crs}.get(option.kind, _Text)(*named)


def _file(option: Option) -> Any:
    named = option.key, option.label
    if option.rasters:
        return _AnyLayer(*named)
    if option.is_layer and option.many:
        return _Tables(*named, _Source.TypeVector)
    if option.is_layer:
        return _Features(*named, _SHAPES.get(option.name, [_Source.TypeVector]))
    behaviour = core.QgsProcessingParameterFile.Behavior
    return _Path(*named, behaviour.Folder if option.holds == "folder" else behaviour.File)


def _name(option: Option, study: Study) -> Any:
    """The name of a column or of a layer, or else other text.

    Where QGIS uses its own widget, that offers one layer's fields, and takes no other text.
    """
    files = [each.key for each in study.files_of(option)]
    is_strata = option.name == "strata"
    if files and not option.is_layer and (option.many or not option.or_else):
        parent = files[0] if is_strata else files[-1]
        parameter = _Field(option.key, option.label, None, parent, allowMultiple=option.many)
    else:
        parameter = _Text(option.key, option.label)
    return _with_widget(
        parameter,
        "name",
        files=files,
        usual=list(labels.USUAL_STRATA if is_strata else ()),
        many=option.many,
        rasters=option.rasters,
        vectors=option.holds in ("layer", "table"),
    )


def _number(option: Option) -> Any:
    types = core.QgsProcessingParameterNumber.Type
    number = _Number(
        option.key, option.label, types.Integer if option.kind == "whole" else types.Double
    )
    number.setMinimum(round(option.least, 6))  # the spin box has six decimals
    number.setMaximum(round(option.most, 6))
    number.setDefaultValue(option.default)
    return number


def _with_widget(parameter: Any, widget: str, **settings: Any) -> Any:
    """Ask for one of the toolbox's widgets, by name, so that qgis_process never imports them.

    QGIS is dropping this way to ask (QEP 427), so each parameter must also work with QGIS's own.
    """
    parameter.setMetadata({"widget_wrapper": {"class": f"{__package__}.widgets.Factory"}})
    _note(parameter, widget=widget, **settings)
    return parameter
