"""The results folder: files appear whole or not at all, and only our own are ever replaced.

Files are written to `new` in a private folder. The earlier ones then move to `old` beside it, and
the new ones take their places, the manifest last. While `old` exists, that swap can be undone.
"""

import errno
import os
import random
import shutil
import time
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from geosource.errors import InputError, OutputError
from geosource.outputs.occupied import check_closed, companions
from geosource.system.paths import ordinary, plain_folder, reachable, resolved
from geosource.system.private import (
    clear_abandoned,
    live_folders,
    private_folder,
    take_parents_permissions,
)

MANIFEST = "study.toml"
_CLAIM = "claim"
_CLAIM_TRIES = 5
_claimed: ContextVar[tuple[Path, ...]] = ContextVar("claimed", default=())  # by this very run


def _listed(folder: Path) -> set[str]:
    """The files that a folder's manifest names, and itself."""
    try:
        listed = tomllib.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))["outputs"]
        inside = [n for n in listed if resolved(folder / n).is_relative_to(resolved(folder))]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return set()
    return {*inside, MANIFEST}


def _ours(folder: Path) -> set[str]:
    """The files that an earlier run says it wrote here."""
    return {name for name in _listed(folder) if os.path.isfile(folder / name)}  # noqa: PTH113


def check_target(folder: Path, overwrite: bool, names: Iterable[str] = ()) -> None:
    """Clear up after killed runs, then stop unless these files can go there and harm nothing."""
    folder = reachable(folder)
    nearest = _nearest_folder(folder)
    clear_abandoned(folder, _put_back)
    with _explained(folder):
        _check_replaceable(folder, overwrite, names)
        _try_writing(folder, nearest)


def _nearest_folder(folder: Path) -> Path:
    """The folder, or the one in which it would be made."""
    try:
        nearest = next(place for place in (folder, *resolved(folder).parents) if place.exists())
    except (OSError, ValueError, RuntimeError, StopIteration) as error:
        reason = getattr(error, "strerror", None) or str(error) or "no such drive or share"
        raise InputError(
            f"--out: {ordinary(folder)} cannot be reached ({reason}). Name another folder."
        ) from None
    if not nearest.is_dir():
        raise InputError(f"--out: {ordinary(nearest)} is a file. Name a folder.")
    return nearest


def _check_replaceable(folder: Path, overwrite: bool, names: Iterable[str]) -> None:
    ours = _ours(folder)
    if ours and not overwrite:
        raise InputError(
            f"{ordinary(folder)} holds earlier results. Give --overwrite to replace them, or "
            "another --out."
        )
    if foreign := [name for name in names if (folder / name).exists() and name not in ours]:
        raise InputError(
            f"{ordinary(folder / foreign[0])} is in the way, and geosource has no record of "
            "writing it. Move it, or give another --out."
        )
    for name in sorted(ours):
        check_closed(folder / name)


