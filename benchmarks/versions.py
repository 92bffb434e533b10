"""Whole processes of this working copy and of an earlier release, taking turns."""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from benchmarks.harness import RUNS, Unavailable

RELEASE = "0d3848b"
_ROOT = Path(__file__).resolve().parents[1]


class Cost(NamedTuple):
    """What one process took. CPU time and memory take in the processes that it waited for."""

    seconds: float
    cpu_seconds: float
    gigabytes: float  # the peak of the largest process
    said: str


@dataclass(frozen=True)
class Version:
    """A copy of geosource, which runs with this Python's libraries."""

    name: str
    root: Path

    def python(self, code: str, *, first_run: bool = False) -> Cost:
        """Run some Python. A first run finds no machine code in its cache."""
        if not hasattr(os, "wait4"):
            raise Unavailable("whole processes are measured on Linux and macOS only")
        with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryFile("w+") as output:
            env = os.environ | {"PYTHONPATH": str(self.root)}
            env.pop("PYTHONDONTWRITEBYTECODE", None)  # an install has its bytecode
            if first_run:
                env["NUMBA_CACHE_DIR"] = empty
            command = [sys.executable, "-W", "ignore", "-c", code]
            start = time.perf_counter()
            with subprocess.Popen(
                command, stdout=output, stderr=output, cwd=self.root, env=env
            ) as process:
                _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
            output.seek(0)
            said = output.read()
        if status:
            raise RuntimeError(said)
        unit = 1 if sys.platform == "darwin" else 1024
        return Cost(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * unit / 1e9, said)

    def command(self, *arguments: object, first_run: bool = False) -> Cost:
        """Run a `geosource` command, with every output going to a new folder."""
        with tempfile.TemporaryDirectory() as folder:
            line = [*map(str, arguments), "--out", str(Path(folder, "out"))]
            code = f"from geosource.cli import main; main({line!r})"
            return self.python(code, first_run=first_run)


NOW = Version("now", _ROOT)


@cache
def versions() -> tuple[Version, Version]:
    """The release, which git unpacks into build/ once, and this working copy."""
    root = _ROOT / "build" / f"release-{RELEASE}"
    if not root.exists():
        command = ["git", "archive", RELEASE, "geosource"]
        try:
            archive = subprocess.run(command, cwd=_ROOT, capture_output=True, check=True).stdout
        except (OSError, subprocess.CalledProcessError):
            raise Unavailable(f"git cannot give commit {RELEASE}; is this a full clone?") from None
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(root, filter="data")
    return Version(RELEASE, root), NOW


def medians(sides: Sequence[Callable[[], Cost]], runs: int = RUNS) -> list[Cost]:
    """Each side's median cost, and what it said last."""
    rounds = [[side() for side in sides] for _ in range(runs)]
    found = []
    for costs in zip(*rounds):
        *figures, said = zip(*costs)
        found.append(Cost(*map(statistics.median, figures), said[-1]))
    return found


def compared(before: Cost, now: Cost) -> dict[str, float]:
    """The columns that set a run beside the release's."""
    return {
        f"{RELEASE}, s": before.seconds,
        "Now, s": now.seconds,
        "Times as fast": before.seconds / now.seconds,
        f"{RELEASE}, CPU s": before.cpu_seconds,
        "Now, CPU s": now.cpu_seconds,
        "Now, GB": now.gigabytes,
    }
