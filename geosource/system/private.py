"""Working folders that only their owner can read, and that a later run clears if this one is killed.

A run holds the system's lock on a file in its folder. The system lifts that lock when the process
ends, however it ends, so a folder whose lock can be taken has been abandoned.
"""

import errno
import os
import re
import secrets
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

_PREFIX = ".geosource-"
_LOCK = "lock"
_SECONDS_TO_START = 60
_SECONDS_WITHOUT_LOCKS = 24 * 3600  # on a drive that has no locks, only age can tell

# Saves what must outlive a folder, and says whether the rest may go.
Rescue = Callable[[Path], bool]


def _nothing_to_rescue(folder: Path) -> bool:
    return True


@contextmanager
def private_folder(parent: Path, rescue: Rescue = _nothing_to_rescue) -> Iterator[Path]:
    """A new hidden folder in `parent`, which is removed afterwards."""
    folder = parent / f"{_PREFIX}{secrets.token_hex(6)}"
    folder.mkdir(mode=0o700)
    may_go = True
    try:
        with (folder / _LOCK).open("wb") as lock:
            with suppress(OSError):
                _take(lock)
            try:
                yield folder
            finally:
                may_go = False  # until the rescue has ended, since it may be interrupted too
                may_go = rescue(folder)
    finally:
        if may_go:
            shutil.rmtree(folder, ignore_errors=True)


def clear_abandoned(parent: Path, rescue: Rescue = _nothing_to_rescue) -> None:
    """Remove the private folders that killed runs left in `parent`."""
    with suppress(OSError):
        for folder in list(parent.glob(f"{_PREFIX}*")):
            with suppress(OSError):  # such as another user's
                if _is_ours(folder) and _is_abandoned(folder) and rescue(folder):
                    shutil.rmtree(folder)


def live_folders(parent: Path) -> list[Path]:
    """The private folders in `parent` whose runs have not ended."""
    live = []
    for folder in parent.glob(f"{_PREFIX}*"):
        with suppress(OSError):  # it has just gone, or is another user's
            if _is_ours(folder) and not _is_abandoned(folder):
                live.append(folder)
    return live


def _is_ours(folder: Path) -> bool:
    if folder.is_symlink() or not folder.is_dir():
        return False
    if re.fullmatch("[0-9a-f]+", folder.name.removeprefix(_PREFIX)):
        return True
    return {each.name for each in folder.iterdir()} <= {_LOCK, "new", "old"}


def _is_abandoned(folder: Path) -> bool:
    age = time.time() - folder.stat().st_mtime
    if all(each.name == _LOCK for each in folder.iterdir()):  # its run may be about to lock it
        return age > _SECONDS_TO_START
    if not (folder / _LOCK).exists():
        return True
    with (folder / _LOCK).open("r+b") as lock:
        try:
            _take(lock)
        except OSError as error:
            is_held = error.errno in (errno.EAGAIN, errno.EACCES)
            return not is_held and age > _SECONDS_WITHOUT_LOCKS
    return True


def _take(lock: BinaryIO) -> None:
    """Lock a file until it is closed, or raise OSError at once."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)


def take_parents_permissions(file: Path, folder: Path) -> None:
    """Let a file in a private folder be read, once it is moved out, as if made beside that folder.

    Windows fixes a file's permissions where it is made, so results would stay closed to colleagues.
    An empty file is made outside, moved in, and only then filled.
    """
    if os.name != "nt":
        return
    blank = folder.with_name(f"{folder.name}.blank")
    blank.touch()
    blank = blank.replace(folder / secrets.token_hex(6))
    shutil.copyfile(file, blank)
    blank.replace(file)
