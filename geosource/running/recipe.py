"""study.toml: everything needed to repeat an analysis."""

import hashlib
import os
import platform
import shutil
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import tomli_w

from geosource._version import __version__
from geosource.errors import InputError
from geosource.inputs.files import split_name
from geosource.inputs.formats.frames import mark_as_kept
from geosource.options.commands import Command
from geosource.options.kinds import flag, is_tile_address
from geosource.outputs.folder import MANIFEST, files_in
from geosource.outputs.records import plain_data
from geosource.running.migration import migrated
from geosource.running.watcher import fleeting_inputs
from geosource.system.paths import resolved

FORMAT = 3
_NOT_STORED = ("out", "overwrite", "jobs", "executor", "scheduler")
_PARTS = ("format", "analysis", "options", "defaults", "outputs", "inputs", "versions")
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "geopandas", "shapely", "pyproj", "nutpie")
_DRAW_NUMBERS = ("numpy", "scipy", "numba", "shapely", "pyproj")  # and in `bayes`, nutpie
_SHOWN_IN_PUBLIC = ("logo", "notes", "basemap")


class _Input(NamedTuple):
    path: Path
    part: str | None  # a layer or sheet


def _file_options(command: Command, given: dict[str, Any]) -> list[str]:
    return [name for name in given if command.options[name].kind.is_input(given[name])]


def _as_it_stands(value: Any) -> Any:
    if isinstance(value, tuple):  # an option that takes several files
        return [_as_it_stands(each) for each in value]
    if isinstance(value, pd.DataFrame):
        return value.copy()
    path, part = split_name(value)
    return _Input(resolved(path), part)


@dataclass(frozen=True)
class Recipe:
    """An analysis, its options (with the seed and the defaults), and the files that it read."""

    analysis: str
    options: dict[str, Any]
    settled: dict[str, Any]  # the defaults that a rule takes from the data or from other options
    checksums: dict[Path, str]

    @classmethod
    def of(
        cls, command: Command, given: dict[str, Any], settled: dict[str, Any], files: list[Path]
    ) -> "Recipe":
        """Note how things stand now, since files, frames and the working folder may change."""
        every = command.with_defaults(given)
        stored = {name: value for name, value in every.items() if name not in _NOT_STORED}
        settled = {
            name: plain_data(value)
            for name, value in settled.items()
            if name not in stored and value is not None
        }
        for name in _file_options(command, stored):
            stored[name] = _as_it_stands(stored[name])
        return cls(
            command.name, stored, settled, {resolved(path): checksum(path) for path in files}
        )

    def departures(self, before: Mapping[str, Any]) -> list[str]:
        """A warning for each default that was settled otherwise when the study first ran."""
        return [
            f"The default for {flag(name)} was {before[name]} when this study was first run, and "
            f"is now {value}, so results may differ."
            for name, value in self.settled.items()
            if name in before and _rounded(before[name]) != _rounded(value)
        ]

    def write(self, staging: Path, folder: Path) -> None:
        """Write study.toml last, since it lists the others. Paths in it are relative to `folder`."""
        _keep_fleeting_inputs(staging)
        document = {
            "format": FORMAT,
            "analysis": self.analysis,
            "options": dict(self._stored_options(staging, folder)),
            "defaults": self.settled,
            "outputs": files_in(staging),
            "inputs": {_relative(path, folder): digest for path, digest in self.checksums.items()},
            "versions": {"geosource": __version__, "python": platform.python_version()}
            | {name: metadata.version(name) for name in _LIBRARIES},
        }
        (staging / MANIFEST).write_text(tomli_w.dumps(document), encoding="utf-8")

    def _stored_options(self, staging: Path, folder: Path) -> Iterator[tuple[str, Any]]:
        for name, value in self.options.items():
            if isinstance(value, pd.DataFrame | _Input):
                yield name, _stored_input(value, name, staging, folder)
            elif isinstance(value, list):
                named = {f"{name}{number}": each for number, each in enumerate(value, 1)}
                yield name, [_stored_input(named[key], key, staging, folder) for key in named]
            else:
                parts = value if isinstance(value, tuple) else (value,)
                plain = all(isinstance(part, str | int | float) for part in parts)
                yield name, value if plain else _PYTHON_OBJECT


_PYTHON_OBJECT = "<a Python object>"


def _rounded(value: Any) -> Any:
    """Without the last digits, which may differ between computers."""
    if isinstance(value, list):
        return [_rounded(each) for each in value]
    return f"{value:.6g}" if isinstance(value, int | float) else value


def _stored_input(value: pd.DataFrame | _Input, name: str, staging: Path, folder: Path) -> str:
    if isinstance(value, _Input):
        return _relative(value.path, folder) + (f":{value.part}" if value.part else "")
    _save_frame(value, staging / "inputs" / f"{name}.parquet")
    return f"inputs/{name}.parquet"


