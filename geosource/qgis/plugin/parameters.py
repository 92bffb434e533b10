"""A Processing parameter for each option."""

from __future__ import annotations

from typing import Any

from qgis import core

from .catalogue import Option, Study
from .wording import help_for

_LARGEST_SPIN = 2**31 - 1
_Flag = core.QgsProcessingParameterDefinition.Flag


def is_blank(value: Any) -> bool:
    """Whether a parameter was left out. Qt 5 has a null of its own."""
    is_null = type(value).__name__ == "QVariant" and value.isNull()
    return value is None or is_null or (isinstance(value, (str, list)) and not value)


class _TakesText:
    """QGIS would refuse such text as 7.5km or town.gpkg:areas. The engine judges it, and says why."""

    def checkValueIsAcceptable(self: Any, value: Any, context: Any = None) -> bool:
        return bool(self.flags() & _Flag.FlagOptional) or not is_blank(value)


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
    if option.flag is None or option.name == "out":
        return parameter
    if option.kind != "switch":
        parameter.setFlags(parameter.flags() | _Flag.FlagOptional)
    if not option.is_main:
        parameter.setFlags(parameter.flags() | _Flag.FlagAdvanced)
    return parameter


def _bare(option: Option, study: Study) -> Any:
    named = option.key, option.label
    if option.name == "out":
        return core.QgsProcessingParameterFolderDestination(*named)
    if option.kind == "file":
        return _file(option)
    if option.kind == "column" or option.is_layer:
        return _name(option, study)
    if option.kind == "switch":
        return core.QgsProcessingParameterBoolean(*named, defaultValue=False)
    if option.kind == "choice":
        choice = _Choice(*named, list(option.choices), option.many, usesStaticStrings=True)
        choice.setDefaultValue(option.default or None)
        return choice
    if option.kind in ("whole", "number") and not option.many and option.most <= _LARGEST_SPIN:
        return _number(option)
    if option.kind == "length" and not option.many:
        return _with_widget(_Text(*named), "LengthWrapper")
    return {"point": _Point, "crs": _Crs}.get(option.kind, _Text)(*named)


def _file(option: Option) -> Any:
    named = option.key, option.label
    if option.rasters:
        return _AnyLayer(*named)
    if option.is_layer and option.many:
        return _Tables(*named, core.QgsProcessing.SourceType.TypeVector)
    if option.is_layer:
        return _Features(*named, [core.QgsProcessing.SourceType.TypeVector])
    behaviour = core.QgsProcessingParameterFile.Behavior
    return _Path(*named, behaviour.Folder if option.holds == "folder" else behaviour.File)


def _name(option: Option, study: Study) -> Any:
    """The name of a column or of a layer, or else other text."""
    files = [each.key for each in study.files_of(option)]
    if files and not option.is_layer:
        parameter = _Field(option.key, option.label, None, files[-1], allowMultiple=option.many)
    else:
        parameter = _Text(option.key, option.label)
    return _with_widget(
        parameter,
        "NameWrapper",
        files=files,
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


def _with_widget(parameter: Any, wrapper: str, **settings: Any) -> Any:
    """The class is given by name, so that qgis_process never has to import it."""
    parameter.setMetadata(
        {"widget_wrapper": {"class": f"{__package__}.widgets.{wrapper}", **settings}}
    )
    return parameter