def _try_writing(folder: Path, nearest: Path) -> None:
    """Make the missing folders' like in private, which also tries their names, and leave no trace."""
    missing = ordinary(resolved(folder)).relative_to(ordinary(resolved(nearest)))
    for place in {nearest, *((folder / name).parent for name in _ours(folder))}:
        with private_folder(place) as trial:
            reachable(trial / "new" / missing / "public").mkdir(parents=True)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    """Turn the system's refusals into ours."""
    try:
        yield
    except (OSError, UnicodeEncodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise OutputError(
            f"Results could not be written to {ordinary(folder)} ({reason}). {_cure(error)}, or "
            "give another --out. Nothing there has changed."
        ) from error


def _cure(error: OSError | UnicodeEncodeError) -> str:
    if isinstance(error, UnicodeEncodeError):
        return "Rename any input whose name is not valid Unicode"
    if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
        return "Close any program that has them open, ask for permission to write there"
    if error.errno in (errno.ENAMETOOLONG, errno.EINVAL, errno.EILSEQ):
        return "Shorten the name, take out signs that this drive forbids"
    if error.errno == errno.ENOENT:
        return "Check that the drive is connected and can be written to"
    return "Free some space, close any program that has them open"


def files_in(folder: Path) -> list[str]:
    """Every file under a folder, by relative name."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Keep other runs out of a folder, or stop if one is at work there. A new folder left empty is removed."""
    folder = reachable(folder)
    if resolved(folder) in _claimed.get():
        yield
        return
    made = [place for place in (folder, *folder.parents) if not place.exists()]
    token = _claimed.set((*_claimed.get(), resolved(folder)))
    try:
        with ExitStack() as stack:
            with _explained(folder):
                folder.mkdir(parents=True, exist_ok=True)
                _claim(stack.enter_context(private_folder(folder)))
            yield
    finally:
        _claimed.reset(token)
        for place in made:
            with suppress(OSError):
                place.rmdir()


@contextmanager
def reserved(folder: Path, overwrite: bool) -> Iterator[None]:
    """Surround a run that will save there, so that any refusal comes before the work."""
    check_target(folder, overwrite, [MANIFEST])
    with claimed(folder):
        yield


def _claim(own: Path) -> None:
    """Mark our private folder, and then look for another's mark. Of two runs, one must see the other's."""
    for _ in range(_CLAIM_TRIES):
        (own / _CLAIM).touch()
        rivals = [
            each for each in live_folders(own.parent) if each != own and (each / _CLAIM).exists()
        ]
        if not rivals:
            return
        (own / _CLAIM).unlink()  # both may have seen the other's
        time.sleep(random.SystemRandom().uniform(0, 0.1))
    raise OutputError(
        f"Another run is writing to {ordinary(own.parent)}. Wait for it, or give another --out. If "
        f"none is running, delete the hidden folder {rivals[0].name} there."
    )


@contextmanager
def staged(folder: Path, overwrite: bool, inputs: Sequence[Path]) -> Iterator[Path]:
    """Give an empty folder to write into, and put its files in place if all goes well."""
    check_target(folder, overwrite)
    folder = reachable(folder)
    with claimed(folder), _explained(folder), private_folder(folder, _put_back) as scratch:
        (scratch / "new").mkdir()
        with plain_folder(scratch / "new") as writable:
            yield writable
        _swap(scratch, overwrite, {ordinary(resolved(path)) for path in inputs})


def _swap(scratch: Path, overwrite: bool, inputs: set[Path]) -> None:
    """Move the old files aside and the new ones in."""
    folder = scratch.parent
    new = files_in(scratch / "new")
    for name in new:
        take_parents_permissions(scratch / "new" / name, scratch)
    _check_replaceable(folder, overwrite, new)
    ours = _ours(folder)
    used = {name for name in {*new, *ours} if ordinary(resolved(folder / name)) in inputs}
    if clashes := sorted(used.intersection(new)):
        raise InputError(
            f"{ordinary(folder / clashes[0])} is an input of this study. Give another --out."
        )
    beside = [each for name in {*ours, *new} - used for each in companions(name)]
    old = (ours - used) | {name for name in beside if (folder / name).is_file()}
    (scratch / "old").mkdir()
    _move(sorted(old), folder, scratch / "old")
    _move(sorted(new, key=lambda name: name == MANIFEST), scratch / "new", folder)
    shutil.rmtree(scratch / "old", ignore_errors=True)
    _remove_emptied(folder, old)


def _move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).replace(target / name)


def _remove_emptied(folder: Path, names: Iterable[str]) -> None:
    for emptied in {(folder / name).parent for name in names} - {folder}:
        with suppress(OSError):
            emptied.rmdir()


def _put_back(scratch: Path) -> bool:
    """Undo a swap that failed or was killed halfway. False if earlier results are still in `scratch`."""
    folder = scratch.parent
    new = scratch / "new"
    old = scratch / "old"
    is_finished = new.is_dir() and not (new / MANIFEST).exists()
    if is_finished or not old.is_dir():
        return True
    try:
        if new.is_dir():
            placed = [n for n in _listed(new) if not (new / n).exists() and (folder / n).is_file()]
            _move(placed, folder, new)
            _remove_emptied(folder, placed)
        _move([name for name in files_in(old) if not (folder / name).exists()], old, folder)
    except OSError:
        return False
    if files_in(old):
        return False
    shutil.rmtree(old, ignore_errors=True)
    return True