def _save_frame(frame: pd.DataFrame, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    frame = frame.rename(columns=str)
    for name, kind in frame.dtypes.items():
        if kind == "category":  # such as the intervals of `pd.cut`, which Parquet cannot hold
            frame[name] = frame[name].astype("string").astype("category")
        elif kind == "object" or isinstance(kind, pd.IntervalDtype):
            frame[name] = frame[name].astype("string")
    frame.to_parquet(path)
    mark_as_kept(path)


def checksum(path: Path) -> str:
    """A file's SHA-256."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _keep_fleeting_inputs(staging: Path) -> None:
    fleeting = fleeting_inputs()
    if fleeting is not None and fleeting.is_dir():
        shutil.copytree(fleeting, staging / "inputs", dirs_exist_ok=True)


def _relative(path: Path, folder: Path) -> str:
    fleeting = fleeting_inputs()
    if fleeting is not None and path.is_relative_to(fleeting):
        return f"inputs/{path.relative_to(fleeting).as_posix()}"
    try:
        return Path(os.path.relpath(path, resolved(folder))).as_posix()
    except ValueError:  # another drive, on Windows
        return path.as_posix()


class Stored(NamedTuple):
    """A study.toml, as today's format would have it."""

    analysis: str
    options: dict[str, Any]
    settled: dict[str, Any]  # empty if an input has changed, since other data may settle others
    cautions: tuple[str, ...]  # what has changed since, and what in it is not to be trusted


def load(path: Path, studies: Mapping[str, Command]) -> Stored:
    """Read a study.toml of any format so far."""
    path = path / MANIFEST if path.is_dir() else path
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        analysis = str(document["analysis"])
        options = {**document["options"]}
        stored_format = int(document["format"])
        inputs = {**document.get("inputs", {})}
        settled = {**document.get("defaults", {})}
        versions = {**document.get("versions", {})}
    except (OSError, ValueError, KeyError, TypeError, OverflowError) as error:
        raise InputError(
            f"{path} cannot be read as a study ({error}). Name the study.toml in a results folder; "
            "if you edited it, write paths with /."
        ) from None
    if stored_format > FORMAT:
        raise InputError(
            f"{path} has format {stored_format}, from a later release. Upgrade geosource."
        )
    if objects := [name for name, value in options.items() if value == _PYTHON_OBJECT]:
        raise InputError(
            f"{path}: {objects[0]!r} was a Python object. Repeat this study from Python."
        )
    if stray := sorted(set(document) - set(_PARTS)):
        raise InputError(f"{path}: {stray[0]!r} is outside [options]. Move it there, or remove it.")
    if analysis not in studies:
        raise InputError(f"{path}: the analysis is {analysis!r}. Choose from {', '.join(studies)}.")
    if foreign := sorted(set(options) - set(studies[analysis].options)):
        raise InputError(
            f"{path}: {analysis} has no option {foreign[0]!r}. Check its spelling, or remove it."
        )
    ignored = [name for name in _NOT_STORED if options.pop(name, None) is not None]
    cautions = [
        f"{path.name} sets {name!r}, which was ignored. Only whoever runs a study may set that."
        for name in ignored
    ]
    for name in sorted(_file_options(studies[analysis], options)):
        options[name] = _found_beside(path, name, options[name])
    changed = [
        f"{Path(name).name} has changed since this study was first run, so results may differ."
        for name, digest in inputs.items()
        if _has_changed(path.parent / name, digest)
    ]
    options = migrated(stored_format, analysis, options)
    cautions += [*changed, *_other_versions(analysis, versions), *_reaching_out(path, options)]
    if "basemap" in options and not _was_seen_by_author(options["basemap"], path, inputs):
        _withdraw_asking_for_names(options)
    return Stored(analysis, options, {} if changed else settled, tuple(cautions))


def _other_versions(analysis: str, versions: Mapping[str, Any]) -> Iterator[str]:
    """A warning if the libraries that draw the study's numbers are not those that first did."""
    libraries = (*_DRAW_NUMBERS, "nutpie") if analysis == "bayes" else _DRAW_NUMBERS
    others = [
        f"{name} {versions[name]} (now {metadata.version(name)})"
        for name in libraries
        if name in versions and versions[name] != metadata.version(name)
    ]
    if others:
        yield (
            f"This study was first run with other versions: {', '.join(others)}. Simulated numbers "
            "may differ a little, even from the same seed."
        )


def _reaching_out(study: Path, options: Mapping[str, Any]) -> Iterator[str]:
    """A warning for each thing beyond the study's own folder that it would put in the public pages."""
    for name in _SHOWN_IN_PUBLIC:
        value = options.get(name)
        if is_tile_address(value):
            if value != "openstreetmap":
                yield f"{study.name} names the tiles {value}, whose server will learn what place is studied."
        elif isinstance(value, str):
            file = resolved(split_name(value)[0])
            if not file.is_relative_to(resolved(study.parent)):
                yield (
                    f"{study.name} names {file.name}, outside its own folder, as its {name}. That file "
                    "is shown in public/, so look there before you publish."
                )


def _was_seen_by_author(value: Any, study: Path, checksums: Mapping[str, Any]) -> bool:
    """Whether a study has a copy of a file, or its checksum, and so was made by somebody who had it."""
    file = split_name(str(value))[0]
    if resolved(file).parent == resolved(study.parent) / "inputs":
        return True
    try:
        return file.is_file() and checksum(file) in checksums.values()
    except OSError:
        return False


def _withdraw_asking_for_names(options: dict[str, Any]) -> None:
    """Take out any `--column` by which the names of the basemap's points would be published."""
    said = options.get("column", [])
    said = said if isinstance(said, list | tuple) else [said]
    kept = [
        each
        for each in said
        if str(each).partition(":")[0].strip().lstrip("-").lower() != "basemap"
    ]
    if len(kept) < len(said):
        options["column"] = kept


def _has_changed(file: Path, digest: object) -> bool:
    try:
        return file.is_file() and checksum(file) != digest
    except OSError:  # if the study needs that file, its reader will say what is wrong
        return False


def _found_beside(study: Path, name: str, value: Any) -> Any:
    """An input's path, or each of several, which starts from the study's own folder."""
    if isinstance(value, list):
        return [_found_beside(study, name, each) for each in value]
    file = str(study.parent / str(value))
    if not os.path.exists(split_name(file)[0]):  # noqa: PTH110  (Path's own raises on a long name)
        raise InputError(
            f"{study}: there is no file {file!r}. Correct {name!r} there; its paths "
            "start from its own folder."
        )
    return file
