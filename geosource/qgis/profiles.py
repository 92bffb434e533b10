"""QGIS's user profiles: finding them, and putting the plugin in one."""

import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from geosource.errors import InputError, OutputError
from geosource.qgis.contents import NAME

_MAJORS = ("QGIS3", "QGIS4")


def find_profiles(wanted: str | None) -> list[Path]:
    """A profile given as a folder; or by its name, in each QGIS that is here; or those in use."""
    if wanted is not None and Path(wanted).name != wanted:
        return [Path(wanted).expanduser().absolute()]
    roots = _roots()
    used = [root for root in roots if root.is_dir()] or roots[:1]
    profiles = [root / (wanted or _usual_name(root)) for root in used]
    return [profile for profile in profiles if profile.is_dir()] or profiles


def _roots() -> list[Path]:
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom, "profiles")]
    if sys.platform == "win32":
        data = Path(os.environ.get("APPDATA") or Path.home() / "AppData/Roaming")
    elif sys.platform == "darwin":
        data = Path.home() / "Library/Application Support"
    else:
        data = Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share")
    return [data / "QGIS" / major / "profiles" for major in _MAJORS]


def _usual_name(root: Path) -> str:
    """The profile that QGIS opens: the default one, or under policy 0 the last one used."""
    settings = dict(re.findall(r"^(\w+)=(.*?)\s*$", _read(root / "profiles.ini"), re.MULTILINE))
    last = settings.get("lastProfile") if settings.get("selectionPolicy", "0") == "0" else None
    return last or settings.get("defaultProfile") or "default"


def this_python() -> list[str]:
    """The command by which the toolbox can run this Python, deaf to QGIS's variables."""
    finds = "import importlib.util, sys; sys.exit(importlib.util.find_spec('geosource') is None)"
    for flags in (["-I"], ["-E", "-P"]):  # only the second sees what `pip install --user` put there
        if subprocess.run([sys.executable, *flags, "-c", finds], check=False).returncode == 0:
            return [sys.executable, *flags]
    raise InputError(
        f"geosource is not installed in {sys.executable}, so QGIS could not run it. In geosource's "
        "folder, run: pip install ."
    )


def install(files: Mapping[str, bytes], python: list[str], profile: Path) -> Path:
    """Put the plugin in a profile in place of any earlier one, turn it on, and return its folder."""
    folder = profile / "python" / "plugins" / NAME
    draft = folder.parent.with_name(f"{NAME}.new")
    old = folder.parent.with_name(f"{NAME}.old")
    try:
        for leftover in (draft, old):
            shutil.rmtree(leftover, ignore_errors=True)
        for name, data in {**files, "python.json": json.dumps(python).encode()}.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(data)
        folder.parent.mkdir(exist_ok=True)
        if folder.exists():
            folder.rename(old)
        draft.rename(folder)
        shutil.rmtree(old, ignore_errors=True)
        for settings in _settings_files(profile):
            _turn_on(settings)
    except OSError as error:
        shutil.rmtree(draft, ignore_errors=True)
        raise OutputError(
            f"The toolbox cannot be put in {profile} ({error}). Close QGIS, or give another --profile."
        ) from error
    return folder


def _settings_files(profile: Path) -> list[Path]:
    folder = profile / ("qgis.org" if sys.platform == "darwin" else "QGIS")
    files = [folder / f"{major}.ini" for major in _MAJORS]
    usual = files[1] if "QGIS4" in profile.parts else files[0]
    return [file for file in files if file == usual or file.exists()]


def _turn_on(settings: Path) -> None:
    """Edit one line, since Qt's files hold values that configparser would change."""
    lines = _read(settings).split("\n")
    if "[PythonPlugins]" not in lines:
        lines += ["[PythonPlugins]", ""]
    start = lines.index("[PythonPlugins]") + 1
    end = next((at for at in range(start, len(lines)) if lines[at].startswith("[")), len(lines))
    others = [line for line in lines[start:end] if not line.startswith(f"{NAME}=")]
    lines[start:end] = [f"{NAME}=true", *others]
    settings.parent.mkdir(exist_ok=True)
    draft = settings.with_suffix(".part")
    draft.write_text("\n".join(lines), encoding="utf-8", errors="surrogateescape")
    if settings.exists():
        shutil.copymode(settings, draft)  # it may hold passwords
    draft.replace(settings)


def _read(path: Path) -> str:
    return path.read_text("utf-8", "surrogateescape") if path.exists() else ""
