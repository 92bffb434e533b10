"""A study's two kinds of help: `--help` for most studies, and `--help-all` for every option."""

import inspect
from typing import Annotated, Any

import typer

from geosource.options.main_options import MAIN_OPTIONS

# Each runs on the files of `geosource demo COMMAND`.
EXAMPLES = {
    "sir": "districts.geojson --study-area neighbourhood=Harbourside --cases cases.csv "
    "--populations populations.csv --crosswalk crosswalk.csv --strata age,sex --period 2010-2019",
    "areas": "districts.geojson --sources incinerator.geojson --radius 7.5km --cases cases.csv "
    "--postcodes postcodes.csv --populations census.csv --strata age,sex",
    "points": "people.csv --crs EPSG:27700 --sources incinerator.geojson --radius 7.5km "
    "--covariate smoker",
    "dbm": "people.csv --crs EPSG:27700 --histories histories.csv --diagnosed diagnosed",
    "bayes": "districts.geojson --sources incinerator.geojson --radius 7.5km "
    "--covariate deprivation",
    "brain": "tumours.csv --left-ear=-85,0,0 --right-ear=85,0,0",
    "power": "districts.geojson --sources incinerator.geojson --radius 7.5km",
    "run": "results --out again",
}
# What a dialog has no need to put first: its layers know their CRS, and it replaces its own results.
_ALSO_SHOWN = ("crs", "postcodes", "check", "overwrite", "help_all")
_SHOWS_ALL = "geosource.help_all"


def _show_all(context: typer.Context, wanted: bool) -> None:
    if wanted:
        context.meta[_SHOWS_ALL] = True
        typer.echo(context.get_help())
        raise typer.Exit


_SWITCH = typer.Option("--help-all", callback=_show_all, is_eager=True, help="Show every option.")
HELP_ALL = inspect.Parameter(
    "help_all", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Annotated[bool, _SWITCH]
)


def example(command: str) -> str:
    """The paragraph that ends a command's help."""
    return f"Example: geosource {command} {EXAMPLES[command]}"


def shorten(context: Any) -> None:
    """Leave only the main options in a command's help, in one list, unless all were asked for."""
    if context.meta.get(_SHOWS_ALL):
        return
    shown = (*MAIN_OPTIONS[context.command.name], *_ALSO_SHOWN)
    for parameter in context.command.params:
        if parameter.param_type_name == "option":
            parameter.hidden = parameter.name not in shown
            parameter.rich_help_panel = None
