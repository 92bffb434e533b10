"""Which Python has the engine, and how a private one is made for those who have only the ZIP."""

from __future__ import annotations

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .catalogue import HOME
from .process import Child, Tail, succeeds

SOURCE = HOME / "source"
_VERSIONS = ("3.13", "3.12", "3.11")
_IS_FIT = "import sys, ensurepip, sqlite3, ssl, venv; sys.exit(sys.version_info < (3, 11) or sys.maxsize < 2**32)"


class SetupError(Exception):
    """The private environment could not be made."""


def private_folder(profile: Path) -> Path:
    """Where the private environment goes. Windows copies a roaming profile at every logon."""
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"], "geosource", f"engine-{profile.name}")
    return profile / "geosource-engine"


def engine_python(private: Path) -> list[str] | None:
    """The command for a Python that has geosource: the recorded one, or else the private one."""
    recorded = HOME / "python.json"
    if recorded.exists():
        command: list[str] = json.loads(recorded.read_text("utf-8"))
        if Path(command[0]).exists():
            return command
    stamp = private / "fingerprint.txt"
    is_current = stamp.exists() and stamp.read_bytes() == (SOURCE / stamp.name).read_bytes()
    if is_current and _python_in(private).exists():
        return [str(_python_in(private)), "-I"]
    return None


def make_private(folder: Path, feedback: Any) -> None:
    """Make a virtual environment with the source in the plugin, whole or not at all."""
    base = _base_python()
    python = [str(_python_in(folder)), "-I", "-X", "utf8"]
    pip = [*python, "-m", "pip", "install", "--prefer-binary", "--no-input", "--progress-bar=off"]
    steps = [
        ("Making the environment", 5, [*base, "-I", "-m", "venv", "--clear", str(folder)]),
        ("Downloading and installing the libraries", 15, [*pip, str(SOURCE)]),
        ("Trying the engine", 90, [*python, "-c", "import geosource.running.conduct"]),
    ]
    is_ready = False
    try:
        for doing, percent, command in steps:
            feedback.setProgressText(doing)
            feedback.setProgress(percent)
            _take_step(doing, command, feedback)
            if feedback.isCanceled():
                return
        shutil.copy(SOURCE / "fingerprint.txt", folder)
        is_ready = True
    finally:
        if not is_ready:
            shutil.rmtree(folder, ignore_errors=True)


def _take_step(doing: str, command: Sequence[str], feedback: Any) -> None:
    with tempfile.TemporaryDirectory(prefix="geosource-") as work:
        with Child(command, Path(work), {}) as child:
            output = Tail(child.stdout)
            status = None
            while status is None and not feedback.isCanceled():
                status = child.wait(0.2)
                for line in output.new_lines():
                    feedback.pushConsoleInfo(line)
        if status:
            said = "\n".join(child.printed()[1].strip().splitlines()[-3:])
            raise SetupError(
                f"{doing} failed, and nothing was kept. Check the network, any proxy and the free "
                f"space, then try again. Python said:\n{said}"
            )


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def _base_python() -> list[str]:
    for command in _pythons():
        if succeeds([*command, "-I", "-c", _IS_FIT]):
            return command
    raise SetupError(
        "The engine needs a 64-bit Python 3.11 or later, and none was found. Install one from "
        "python.org (on Debian or Ubuntu, the package python3-venv), then try again."
    )


def _pythons() -> Iterator[list[str]]:
    """Likely Pythons, QGIS's own among them. On Windows and macOS `sys.executable` is QGIS itself."""
    if sys.platform == "win32" and shutil.which("py"):
        yield from (["py", f"-{version}"] for version in (*_VERSIONS, "3"))
    own = [sys.base_prefix, Path(sys.base_prefix, "bin"), Path(sys.executable).parent]
    folders = [*os.get_exec_path(), *own, Path(sys.executable).parent / "bin"]
    folders += ["/usr/local/bin", "/opt/homebrew/bin"]  # a Mac's apps do not get the shell's PATH
    for name in (*(f"python{version}" for version in _VERSIONS), "python3", "python"):
        found = (shutil.which(name, path=str(folder)) for folder in folders)
        yield from ([path] for path in dict.fromkeys(found) if path)
