"""Signs that another program has a result open, and the files that such programs leave beside one."""

import os
import sqlite3
from contextlib import closing
from pathlib import Path

from geosource.errors import OutputError
from geosource.system.paths import ordinary

_JOURNALS = ("-wal", "-shm", "-journal")
_SHARING_VIOLATION = 32


def companions(name: str) -> list[str]:
    """SQLite's journals, or GDAL's statistics and overviews. A new file would be read through them."""
    if name.endswith(".gpkg"):
        return [name + ending for ending in _JOURNALS]
    if name.endswith(".tif"):
        return [f"{name}.aux.xml", f"{name}.ovr"]
    return []


def check_closed(file: Path) -> None:
    """Stop if a file is open in a program that replacing it would harm, or that would prevent it."""
    note = None if os.name == "nt" else _owner_note(file)
    if note is None and not _is_held(file):
        return
    if_stale = f" If it is closed already, delete {note.name} beside it." if note else ""
    raise OutputError(
        f"{ordinary(file)} is open in another program, such as QGIS or Excel. Close it there, or "
        f"give another --out.{if_stale} Earlier results are intact."
    )


def _is_held(file: Path) -> bool:
    if os.name == "nt":
        return _cannot_be_renamed(file)
    has_journal = any(file.with_name(file.name + ending).exists() for ending in _JOURNALS)
    return has_journal and _is_database_in_use(file)


def _cannot_be_renamed(file: Path) -> bool:
    try:
        file.rename(file)
    except OSError as error:
        return getattr(error, "winerror", None) == _SHARING_VIOLATION
    return False


def _is_database_in_use(file: Path) -> bool:
    """Ask SQLite for sole use. A journal alone proves nothing, since a crash leaves one too."""
    try:
        with closing(sqlite3.connect(file, timeout=0)) as database:
            database.execute("PRAGMA locking_mode = EXCLUSIVE")
            database.execute("BEGIN EXCLUSIVE")
    except sqlite3.Error as error:
        return error.sqlite_errorname.startswith("SQLITE_BUSY")
    return False


def _owner_note(file: Path) -> Path | None:
    """The note that Microsoft Office or LibreOffice keeps beside a file that it has open."""
    notes = (file.with_name(f"~${file.name}"), file.with_name(f".~lock.{file.name}#"))
    return next((note for note in notes if note.exists()), None)
