"""Progress bars on stderr, and the time that each stage took."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from datetime import timedelta
from functools import partial

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    Task,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from geosource.running.watcher import Watcher

_LOG = logging.getLogger("geosource.stages")
_FIRST_PAUSE = 10.0  # seconds before a log's first line; the pauses then grow
_LONGEST_PAUSE = 60.0
_MOST_TASKS = 3  # in one line


def _described(task: Task) -> str:
    return f"{task.description} {task.percentage:.0f}%" if task.total else task.description


class Bars:
    """A bar for each piece of work in hand. Where stderr is a log, a long run adds a line now and then."""

    def __init__(self) -> None:
        console = Console(file=sys.stderr, force_jupyter=False)
        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        self._display = Progress(
            *columns,
            TimeElapsedColumn(),
            console=console,
            transient=True,
            # rich takes a notebook for a terminal, and would leave every frame in its output
            disable=not (console.is_terminal and sys.stderr and sys.stderr.isatty()),
        )
        self._stopped = threading.Event()
        self._watcher = Watcher()

    def __enter__(self) -> "Bars":
        self._display.start()
        is_shown_elsewhere = self._watcher.is_watched or "ipykernel" in sys.modules
        if self._display.disable and not is_shown_elsewhere:
            threading.Thread(target=self._write_lines, daemon=True).start()
        return self

    def _write_lines(self) -> None:
        start = time.monotonic()
        pause = _FIRST_PAUSE
        while not self._stopped.wait(pause):
            pause = min(1.5 * pause, _LONGEST_PAUSE)
            work = [_described(task) for task in self._display.tasks[:_MOST_TASKS]] or ["working"]
            elapsed = timedelta(seconds=round(time.monotonic() - start))
            with suppress(OSError, ValueError, AttributeError):  # stderr may be closed, or None
                sys.stderr.write(f"[{elapsed}] {', '.join(work)}\n")
                sys.stderr.flush()

    def __exit__(self, *error: object) -> None:
        self._stopped.set()
        if not self._display.disable:
            self._display.stop()

    @contextmanager
    def task(self, label: str, total: int | None) -> Iterator[Callable[[int], None]]:
        """Show a bar, and give the function that moves it on."""
        bar = self._display.add_task(label, total=total)
        try:
            self._watcher.begin(bar, label, total)
            yield partial(self._advance, bar)
        finally:
            self._display.remove_task(bar)
            self._watcher.end(bar)

    def _advance(self, bar: TaskID, count: int) -> None:
        if self._stopped.is_set():  # only the main thread hears Ctrl-C; this ends the others
            raise CancelledError
        self._display.advance(bar, count)
        self._watcher.advance(bar, count)

    @contextmanager
    def stage(self, label: str) -> Iterator[None]:
        """Show that a stage is in hand, and log its time to the `geosource.stages` logger."""
        start = time.perf_counter()
        with self.task(label, None):
            yield
        _LOG.info("%s: %.2f s", label, time.perf_counter() - start)
