"""The command line. Exit status: 0 done, 2 bad input or usage, 1 anything else."""

import io
import sys
import warnings
from typing import Annotated, Any

import typer
import typer.core

from geosource._version import __version__
from geosource.api import COMMANDS
from geosource.cli import qgis
from geosource.cli.demo import demo
from geosource.cli.doctor import doctor
from geosource.cli.help import example, shorten
from geosource.cli.reference import options
from geosource.cli.study import command_for
from geosource.errors import GeosourceError, GeosourceWarning, InputError
from geosource.options.keywords import on_command_line
from geosource.system.collector import collecting_seldom, skip_last_collection
from geosource.system.environment import own_environment


class _Command(typer.core.TyperCommand):
    def get_params(self, ctx: Any) -> Any:
        return _with_bare_switches(super().get_params(ctx))


class _StudyCommand(_Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        for sentence in COMMANDS[str(self.name)].repeated(args):
            warnings.warn(sentence, GeosourceWarning, stacklevel=1)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        shorten(ctx)
        super().format_help(ctx, formatter)


class _Group(typer.core.TyperGroup):
    def get_params(self, ctx: Any) -> Any:
        return _with_bare_switches(super().get_params(ctx))


def _with_bare_switches(parameters: list[Any]) -> list[Any]:
    """A switch takes no value, but typer's help shows `<bool>` after it, after `--help` too."""
    for each in parameters:
        if getattr(each, "is_flag", False):
            each.metavar = ""
    return parameters


app = typer.Typer(
    cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)
for name, command in COMMANDS.items():
    app.command(name, cls=_StudyCommand, epilog=example(name))(command_for(command))
_PASS_ON = {"allow_extra_args": True, "ignore_unknown_options": True}
app.command(cls=_Command, context_settings=_PASS_ON)(demo)
app.command(cls=_Command)(options)
app.command(cls=_Command)(doctor)
_toolbox = typer.Typer(cls=_Group, no_args_is_help=True, help="Get the toolbox for QGIS.")
_toolbox.command("install", cls=_Command)(qgis.install)
_toolbox.command("zip", cls=_Command)(qgis.zip_file)
app.add_typer(_toolbox, name="qgis")


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"geosource {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Is there more disease near that source? Start with `geosource demo`."""


def _show_warning(
    message: Warning | str, category: type[Warning], *where: Any, **more: Any
) -> None:
    origin = "" if issubclass(category, GeosourceWarning) else f" ({category.__name__})"
    typer.echo(f"Warning{origin}: {message}", err=True)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, turning errors into messages and exit statuses."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe may lack a name's letters
            stream.reconfigure(errors="replace")
    skip_last_collection()
    with own_environment(), on_command_line(), collecting_seldom(), warnings.catch_warnings():
        warnings.simplefilter("always", GeosourceWarning)
        warnings.showwarning = _show_warning
        try:
            app(arguments, prog_name="geosource")
        except GeosourceError as error:
            typer.echo(f"Error: {error}", err=True)
            sys.exit(2 if isinstance(error, InputError) else 1)
        except MemoryError:
            typer.echo("Error: out of memory. Try a smaller --radius, or fewer --jobs.", err=True)
            sys.exit(1)
        except SystemExit as ending:
            if ending.code != 130:  # typer's status for Ctrl-C
                raise
            typer.echo("Stopped. Earlier results are intact.", err=True)
            sys.exit(1)
