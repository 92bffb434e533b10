"""`geosource demo`: write simulated inputs, print the command for them, and run it."""

import os
import shlex
import subprocess
from pathlib import Path
from typing import Annotated

import typer

from geosource.api import STUDIES
from geosource.errors import InputError


def demo(
    context: typer.Context,
    command: Annotated[str, typer.Argument(help=f"One of {', '.join(STUDIES)}.")] = "areas",
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Default: geosource-demo-COMMAND.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace earlier results.")
    ] = False,
) -> None:
    """Write simulated inputs, print the command for them, and run it. Further options are passed on."""
    from geosource.examples import write_demo

    further = context.args
    if command.startswith("-"):  # no study was named, and this is the first option to pass on
        command, further = "areas", [command, *further]
    if command not in STUDIES:
        raise InputError(f"There is no demo {command!r}. Choose from {', '.join(STUDIES)}.")
    folder = Path(out or f"geosource-demo-{command}")
    arguments = [command, *write_demo(command, folder / "simulated-inputs"), "--out", str(folder)]
    if overwrite or out is None:
        arguments.append("--overwrite")
    arguments += further
    typer.echo(f"The inputs are simulated. Running:\n\n{_as_typed(arguments)}\n")
    context.find_root().command.main(arguments, "geosource", standalone_mode=False)


def _as_typed(arguments: list[str]) -> str:
    """The command with an option to a line, in a form that can be pasted into this system's shell."""
    lines = [["geosource"]]
    for argument in arguments:
        if argument.startswith("--"):
            lines.append([])
        lines[-1].append(argument)
    if os.name == "nt":  # as the Command Prompt quotes, and continues a line
        return "  " + " ^\n    ".join(map(subprocess.list2cmdline, lines))
    return "  " + " \\\n    ".join(map(shlex.join, lines))
