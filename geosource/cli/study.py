"""A command for each study: options in, one call, a summary out."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from geosource.cli.help import HELP_ALL
from geosource.errors import InputError
from geosource.options.commands import Command
from geosource.options.declaration import Option
from geosource.options.kinds import flag


def command_for(command: Command) -> Callable[..., None]:
    """A typer command with the same parameters as a public function."""

    def call(help_all: bool, **given: Any) -> None:
        try:
            typer.echo(command.function(**given).summary())
        except InputError as error:
            for note in getattr(error, "__notes__", ()):  # how far --check came
                typer.echo(f"{note}\n")
            raise
        if not given["check"]:
            typer.echo(f"\nResults are in {given['out']}")

    parameters = []
    for name, option in command.typed_options.items():
        keyword = command.keywords[name]
        default = "results" if name == "out" else keyword.default
        annotation = _annotation(keyword.name, option, is_argument=name == "data")
        parameters.append(keyword.replace(annotation=annotation, default=default))
    parameters.append(HELP_ALL)
    call.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in parameters}
    call.__doc__ = command.summary
    return call


def _annotation(name: str, option: Option, is_argument: bool) -> Any:
    if is_argument:
        return Annotated[str, typer.Argument(metavar=name.upper(), help=option.help)]
    typed_as: Any = list[str] if option.is_repeatable else option.kind.typed_as
    details = typer.Option(
        flag(name),
        metavar=option.placeholder,
        help=option.full_help,
        rich_help_panel=option.panel or None,
        show_default=name == "out",
    )
    return Annotated[typed_as if typed_as is bool else typed_as | None, details]
