"""Run geosource, or its tests, from a checkout. The first run sets everything up in .venv.

python start.py demo      (or any other geosource command)
python start.py test      (further arguments go to pytest)
"""

import hashlib
import json
import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import time
import venv
from pathlib import Path

OLDEST, NEWEST = (3, 11), (3, 14)
# Before any annotation is evaluated, since an old Python would fail on those.
if sys.version_info < OLDEST or sys.maxsize < 2**32:
    sys.exit(
        f"geosource needs a 64-bit Python 3.11 or later, and this is {platform.python_version()} "
        f"({platform.architecture()[0]}).\nInstall Python 3.13 from python.org, which needs no "
        "administrator, or use uv as README.md shows."
    )

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
RECORD, LOG = HOME / "installed.json", HOME / "install.log"
# The shells of QGIS and ArcGIS set these for their own Python.
FOREIGN = ("PYTHONHOME", "PYTHONPATH", "PIP_USER")
ENVIRONMENT = {name: value for name, value in os.environ.items() if name not in FOREIGN}


def say(text: str) -> None:
    """Tell the user, apart from the command's own output."""
    print(text, file=sys.stderr, flush=True)


def packages() -> list[str] | None:
    """The packages' folders in .venv, or None if its Python or its pip does not work."""
    code = (
        "import os, pip, sys; assert sys.prefix != sys.base_prefix; "
        f"assert sys.version_info >= {OLDEST}; "
        "print(ascii(os.listdir(os.path.dirname(pip.__path__[0]))))"
    )
    try:
        listing = subprocess.run(
            [PYTHON, "-I", "-c", code], env=ENVIRONMENT, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    return re.findall(r"'([a-z]\w*)'", listing.stdout.decode(errors="replace"))


def recorded() -> dict:
    """What the last install that ended well noted."""
    try:
        return dict(json.loads(RECORD.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def set_up(with_tests: bool) -> None:
    """Make .venv fit to run this checkout. If it is so already, this takes a moment."""
    record, present = recorded(), packages()
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if present is None or not set(record.get("packages", ())) <= set(present):
        say(".venv is broken, so it is made again." if os.path.lexists(HOME) else "Making .venv.")
        make_environment()
    elif record.get("root", str(ROOT)) != str(ROOT):
        say("This folder has moved, so .venv is repaired.")
        move_scripts(record["root"])
    elif record.get("project") == project and (record.get("tests") or not with_tests):
        return
    RECORD.unlink(missing_ok=True)
    install(".[test]" if with_tests else ".")
    record = {"root": str(ROOT), "project": project, "tests": with_tests, "packages": packages()}
    RECORD.write_text(json.dumps(record), encoding="utf-8")


def make_environment() -> None:
    """An empty .venv, in place of whatever is there."""
    if HOME.is_dir() and not HOME.is_symlink():
        shutil.rmtree(HOME)
    else:
        HOME.unlink(missing_ok=True)
    try:
        venv.create(HOME, symlinks=os.name != "nt", with_pip=True)
    except (subprocess.CalledProcessError, SystemExit):  # Debian's venv exits by itself
        sys.exit("This Python cannot make a .venv. On Debian or Ubuntu, install python3-venv.")


def move_scripts(old_root: str) -> None:
    """Correct the path in `activate`, `pip` and the like. Windows' launchers are left as they are."""
    old, new = os.fsencode(Path(old_root) / ".venv"), os.fsencode(HOME)
    for script in PYTHON.parent.iterdir():
        if script.is_file() and not script.is_symlink() and script.stat().st_size < 20_000:
            text = script.read_bytes()
            if old in text and b"\0" not in text:
                script.write_bytes(text.replace(old, new))


def install(target: str) -> None:
    """Install from wheels alone, since few users have a compiler, and show how far it has come."""
    say("Installing geosource and its libraries, which takes a few minutes.")
    command = [PYTHON, "-u", "-m", "pip", "install", "--only-binary=:all:", "--no-input"]
    with LOG.open("wb") as log:
        pip = subprocess.Popen(
            [*command, "-e", target], cwd=ROOT, env=ENVIRONMENT, stdout=log, stderr=log
        )
        watch(pip)
    if pip.returncode:
        say("\n".join(LOG.read_text(errors="replace").splitlines()[-12:]))
        sys.exit(f"\nThe install failed; all that pip said is in {LOG}.\n{likely_cure()}")


def watch(pip: subprocess.Popen) -> None:
    """Say every few seconds what pip is doing, until it ends."""
    began = time.monotonic()
    while True:
        try:
            pip.wait(timeout=5)
            return
        except subprocess.TimeoutExpired:
            said = LOG.read_text(errors="replace")
        names = re.findall(r"^Collecting ([\w.-]+)", said, re.MULTILINE)
        step = f"fetching library {len(names)}, {names[-1]}" if names else "preparing"
        if re.search("^Installing collected", said, re.MULTILINE):
            step = "unpacking the libraries"
        say(f"  {time.monotonic() - began:3.0f} s: {step}")


def likely_cure() -> str:
    """What to try after pip has failed."""
    is_intel_mac = (sys.platform, platform.machine()) == ("darwin", "x86_64")
    if sys.version_info[:2] > ((3, 13) if is_intel_mac else NEWEST):
        return (
            "Some libraries may not exist for this Python yet. Delete .venv, and use Python 3.13."
        )
    return "Behind a proxy, set HTTPS_PROXY. With no network, see docs/install.md."


def main(arguments: list[str]) -> int:
    """Set up, and run."""
    is_test = arguments[:1] == ["test"]
    try:
        set_up(is_test)
    except OSError as error:
        sys.exit(
            f"{HOME} cannot be set up ({error}).\nClose any program that uses it, or move this "
            "folder to one that you can write to."
        )
    except KeyboardInterrupt:
        sys.exit("Stopped. Run it again to go on.")
    signal.signal(signal.SIGINT, lambda *_: None)  # the command answers Ctrl-C itself
    if is_test:
        by_file = ["-n", "2", "--dist", "loadfile"]  # so that a file's fixtures are made once
        command = [PYTHON, "-m", "pytest", "-q", *by_file, *arguments[1:]]
        return subprocess.call(command, cwd=ROOT, env=ENVIRONMENT)
    return subprocess.call([PYTHON, "-m", "geosource", *arguments], env=ENVIRONMENT)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
