"""`geosource qgis`: deliver the Processing toolbox."""

from pathlib import Path
from typing import Annotated

import typer

from geosource.api import STUDIES
from geosource.qgis import contents, profiles


def install(
    profile: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="A QGIS profile's name or folder. Default: the usual one."
        ),
    ] = None,
) -> None:
    """Put the toolbox in your QGIS profile, to run with this Python."""
    python = profiles.this_python()
    files = _files()
    for folder in profiles.find_profiles(profile):
        typer.echo(f"The toolbox is in {profiles.install(files, python, folder)}")
    typer.echo("Restart QGIS, and look for geosource under Processing > Toolbox.")


def zip_file(
    out: Annotated[
        str, typer.Option(metavar="FILE", help="The file to write, or a folder for it.")
    ] = f"{contents.NAME}.zip",
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that file.")] = False,
) -> None:
    """Write the toolbox as a file for QGIS's "Install from ZIP"."""
    path = Path(out) if out.lower().endswith(".zip") else Path(out, f"{contents.NAME}.zip")
    contents.write_zip(_files(), path, overwrite)
    typer.echo(f"Wrote {path}. In QGIS: Plugins > Manage and Install Plugins > Install from ZIP.")


def _files() -> dict[str, bytes]:
    return contents.plugin_files({name: study.as_data() for name, study in STUDIES.items()})
