"""Progress bars on stderr, and the time that each stage took."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial

from rich.console import Console
from rich.progress import (
    BarColumn,
    Progress,
    TaskID,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
)

from geosource.running.watcher import Watcher

_LOG = logging.getLogger("geosource.stages")


class Bars:
    """A bar for each piece of work in hand. Nothing is shown unless stderr is a terminal."""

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
        return self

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
