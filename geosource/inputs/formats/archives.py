"""Zip and gzip files, unpacked to a temporary folder so that any format can be inside."""

import gzip
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from geosource.inputs.formats.limits import check_bytes
from geosource.inputs.formats.parts import pick, without_documentation
from geosource.system.paths import temporary_folder

SUFFIXES = (".zip", ".gz")
# What is looked for, best first: notes come as .txt, and a shapefile brings its own .dbf.
_KINDS = (
    (".shp", ".gdb", ".gpkg", ".geojson", ".fgb", ".kml", ".kmz"),
    (".csv", ".tsv", ".parquet", ".dta", ".xpt", ".sas7bdat", ".rds"),
    (".xlsx", ".xls", ".ods"),
    (".txt", ".dat", ".dbf", ".json", ".geo", ".cas", ".pop", ".ctl"),
)
_BLOCK = 2**22


@contextmanager
def unpacked(path: Path, part: str | None) -> Iterator[tuple[Path, str | None]]:
    """The one file of data inside, with its sidecars, and what is left of `FILE:MEMBER:PART`."""
    with temporary_folder() as folder:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as stream:
                _copy(stream, folder / path.stem, path.name)  # type: ignore[arg-type]
            yield folder / path.stem, part
            return
        with zipfile.ZipFile(path) as archive:
            member, part = _member(members(archive), part, path.name)
            for each in archive.namelist():
                inside = PurePosixPath(each.replace("\\", "/"))
                if each.endswith("/"):
                    continue
                if inside.parent == member:
                    extract(archive, each, folder / member.name / inside.name)
                elif inside.with_suffix("") == member.with_suffix(""):
                    extract(archive, each, folder / inside.name)
        yield folder / member.name, part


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


def extract(archive: zipfile.ZipFile, member: str, target: Path) -> None:
    """Write one member to a path of our own choosing."""
    name = Path(str(archive.filename)).name
    check_bytes(archive.getinfo(member).file_size, name)
    target.parent.mkdir(exist_ok=True)
    with archive.open(member) as stream:
        _copy(stream, target, name)


def _copy(stream: IO[bytes], target: Path, name: str) -> None:
    with target.open("wb") as file:
        while block := stream.read(_BLOCK):
            check_bytes(file.tell() + len(block), name)
            file.write(block)


def _member(
    files: list[PurePosixPath], part: str | None, name: str
) -> tuple[PurePosixPath, str | None]:
    wanted, _, rest = (part or "").partition(":")
    kinds = [[each for each in files if each.suffix.lower() in kind] for kind in _KINDS]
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
    has_parts = len(best) == 1 and best[0].lower().endswith(
        (".gdb", ".gpkg", ".xlsx", ".xls", ".ods")
    )
    return PurePosixPath(pick(best, None if has_parts else part, name, "file")), part
