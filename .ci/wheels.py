"""Check that an install needs no compiler, on each system and Python that the docs name.

A plain `pip install` takes the newest release even if that has no wheel for the machine. So the
newest releases that pyproject.toml allows must be the same as the newest that have wheels.
"""

import os
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# uv's name for the system, the oldest macOS, and the Pythons.
SYSTEMS = (
    ("x86_64-pc-windows-msvc", "", PYTHONS),
    ("x86_64-manylinux_2_28", "", PYTHONS),
    ("aarch64-apple-darwin", "14.0", PYTHONS),
    ("x86_64-apple-darwin", "13.0", PYTHONS[:3]),
)


def resolved(system: str, macos: str, python: str, *options: str) -> set[str]:
    """The releases that would be installed there."""
    command = [sys.executable, "-m", "uv", "pip", "compile", str(PROJECT), "--extra", "test"]
    command += ["--python-platform", system, "--python-version", python, *options]
    done = subprocess.run(
        [*command, "--quiet", "--no-header", "--no-annotate"],
        env=os.environ | {"MACOSX_DEPLOYMENT_TARGET": macos},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"{system}, Python {python}: {done.stderr}")
    return set(done.stdout.split())


def main() -> int:
    """Print a line for each system and Python, and return how many would need a compiler."""
    faults = 0
    for system, macos, pythons in SYSTEMS:
        for python in pythons:
            wheels = resolved(system, macos, python, "--only-binary", ":all:")
            lacking = sorted(resolved(system, macos, python) - wheels)
            verdict = f"cap one of {', '.join(lacking)}" if lacking else f"{len(wheels)} wheels"
            print(f"{system}, Python {python}: {verdict}")
            faults += bool(lacking)
    return faults


if __name__ == "__main__":
    sys.exit(main())
