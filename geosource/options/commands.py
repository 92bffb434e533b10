"""A public function with its options: what front ends read, and what a call to it asks for."""

import inspect
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

from geosource.errors import InputError
from geosource.options.declaration import Option, declared, parsed
from geosource.options.kinds import File, Many, PythonExecutor, Switch, flag
from geosource.options.main_options import MAIN_OPTIONS
from geosource.options.studies import Settings


@dataclass(frozen=True)
class Command:
    """The function's keywords say which of the settings' options it offers."""

    name: str
    function: Callable[..., Any]
    settings: type[Settings]

    @cached_property
    def keywords(self) -> dict[str, inspect.Parameter]:
        """The function's parameters, by option. The first is `data`, whatever it is called."""
        first, *others = inspect.signature(self.function).parameters.values()
        return {"data": first} | {each.name: each for each in others}

    @cached_property
    def options(self) -> dict[str, Option]:
        """The declarations of those keywords."""
        known = declared(self.settings)
        return {name: known[name] for name in self.keywords}

    @property
    def typed_options(self) -> dict[str, Option]:
        """Those that a command line can give."""
        return {
            name: each
            for name, each in self.options.items()
            if not isinstance(each.kind, PythonExecutor)
        }

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (self.function.__doc__ or "").partition("\n")[0]

    def parameters_section(self) -> str:
        """The part of a docstring that describes every keyword."""
        lines = ["Parameters", "----------"]
        for name, each in self.options.items():
            text = textwrap.fill(f"{each.full_help} {each.in_python}", 88)
            lines += [self.keywords[name].name, textwrap.indent(text, "    ")]
        return "\n".join(lines)

    def as_data(self) -> dict[str, Any]:
        """The command as plain data, for `geosource options`."""
        options = [
            {"name": self.keywords[name].name, "flag": None if name == "data" else flag(name)}
            | asdict(each)
            | {"help": each.full_help, "kind": type(each.item).__name__.lower()}
            | {"is_main": name in MAIN_OPTIONS[self.name]}
            | {"many": isinstance(each.kind, Many), "repeatable": each.is_repeatable}
            | asdict(each.item)
            for name, each in self.typed_options.items()
        ]
        return {"summary": self.summary, "options": options}

    def request(self, values: Mapping[str, Any], cautions: tuple[str, ...] = ()) -> "Request":
        """Check and parse a caller's values, by option."""
        if values.get("data") is None:
            raise InputError("No data were given. Name the file to analyse.")
        given = {}
        for name, value in values.items():
            tidy = None if value is None else self.options[name].kind.tidy(name, value)
            if not (tidy is None or tidy is False or (isinstance(tidy, tuple) and not tidy)):
                given[name] = tidy
        read: set[str] = set()
        settings = parsed(self.settings, given, read)
        return Request(self, given, settings, (*cautions, *self._idle(given)), read=read)

    def repeated(self, arguments: Sequence[str]) -> list[str]:
        """A warning for each option that a command line gives twice, though it takes one value.

        Where the value that is lost names data, that is an error.
        """
        typed = Counter(argument.partition("=")[0] for argument in arguments)
        warnings = []
        for name, each in self.typed_options.items():
            if typed[flag(name)] < 2 or each.is_repeatable or isinstance(each.kind, Switch):
                continue
            sentence = f"{flag(name)} was given {typed[flag(name)]} times, and takes one value."
            if isinstance(each.kind, File) and each.kind.holds in ("table", "layer"):
                raise InputError(f"{sentence} Put the rows in one file.")
            if isinstance(each.kind, Many) and each.is_binding:
                raise InputError(f"{sentence} List them all in it, with commas between.")
            warnings.append(f"{sentence} The last was used.")
        return warnings

    def with_defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The given options, and the declared default of each other one that has any effect."""
        defaults = {
            name: each.default
            for name, each in self.options.items()
            if isinstance(each.default, str | int | float)
            and not isinstance(each.default, bool)
            and not self.lacks_its_partner(name, given)
        }
        return {**given, **{name: each for name, each in defaults.items() if name not in given}}

    def lacks_its_partner(self, name: str, given: Mapping[str, Any]) -> bool:
        """Whether an option needs another, which was not given."""
        partner = self.options[name].needs
        return partner in self.options and partner not in given

    def _idle(self, given: Mapping[str, Any]) -> Iterator[str]:
        for name, each in self.options.items():
            if name in given and self.lacks_its_partner(name, given):
                yield f"{flag(name)} has no effect without {flag(each.needs)}."
        if "incubation_median" in given and "weights" not in given:
            yield "The test uses sojourn weights. To use the incubation time, give --weights incubation."


@dataclass(frozen=True)
class Request:
    """One call of a command."""

    command: Command
    given: dict[str, Any]  # as study.toml stores them
    settings: Settings
    cautions: tuple[str, ...]  # warnings about the options themselves
    settled_before: dict[str, Any] = field(default_factory=dict)  # when a stored study first ran
    read: set[str] = field(default_factory=set)  # the names that stages have read from `settings`

    def unread(self) -> list[str]:
        """The options that were given a value other than their default, and that nothing has read."""
        options = self.command.options
        return [
            name
            for name, value in self.given.items()
            if name not in (*self.read, "data")
            and not (isinstance(value, str | int | float) and value == options[name].default)
            and not self.command.lacks_its_partner(name, self.given)  # that has its own warning
        ]
