"""A program that watches the run, as the QGIS toolbox does.

It names a folder of its own in the environment variable GEOSOURCE_WATCHER. There:

- `progress.jsonl` gains a line whenever the work moves on;
- a file called `stop` ends the run, as Ctrl-C would;
- inputs under `inputs/` will not last, so the results keep a copy of them.
"""

import json
import os
import threading
from dataclasses import dataclass
from pathlib import Path

from geosource.system.paths import resolved

VARIABLE = "GEOSOURCE_WATCHER"


@dataclass
class _Task:
    label: str
    total: int | None
    done: int = 0


def fleeting_inputs() -> Path | None:
    """The folder of inputs that will be gone after this run, if there is one."""
    folder = os.environ.get(VARIABLE)
    return resolved(Path(folder)) / "inputs" if folder else None


class Watcher:
    """Tells the watching program of the tasks in hand. With no such program it does nothing."""

    def __init__(self) -> None:
        folder = os.environ.get(VARIABLE)
        self._folder = Path(folder) if folder else None
        self._tasks: dict[int, _Task] = {}  # the oldest first
        self._last_line = ""
        self._lock = threading.Lock()

    @property
    def is_watched(self) -> bool:
        """Whether there is such a program."""
        return self._folder is not None

    def begin(self, key: int, label: str, total: int | None) -> None:
        """A task starts. Its total is None if it cannot be counted."""
        with self._lock:
            self._tasks[key] = _Task(label, total)
            self._tell()

    def advance(self, key: int, count: int) -> None:
        """Some more of a task is done."""
        with self._lock:
            if key in self._tasks:
                self._tasks[key].done += count
            self._tell()

    def end(self, key: int) -> None:
        """A task is over."""
        with self._lock:
            del self._tasks[key]
            self._tell()

    def _tell(self) -> None:
        if self._folder is None:
            return
        if (self._folder / "stop").exists():
            raise KeyboardInterrupt
        if not self._tasks:
            return
        tasks = list(self._tasks.values())
        # A task of one step, such as the only site, would hold the bar still.
        percents = [
            100 * each.done // each.total for each in tasks if each.total and each.total > 1
        ]
        line = json.dumps({"stage": tasks[0].label, "percent": percents[0] if percents else None})
        if line != self._last_line:
            self._last_line = line
            with (self._folder / "progress.jsonl").open("a", encoding="utf-8") as file:
                file.write(line + "\n")
