"""Timing and reporting. Speeds are ratios, measured in one run with the sides taking turns."""

import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

RUNS = int(os.environ.get("BENCHMARK_RUNS", 3))  # of anything slow, whose median is given
DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
_PEAK = (
    "import atexit; atexit.register(lambda: print(next(line for line in open('/proc/self/status') "
    "if line.startswith('VmHWM')).split()[1]))"
)


class Unavailable(Exception):
    """A benchmark needs data or a peer that this machine lacks."""


def data_file(name: str) -> Path:
    """A public data set, which is not part of this repository."""
    if not (DATA / name).exists():
        raise Unavailable(f"{name} is not in ../shared/data")
    return DATA / name


def _times(sides: Sequence[Callable[[], object]], rounds: int) -> list[list[float]]:
    times: list[list[float]] = [[] for _ in sides]
    for _ in range(rounds + 1):
        for side, taken in zip(sides, times):
            start = time.perf_counter()
            side()
            taken.append(time.perf_counter() - start)
    return [taken[1:] for taken in times]


def best_times(*sides: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each side's least time in seconds, after one untimed call."""
    return [min(taken) for taken in _times(sides, rounds)]


def median_times(*sides: Callable[[], object], rounds: int = 7) -> list[float]:
    """Each side's median time in seconds, after one untimed call."""
    return [statistics.median(taken) for taken in _times(sides, rounds)]


def in_new_process(code: str, env: Mapping[str, str] | None = None) -> tuple[float, float, str]:
    """Seconds, peak memory in GB (Linux only) and output of some Python."""
    start = time.perf_counter()
    root = Path(__file__).resolve().parents[1]
    command = [sys.executable, "-W", "ignore", "-c", f"{_PEAK}\n{code}"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=root, env=env)
    if done.returncode:
        raise RuntimeError(done.stderr)
    *said, peak = done.stdout.splitlines()
    return time.perf_counter() - start, int(peak) * 1024 / 1e9, "\n".join(said)


def table(title: str, rows: Sequence[Mapping[str, object]]) -> None:
    """Print rows as Markdown."""
    print(f"\n{title}\n\n| " + " | ".join(rows[0]) + " |\n|" + " --- |" * len(rows[0]))
    for row in rows:
        cells = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in row.values())
        print("| " + " | ".join(cells) + " |", flush=True)


def figure_path(name: str) -> Path:
    """Where a benchmark's figure goes: a folder that git ignores."""
    folder = Path(__file__).with_name("figures")
    folder.mkdir(exist_ok=True)
    return folder / name
