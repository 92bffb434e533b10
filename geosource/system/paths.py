"""Paths that every library takes literally.

pyogrio reads a path as a URL, in which `!` names an archive and `;` ends the name. SQLite stops at
512 bytes, Windows often at 260 letters, and GDAL wants UTF-8. A file with such a path is reached by
way of a private temporary folder.
"""

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from geosource.errors import GeosourceError
from geosource.system.private import clear_abandoned, private_folder

NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)  # a full disk, or a limit that was reached
_ODD = re.compile("[!;#?\x00-\x1f\ud800-\udfff]")
_ODD_ON_A_DRIVE = re.compile("[.]zip!|[\ud800-\udfff]")  # pyogrio takes `C:\` for no URL
_LONGEST = 190 if os.name == "nt" else 440  # bytes, with room for the names of files inside
_UNLIMITED = "\\\\?\\"
_UNLIMITED_SHARE = "\\\\?\\UNC\\"


def reachable(path: Path) -> Path:
    """The path, or on Windows its form with no limit on length if it may need that."""
    if os.name != "nt" or str(path).startswith(_UNLIMITED):
        return path
    whole = os.path.abspath(path)  # noqa: PTH100  (the long form allows no `..`)
    if len(whole) < _LONGEST - 30:
        return path
    is_share = whole.startswith("\\\\")
    return Path(_UNLIMITED_SHARE + whole[2:] if is_share else _UNLIMITED + whole)


def ordinary(path: Path) -> Path:
    """The inverse of `reachable`: a path as people write it."""
    if str(path).startswith(_UNLIMITED_SHARE):
        return Path("\\\\" + str(path).removeprefix(_UNLIMITED_SHARE))
    return Path(str(path).removeprefix(_UNLIMITED))


def resolved(path: Path) -> Path:
    """The whole path, through any links if its drive can say where they lead. Not all can."""
    try:
        return path.resolve()
    except OSError:
        return Path(os.path.abspath(path))  # noqa: PTH100  (Path's own keeps `..`)


def _is_short(path: Path) -> bool:
    return len(os.fsencode(path)) <= _LONGEST


def _is_plain(path: Path) -> bool:
    odd = _ODD_ON_A_DRIVE if re.fullmatch("[A-Za-z]:", path.drive) else _ODD
    return _is_short(path) and not odd.search(str(path))


def _temporary_root() -> Path:
    usual = resolved(Path(tempfile.gettempdir()))
    return usual if _is_plain(usual) or os.name == "nt" else Path("/tmp")


def clear_temporary_folders() -> None:
    """Remove the temporary folders of runs that were killed."""
    with suppress(OSError):  # there may be no temporary folder at all
        clear_abandoned(_temporary_root())


@contextmanager
def temporary_folder() -> Iterator[Path]:
    """An empty private folder with a plain path."""
    with ExitStack() as stack:
        try:
            folder = stack.enter_context(private_folder(_temporary_root())) / "new"
            folder.mkdir()
        except OSError as error:
            raise _temporary_fault(error) from None
        yield folder


@contextmanager
def filling_temporary_folder() -> Iterator[None]:
    """Surround writing to a `temporary_folder`, so that a want of room is not blamed on an input."""
    try:
        yield
    except OSError as error:
        if error.errno not in NO_ROOM:
            raise
        raise _temporary_fault(error) from None


def _temporary_fault(error: OSError) -> GeosourceError:
    variable = "TMP" if os.name == "nt" else "TMPDIR"
    return GeosourceError(
        f"The temporary folder ({tempfile.tempdir or 'none was found'}) is full or cannot be written "
        f"({error.strerror}). Free some space there, or set {variable} to a folder that has room."
    )


@contextmanager
def plain_file(path: Path) -> Iterator[Path]:
    """A plain path from which to read a file or a geodatabase, with its sidecars beside it."""
    path = reachable(resolved(path.parent) / path.name)
    if _is_plain(path) and _is_short(resolved(path)):
        yield path
        return
    stem = _ODD.sub("_", path.stem)[:60]
    with temporary_folder() as folder:
        for each in path.parent.iterdir():
            if each == path or (each.name.startswith(f"{path.stem}.") and each.is_file()):
                with filling_temporary_folder():
                    _stand_in(each, folder / (stem + each.name.removeprefix(path.stem)))
        yield folder / (stem + path.suffix)


def _stand_in(original: Path, place: Path) -> None:
    """A link if one will do, and else a copy. SQLite follows links, to the path that was too long."""
    if os.name != "nt" and _is_short(resolved(original)):
        place.symlink_to(original)
    elif original.is_dir():
        shutil.copytree(original, place)
    else:
        shutil.copyfile(original, place)


@contextmanager
def plain_folder(folder: Path) -> Iterator[Path]:
    """A plain path under which to write files. They are in `folder` when the block ends."""
    if _is_plain(resolved(folder)):
        yield resolved(folder)
        return
    with temporary_folder() as detour:
        yield detour
        for file in filter(Path.is_file, detour.rglob("*")):
            place = reachable(folder / file.relative_to(detour))
            place.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, place)
