"""The files in which numba keeps machine code: never older than their source, and never damaged.

numba runs whatever it finds there. So each file gets a checksum when it is written, and a kernel
whose files fail theirs is compiled again.
"""

import hashlib
import re
import threading
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import event

_IMPORT = re.compile(r"from geosource\.(engines[\w.]*|system\.compiling) import (\([^)]*|.*)")


def _sources(file: Path, found: dict[Path, bytes]) -> dict[Path, bytes]:
    """The text of a file, of `compiling.py`, and of every engine that it imports, however indirectly."""
    found[file] = file.read_bytes()
    for package, names in _IMPORT.findall(found[file].decode()):
        base = Path(__file__).parents[1].joinpath(*package.split("."))
        for module in (base, *(base / name for name in re.findall(r"\w+", names))):
            if (path := module.with_suffix(".py")) not in found and path.is_file():
                _sources(path, found)
    return found


@cache
def source_key(file: str) -> str:
    """A digest of all the source that the kernels in a file can reach."""
    return hashlib.sha256(b"".join(_sources(Path(file), {}).values())).hexdigest()[:16]


@dataclass(frozen=True)
class KernelFiles:
    """The cached files of one function."""

    folder: Path
    stem: str  # how their names start: MODULE.FUNCTION
    key: str  # the `source_key` that is in the names of the current ones

    def _code(self) -> list[Path]:
        return list(self.folder.glob(f"{self.stem}.{self.key}*.nb?"))

    def remove_unsound(self) -> None:
        """Remove the files of other source, and all of them if any is damaged."""
        is_whole = all(_is_whole(file) for file in self._code())
        for file in self.folder.glob(f"{self.stem}[.-]*.nb*"):
            is_being_written = ".tmp." in file.name
            if not is_being_written and (not is_whole or self.key not in file.name):
                file.unlink(missing_ok=True)

    def record_checksums(self) -> None:
        """Vouch for the files as they are now. Call this only when they have just been written."""
        with suppress(OSError):  # without a checksum, the next run compiles again
            for file in self._code():
                _checksum_file(file).write_bytes(_checksum(file))


def _checksum_file(file: Path) -> Path:
    return file.with_name(f"{file.name}.sum")


def _checksum(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).hexdigest().encode()


def _is_whole(file: Path) -> bool:
    try:
        return _checksum_file(file).read_bytes() == _checksum(file)
    except OSError:
        return False


class _Recorder(event.Listener):
    """Records checksums when numba lets go of its compiler, by when it has saved what it compiled."""

    def __init__(self) -> None:
        self.kernels: dict[KernelFiles, Any] = {}
        self._times_compiled: dict[KernelFiles, int] = {}
        self._thread = threading.local()

    def on_start(self, _: Any) -> None:
        self._thread.depth = getattr(self._thread, "depth", 0) + 1

    def on_end(self, _: Any) -> None:
        self._thread.depth = getattr(self._thread, "depth", 1) - 1
        if self._thread.depth > 0:
            return
        for files, kernel in list(self.kernels.items()):
            times = len(kernel.signatures) - len(kernel.stats.cache_hits)
            if times > self._times_compiled.get(files, 0):
                self._times_compiled[files] = times
                files.record_checksums()


@cache
def _recorder() -> _Recorder:
    recorder = _Recorder()
    event.register("numba:compiler_lock", recorder)
    return recorder


def record_checksums_when_compiled(kernel: Any, files: KernelFiles) -> None:
    """Have `files` vouched for whenever numba compiles this kernel for new types."""
    _recorder().kernels[files] = kernel
