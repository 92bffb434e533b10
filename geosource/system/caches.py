"""Places for the libraries' caches, on a machine whose home folder cannot be written."""

import os
import stat
import sys
import tempfile
import threading
import warnings
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path


@cache
def provide_caches() -> None:
    """Give numba and matplotlib a lasting place, if the home has none."""
    if is_writable(_home_cache()):
        return
    if spare := _spare_cache():
        os.environ.setdefault("MPLCONFIGDIR", str(spare / "matplotlib"))
        os.environ.setdefault("NUMBA_CACHE_DIR", str(spare / "numba"))


def is_writable(folder: Path) -> bool:
    """Whether a file can be made in a folder, which is made if need be. Only trying tells, on Windows."""
    probe = folder / f".probe-{os.getpid()}-{threading.get_ident()}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _home_cache() -> Path:
    """Where numba keeps compiled code when the package's own folder is closed to it."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111  (Path's own raises if there is no home)
    if not home.is_absolute():
        home = Path(os.devnull)
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local") / "numba"
    if sys.platform == "darwin":
        return home / "Library/Caches/numba"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache") / "numba"


def _spare_cache() -> Path | None:
    """A lasting folder among the temporary files. It will hold code, so it must be ours alone."""
    with suppress(OSError):
        user = "user" if sys.platform == "win32" else os.getuid()
        folder = Path(tempfile.gettempdir()) / f"geosource-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        is_ours = status.st_uid == user and status.st_mode & 0o077 == 0
        if stat.S_ISDIR(status.st_mode) and (is_ours or sys.platform == "win32"):
            return folder
    return None


def cache_folder() -> Path | None:
    """Where compiled code is kept: the first of numba's choices that can be written."""
    provide_caches()
    choices = [Path(__file__).parents[1] / "engines/__pycache__", _home_cache()]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        choices.insert(0, Path(chosen))
    return next(filter(is_writable, choices), None)


def load_arviz() -> None:
    """Import ArviZ. Before its release 1.0, that fails unless it can leave a note in the home."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the note says that it has announced its next release
        try:
            import_module("arviz")
        except OSError:
            from unittest.mock import patch

            with (
                tempfile.TemporaryDirectory() as spare,
                patch("platformdirs.user_cache_dir", return_value=spare),
            ):
                import_module("arviz")
