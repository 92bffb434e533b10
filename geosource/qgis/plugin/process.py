"""Another program, run apart from QGIS's own Python and libraries."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

_SET_BY_QGIS = (
    "PYTHONHOME",
    "PYTHONPATH",
    "PYTHONEXECUTABLE",
    "__PYVENV_LAUNCHER__",
    "PROJ_LIB",
    "PROJ_DATA",
    "GDAL_DATA",
    "GDAL_DRIVER_PATH",
    "GEOTIFF_CSV",
    "LD_LIBRARY_PATH",
    "DYLD_LIBRARY_PATH",
    "DYLD_FRAMEWORK_PATH",
)


def clean_environment() -> dict[str, str]:
    """Our environment, less whatever would lead another Python to QGIS's libraries."""
    return {name: value for name, value in os.environ.items() if name.upper() not in _SET_BY_QGIS}


def _apart() -> dict[str, Any]:
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW}
    return {"start_new_session": True}  # so that it can be ended with all that it starts


class Tail:
    """A file that another program is writing."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._position = 0

    def new_lines(self) -> list[str]:
        """The lines that were completed since the last call."""
        if not self._path.exists():
            return []
        with self._path.open("rb") as file:
            file.seek(self._position)
            whole, newline, _ = file.read().rpartition(b"\n")
        self._position += len(whole) + len(newline)
        return whole.decode("utf-8", "replace").splitlines()


class Child:
    """A running program. It writes to files in a folder, since a full pipe would stall it.

    Its temporary files go there too, since it cannot tidy up once it is killed.
    """

    def __init__(self, command: Sequence[str], folder: Path, variables: Mapping[str, str]) -> None:
        self.stdout = folder / "stdout.txt"
        self.stderr = folder / "stderr.txt"
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(folder))
        with self.stdout.open("wb") as stdout, self.stderr.open("wb") as stderr:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
                env=clean_environment() | temporary | dict(variables),
                **_apart(),
            )

    def __enter__(self) -> Child:
        return self

    def __exit__(self, *error: object) -> None:
        self._end_tree()
        self._process.wait()

    def wait(self, seconds: float) -> int | None:
        """Its exit status, or None if it still runs after so long."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)
        return self._process.returncode

    def printed(self) -> tuple[str, str]:
        """All of its stdout and stderr."""
        return self.stdout.read_text("utf-8", "replace"), self.stderr.read_text("utf-8", "replace")

    def _end_tree(self) -> None:
        if sys.platform != "win32":
            with suppress(ProcessLookupError, PermissionError):  # all have gone already
                os.killpg(self._process.pid, signal.SIGKILL)
        elif self._process.poll() is None:
            # A venv's python.exe only launches the real one, so ending it alone is not enough.
            taskkill = Path(os.environ.get("SYSTEMROOT", r"C:\Windows"), "System32", "taskkill.exe")
            answer([str(taskkill), "/T", "/F", "/PID", str(self._process.pid)])
            self._process.kill()


def answer(command: Sequence[str]) -> str | None:
    """What a short command prints, or None if it fails."""
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=clean_environment(),
            timeout=30,
            **_apart(),
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
    return done.stdout.decode("utf-8", "replace").strip() if done.returncode == 0 else None
