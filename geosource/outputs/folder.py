"""The results folder: files appear whole or not at all, and only our own are ever replaced."""

import secrets
import shutil
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from geosource.errors import InputError, OutputError

MANIFEST = "study.toml"


def _ours(folder: Path) -> set[str]:
    """The files that an earlier run says it wrote here."""
    try:
        listed = tomllib.loads((folder / MANIFEST).read_text(encoding="utf-8-sig"))["outputs"]
        inside = [n for n in listed if (folder / n).resolve().is_relative_to(folder.resolve())]
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {name for name in (*inside, MANIFEST) if (folder / name).is_file()}


def check_target(folder: Path, overwrite: bool, names: Iterable[str] = ()) -> None:
    """Stop unless files with these names can go into the folder without harming anything."""
    try:
        blocker = next(place for place in (folder, *folder.resolve().parents) if place.exists())
    except (OSError, StopIteration) as error:  # the second: a drive that is not there
        raise InputError(
            f"--out: {folder} cannot be reached ({error}). Name another folder."
        ) from None
    if not blocker.is_dir():
        raise InputError(f"--out: {blocker} is a file. Name a folder.")
    ours = _ours(folder)
    if ours and not overwrite:
        raise InputError(
            f"{folder} holds earlier results. Give --overwrite to replace them, or another --out."
        )
    if foreign := [name for name in names if (folder / name).exists() and name not in ours]:
        raise InputError(
            f"{folder / foreign[0]} is in the way, and geosource has no record of writing it. "
            "Move it, or give another --out."
        )


def files_in(folder: Path) -> list[str]:
    """Every file under a folder, by relative name."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


@contextmanager
def staged(folder: Path, overwrite: bool, inputs: Sequence[Path]) -> Iterator[Path]:
    """Give an empty folder to write into, and put its files in place if all goes well."""
    check_target(folder, overwrite)
    is_new, scratch = not folder.exists(), None
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # On Windows, files from a folder of `tempfile` would stay unreadable to colleagues.
        scratch = folder / f".geosource-{secrets.token_hex(6)}"
        (scratch / "new").mkdir(parents=True)
        yield scratch / "new"
        _swap(scratch, folder, overwrite, {path.resolve() for path in inputs})
    except OSError as error:
        raise OutputError(
            f"Results could not be written to {folder} ({error.strerror or error}). Free some space, "
            "close any program that has them open, or give another --out. Nothing there has changed."
        ) from error
    finally:
        if scratch is not None:
            shutil.rmtree(scratch / "new", ignore_errors=True)
            if not files_in(scratch):  # else it holds old results that could not be moved back
                shutil.rmtree(scratch, ignore_errors=True)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _swap(scratch: Path, folder: Path, overwrite: bool, inputs: set[Path]) -> None:
    """Move the old files aside and the new ones in, or on any failure move them all back."""
    new = files_in(scratch / "new")
    check_target(folder, overwrite, new)
    if used := [name for name in new if (folder / name).resolve() in inputs]:
        raise InputError(f"{folder / used[0]} is an input of this study. Give another --out.")
    old = sorted(name for name in _ours(folder) if (folder / name).resolve() not in inputs)
    moves = [(folder / name, scratch / "old" / name) for name in old]
    moves += [(scratch / "new" / name, folder / name) for name in new]
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if target.exists() and not source.exists():
                target.replace(source)
        raise
    shutil.rmtree(scratch / "old", ignore_errors=True)
    for emptied in {(folder / name).parent for name in old} - {folder}:
        with suppress(OSError):
            emptied.rmdir()
