"""A command for each study: options in, one call, a summary out."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from geosource.cli.options import annotation

_PYTHON_ONLY = ("executor",)


def command_for(study: Callable[..., Any]) -> Callable[..., None]:
    """A typer command with the same parameters as a public function."""

    def command(**given: Any) -> None:
        typer.echo(study(**given).summary())
        typer.echo(f"\nResults are in {given['out']}")

    first, *keywords = inspect.signature(study).parameters.values()
    argument = typer.Argument(
        metavar=first.name.upper(), help="The file to read.", show_default=False
    )
    parameters = [first.replace(annotation=Annotated[str, argument])] + [
        each.replace(
            annotation=annotation(each.name, study.__name__),
            default="results" if each.name == "out" else each.default,
        )
        for each in keywords
        if each.name not in _PYTHON_ONLY
    ]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    command.__doc__ = (study.__doc__ or "").partition("\n")[0]
    return command
