"""How an option is declared: as a field of a group of settings. docs/code.md has an example."""

import copy
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, TypeAlias, TypeVar, dataclass_transform

from geosource.errors import InputError
from geosource.options.kinds import Choice, Many, Switch, Text, flag

if TYPE_CHECKING:
    import geopandas as gpd
    import pandas as pd

# What Python callers may give.
Data: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | gpd.GeoSeries"
Folder: TypeAlias = str | os.PathLike[str]
Names: TypeAlias = str | Sequence[str]
Place: TypeAlias = str | Sequence[float]

_READ = "_names_read"  # where a group keeps the set that its whole run shares


@dataclass(frozen=True)
class Option:
    """Everything that a front end needs to know of one option."""

    kind: Text
    help: str
    default: Any = None  # as parsed
    placeholder: str = ""  # for its value in help, if not its kind's
    panel: str = ""  # where help lists it, if not with its group
    needs: str = ""  # another option, without which it does nothing
    is_binding: bool = False  # whether the numbers are not those asked for, if it goes unread
    in_python: str = ""  # what else Python may give

    @property
    def item(self) -> Text:
        """The kind of one value."""
        return self.kind.item if isinstance(self.kind, Many) else self.kind

    @property
    def is_repeatable(self) -> bool:
        """Whether the command line takes it more than once."""
        return isinstance(self.kind, Many) and not self.kind.commas

    @property
    def full_help(self) -> str:
        """The help, with the choices and the default."""
        sentences = [self.help]
        if isinstance(self.item, Choice):
            how_many = "Some" if isinstance(self.kind, Many) else "One"
            sentences.append(f"{how_many} of {', '.join(self.item.choices)}.")
        if self.is_repeatable:
            sentences.append("Repeatable.")
        if self.default:
            sentences.append(f"Default: {self.default}.")
        return " ".join(sentences)


def option(kind: Text, help: str, *, default: Any = None, **more: Any) -> Any:
    """Declare a field of a group as an option. `more` are the other fields of `Option`."""
    if isinstance(kind, Many | Switch):
        default = () if isinstance(kind, Many) else False
    return field(default=default, metadata={Option: Option(kind, help, default, **more)})


@dataclass_transform(frozen_default=True, kw_only_default=True)
class Group:
    """Settings that one stage takes together: a frozen dataclass of options and smaller groups.

    A group notes each option that is read from it, so that none is ignored in silence. So read an
    option only where it is used.
    """

    panel: ClassVar[str] = ""
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    if not TYPE_CHECKING:  # a type checker would then allow any attribute

        def __getattribute__(self, name: str) -> Any:
            read = object.__getattribute__(self, "__dict__").get(_READ)
            if read is not None:
                read.add(name)
            return object.__getattribute__(self, name)


G = TypeVar("G", bound=Group)


def declared(group: type[Group]) -> dict[str, Option]:
    """The options of a group and of those within it, by name."""
    options: dict[str, Option] = {}
    for each in fields(group):
        if (own := each.metadata.get(Option)) is None:
            options |= declared(each.type)  # type: ignore[arg-type]
        else:
            placeholder = own.placeholder or own.item.placeholder
            options[each.name] = replace(
                own, panel=own.panel or group.panel, placeholder=placeholder
            )
    return options


def parsed(group: type[G], given: Mapping[str, Any], read: set[str] | None = None) -> G:
    """A group's settings, from tidy values. What is not given takes its default.

    From then on, the name of each option that is read from them is added to `read`.
    """
    values = {}
    for each in fields(group):
        if (own := each.metadata.get(Option)) is None:
            values[each.name] = parsed(each.type, given, read)  # type: ignore[arg-type]
        elif each.name in given:
            values[each.name] = own.kind.parse(each.name, given[each.name])
    settings = group(**values)
    vars(settings)[_READ] = read
    return settings


def changed(group: G, **values: Any) -> G:
    """A copy with some other values. Unlike `dataclasses.replace`, it reads none of the rest."""
    other = copy.copy(group)
    vars(other).update(values)
    return other


def refuse_given(group: Group, why: str, names: Iterable[str] | None = None) -> None:
    """Stop at an option, of all the group's or of some, that cannot do what its user expects."""
    options = declared(type(group))
    for name in options if names is None else names:
        value = getattr(group, name)
        default = options[name].default
        if value is not None and (default is None or value != default):
            raise InputError(f"{flag(name)} {why}. Leave it out.")
