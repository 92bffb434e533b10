"""Zip and gzip files, unpacked to a temporary folder so that any format can be inside."""

import gzip
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from geosource.errors import InputError
from geosource.inputs.audit import examples
from geosource.inputs.formats.limits import check_bytes
from geosource.inputs.formats.parts import pick, without_documentation
from geosource.system.paths import filling_temporary_folder, temporary_folder

SUFFIXES = (".zip", ".gz")
# What is looked for, best first: notes come as .txt, and a shapefile brings its own .dbf.
_KINDS = (
    (".shp", ".gdb", ".gpkg", ".geojson", ".fgb", ".kml", ".kmz"),
    (".csv", ".tsv", ".parquet", ".dta", ".xpt", ".sas7bdat", ".rds"),
    (".xlsx", ".xls", ".ods"),
    (".txt", ".dat", ".dbf", ".json", ".geo", ".cas", ".pop", ".ctl"),
    (".plt", ".glt", ".gst"),
    SUFFIXES,
)
_WITH_PARTS = (".gdb", ".gpkg", ".xlsx", ".xls", ".ods", ".nc", ".tif", ".tiff", *SUFFIXES)
FAULTS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)  # of a damaged archive
_BLOCK = 2**22
_DEEPEST = 4  # archives, one inside another


@contextmanager
def unpacked(
    path: Path, part: str | None, preferred: tuple[str, ...] = ()
) -> Iterator[tuple[Path, str | None]]:
    """The one file of data inside, with its sidecars, and what is left of `FILE:MEMBER:PART`.

    It may be in an archive inside this one. Files with the `preferred` endings are looked for first.
    """
    name = path.name
    with temporary_folder() as folder:
        for depth in range(_DEEPEST):
            spent = sum(each.stat().st_size for each in folder.rglob("*"))
            place = folder / str(depth)
            if path.suffix.lower() == ".gz":
                with gzip.open(path) as stream:
                    path = place / path.stem
                    _copy(stream, path, name, spent)  # type: ignore[arg-type]
            else:
                with zipfile.ZipFile(path) as archive:
                    member, part = _member(members(archive), part, name, preferred)
                    extract_all(archive, _with_sidecars(archive, member, place), spent)
                path = place / member.name
            if path.suffix.lower() not in SUFFIXES:
                yield path, part
                return
    raise InputError(f"{name} has archives within archives, {_DEEPEST} deep. Unpack it yourself.")


def _with_sidecars(
    archive: zipfile.ZipFile, member: PurePosixPath, folder: Path
) -> dict[str, Path]:
    """Where to write a member, and the files that belong with it."""
    targets = {}
    for each in archive.namelist():
        inside = PurePosixPath(each.replace("\\", "/"))
        if each.endswith("/") or ":" in inside.name or inside.name == "..":
            continue
        if inside.parent == member:
            targets[each] = folder / member.name / inside.name
        elif inside.with_suffix("") == member.with_suffix("") or str(inside) == f"{member}.aux.xml":
            targets[each] = folder / inside.name
    return targets


def members(archive: zipfile.ZipFile) -> list[PurePosixPath]:
    """The files in an archive. A file geodatabase, which is a folder, counts as one."""
    files = [
        PurePosixPath(name.replace("\\", "/"))
        for name in archive.namelist()
        if "__MACOSX" not in name and not name.endswith("/")
    ]
    return list(
        dict.fromkeys(
            each.parent if each.parent.suffix.lower() == ".gdb" else each for each in files
        )
    )


def extract_all(archive: zipfile.ZipFile, targets: dict[str, Path], spent: int = 0) -> None:
    """Write members to paths of our own choosing. Their total, with `spent` bytes, is limited."""
    name = Path(str(archive.filename)).name
    check_bytes(spent + sum(archive.getinfo(member).file_size for member in targets), name)
    for member, target in targets.items():
        with archive.open(member) as stream:  # it gives no more than the size that is stated
            _copy(stream, target, name, spent)


def _copy(stream: IO[bytes], target: Path, name: str, spent: int) -> None:
    with filling_temporary_folder():
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while block := stream.read(_BLOCK):
                check_bytes(spent + file.tell() + len(block), name)
                file.write(block)


def _member(
    files: list[PurePosixPath], part: str | None, name: str, preferred: tuple[str, ...]
) -> tuple[PurePosixPath, str | None]:
    wanted, _, rest = (part or "").partition(":")
    kinds = [
        [each for each in files if each.suffix.lower() in kind] for kind in (preferred, *_KINDS)
    ]
    for kind in kinds:
        named = [
            each
            for each in kind
            if wanted.casefold()
            in (str(each).casefold(), each.name.casefold(), each.stem.casefold())
        ]
        if len(named) == 1:
            return named[0], rest or None
    data = without_documentation([str(each) for kind in kinds for each in kind])
    best = next(
        filter(None, ([str(each) for each in kind if str(each) in data] for kind in kinds)), []
    )
    has_parts = len(best) == 1 and best[0].lower().endswith(_WITH_PARTS)
    if not best:
        raise InputError(
            f"{name} holds no file of a kind that is read, only {examples(files) or 'nothing'}. "
            "Save the data as CSV or GeoPackage."
        )
    return PurePosixPath(pick(best, None if has_parts else part, name, "file")), part
