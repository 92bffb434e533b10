"""The files of the plugin `geosource_toolbox`."""

import hashlib
import json
import tomllib
import zipfile
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import tomli_w

from geosource._version import __version__
from geosource.errors import InputError, OutputError

NAME = "geosource_toolbox"
_PACKAGE = Path(__file__).parents[1]
_METADATA = f"""\
[general]
name=geosource
description=Is there more disease near that source? Focused tests, distance-risk models and risk maps.
about=Adds its studies to the Processing Toolbox, for counts in areas and for cases and controls. They \
run in a separate Python environment, which the plugin offers to make; that downloads libraries with pip.
version={__version__}
author=The geosource project
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
category=Analysis
tags=epidemiology,disease,health,cluster,statistics,processing
icon=icon.svg
"""


def plugin_files(listing: Mapping[str, Any]) -> dict[str, bytes]:
    """The toolbox, the listing of options that its dialogs are made from, and the engine's source."""
    source = {f"geosource/{name}": data for name, data in _files_under(_PACKAGE).items()}
    source["pyproject.toml"] = _build_file().encode()
    source["fingerprint.txt"] = hashlib.sha256(b"".join(source.values())).hexdigest().encode()
    return {
        **_files_under(_PACKAGE / "qgis/plugin"),
        "metadata.txt": _METADATA.encode(),
        "options.json": json.dumps(listing).encode(),
        **{f"source/{name}": data for name, data in source.items()},
    }


def write_zip(files: Mapping[str, bytes], path: Path, overwrite: bool) -> None:
    """Write the file that QGIS's "Install from ZIP" takes, whole or not at all."""
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Give --overwrite to replace it, or another --out.")
    draft = path.with_name(f"{path.name}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, data in files.items():
                archive.writestr(f"{NAME}/{name}", data)
        draft.replace(path)
    except OSError as error:
        if draft.exists():
            draft.unlink()
        raise OutputError(f"{path} cannot be written ({error}). Give another --out.") from error


def _files_under(folder: Path) -> dict[str, bytes]:
    names = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        name.as_posix(): (folder / name).read_bytes()
        for name in names
        if not any(part == "__pycache__" or part.startswith(".") for part in name.parts)
    }


def _build_file() -> str:
    """A pyproject.toml for the source. An installed wheel has none, but knows what it requires."""
    project = {"name": "geosource", "version": __version__} | _requirements()
    return tomli_w.dumps(
        {
            "build-system": {"requires": ["hatchling>=1.24"], "build-backend": "hatchling.build"},
            "project": project | {"scripts": {"geosource": "geosource.cli:main"}},
            "tool": {"hatch": {"build": {"packages": ["geosource"], "ignore-vcs": True}}},
        }
    )


def _requirements() -> dict[str, Any]:
    checkout = _PACKAGE.parent / "pyproject.toml"
    if checkout.exists():
        project = tomllib.loads(checkout.read_text("utf-8")).get("project", {})
        if project.get("name") == "geosource":
            return {key: project[key] for key in ("requires-python", "dependencies")}
    return {
        "requires-python": metadata.metadata("geosource")["Requires-Python"],
        "dependencies": [n for n in metadata.requires("geosource") or () if "extra ==" not in n],
    }
