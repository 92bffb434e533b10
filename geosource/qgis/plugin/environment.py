"""Which Python has the engine, and how a private one is made for those who have only the ZIP."""

from __future__ import annotations

import configparser
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .catalogue import HOME
from .process import Child, Tail, answer

SOURCE = HOME / "source"
_RECORDED = HOME / "python.json"
_VERSIONS = ("3.13", "3.12", "3.11", "3.14")
_IF_FIT = (
    "import sys, ensurepip, sqlite3, ssl, venv; "
    "print(sys.executable if sys.version_info >= (3, 11) and sys.maxsize > 2**32 else '')"
)


class SetupError(Exception):
    """No engine could be set up."""


def private_folder(profile: Path) -> Path:
    """Where the private environment goes. Windows copies a roaming profile at every logon."""
    if sys.platform == "win32" and "LOCALAPPDATA" in os.environ:
        return Path(os.environ["LOCALAPPDATA"], "geosource", f"engine-{profile.name}")
    return profile / "geosource-engine"


def engine_python(private: Path) -> list[str] | None:
    """The command for a Python that has geosource: the recorded one, or else the private one."""
    if _RECORDED.exists():
        command: list[str] = json.loads(_RECORDED.read_text("utf-8"))
        if Path(command[0]).exists():
            return command
    stamp = private / "fingerprint.txt"
    is_current = stamp.exists() and stamp.read_bytes() == (SOURCE / stamp.name).read_bytes()
    if is_current and _python_in(private).exists():
        return [str(_python_in(private)), "-I"]
    return None


def adopt(given: Path) -> None:
    """Record an engine that exists: a Python that has geosource, or its environment's folder."""
    pythons = [given, given.with_name(f"python{given.suffix}")]  # the latter beside `geosource`
    if given.is_dir():
        pythons = [_python_in(given), given / "python.exe"]  # the latter as conda has it
    version = _version()
    for python in pythons:
        for flags in (["-I"], ["-E", "-P"]):  # only the second sees `pip install --user`
            command = [str(python.absolute()), *flags]
            if (
                answer([*command, "-c", "import geosource; print(geosource.__version__)"])
                == version
            ):
                _RECORDED.write_text(json.dumps(command), "utf-8")
                return
    raise SetupError(
        f"{given} is not a Python that has geosource {version}, which this toolbox needs. Choose "
        "the python program of the environment where that is installed."
    )


def make_private(
    folder: Path, wheels: Path | None, variables: Mapping[str, str], feedback: Any
) -> None:
    """Make a virtual environment, whole or not at all, with the first Python for which that works.

    A Python may be fit and still fail, as when it is too new for a library to have a wheel.
    """
    wanted = _what_to_install(wheels)
    failures = []
    for base in _fit_pythons():
        feedback.pushInfo(f"Trying {base}")
        try:
            _make_with(base, folder, wanted, variables, feedback)
        except SetupError as error:
            failures.append(f"With {base}: {error}")
        else:
            return
    if not failures:
        raise SetupError(
            "The engine needs a 64-bit Python 3.11 or later, and none was found. Install one from "
            "python.org (on Debian or Ubuntu, the package python3-venv), then try again."
        )
    cure = "Check the network, the proxy under Settings > Options > Network, and the free space"
    if wheels is not None:
        cure = "Check that the wheels were gathered for this system, and for one of these Pythons"
    summary = f"No Python could make the engine, and nothing was kept. {cure}, then try again."
    raise SetupError("\n".join([summary, *failures]))


def _what_to_install(wheels: Path | None) -> list[str]:
    """The last arguments of `pip install`."""
    if wheels is None:
        return [str(SOURCE)]
    if not any(wheels.glob("*.whl")):
        raise SetupError(
            f"{wheels} holds no wheels. On a connected machine, gather them from a copy of "
            f"{SOURCE} with: pip wheel --wheel-dir wheels source"
        )
    is_built = any(wheels.glob(f"geosource-{_version()}-*.whl"))
    engine = f"geosource=={_version()}" if is_built else str(SOURCE)
    return ["--no-index", "--find-links", str(wheels), engine]


def _make_with(
    base: str, folder: Path, wanted: Sequence[str], variables: Mapping[str, str], feedback: Any
) -> None:
    python = [str(_python_in(folder)), "-I", "-X", "utf8"]
    pip = [*python, "-m", "pip", "install", "--prefer-binary", "--no-input", "--progress-bar=off"]
    steps = [
        ("Making the environment", 5, [base, "-I", "-m", "venv", "--clear", str(folder)]),
        ("Installing the libraries", 15, [*pip, *wanted]),
        ("Trying the engine", 90, [*python, "-c", "import geosource.running.conduct"]),
    ]
    is_ready = False
    try:
        for doing, percent, command in steps:
            feedback.setProgressText(doing)
            feedback.setProgress(percent)
            _take_step(doing, command, variables, feedback)
            if feedback.isCanceled():
                return
        shutil.copy(SOURCE / "fingerprint.txt", folder)
        is_ready = True
    finally:
        if not is_ready:
            shutil.rmtree(folder, ignore_errors=True)


def _take_step(
    doing: str, command: Sequence[str], variables: Mapping[str, str], feedback: Any
) -> None:
    with tempfile.TemporaryDirectory(prefix="geosource-") as work:
        with Child(command, Path(work), variables) as child:
            output = Tail(child.stdout)
            status = None
            while status is None and not feedback.isCanceled():
                status = child.wait(0.2)
                for line in output.new_lines():
                    feedback.pushConsoleInfo(_without_passwords(line))
        if status:
            said = "\n".join(child.printed()[1].strip().splitlines()[-3:])
            raise SetupError(f"{doing} failed.\n{_without_passwords(said)}")


def _without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s@]+@", "****@", text)


def _version() -> str:
    metadata = configparser.ConfigParser()
    metadata.read(HOME / "metadata.txt", "utf-8")
    return metadata["general"]["version"]


def _python_in(folder: Path) -> Path:
    return folder / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")


def _fit_pythons() -> Iterator[str]:
    """Each Python that is new enough, once, though it may go by several names."""
    tried = set()
    for command in _pythons():
        program = answer([*command, "-I", "-X", "utf8", "-c", _IF_FIT])
        if program and Path(program).resolve() not in tried:
            tried.add(Path(program).resolve())
            yield program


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
