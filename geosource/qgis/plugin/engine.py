"""One run of the command line, with its progress and a way to cancel it."""

from __future__ import annotations

import json
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .process import Child, Tail

_GRACE = 2.0  # seconds for the engine to stop by itself


@dataclass(frozen=True)
class Outcome:
    """How a run ended. Its status is None if it was cancelled."""

    status: int | None
    printed: str
    errors: str


class Pace:
    """One bar that only moves forward, from stages whose number is not known beforehand."""

    def __init__(self) -> None:
        self._stage = ""
        self._start = self._percent = 0.0

    def percent(self, stage: str, within: int | None) -> float:
        """Starting a stage takes a tenth of what is left, and counting through it a third more."""
        if stage != self._stage:
            self._stage = stage
            self._start = self._percent + (100 - self._percent) / 10
        counted = (100 - self._start) / 3 * (within or 0) / 100
        self._percent = max(self._percent, self._start + counted)
        return self._percent


def run(
    python: Sequence[str], arguments: Sequence[str], work: Path, out: Path, feedback: Any
) -> Outcome:
    """Run geosource. `work` is the folder through which it is watched; `out` is for its results."""
    command = [*python, "-X", "utf8", "-m", "geosource", *arguments]
    absent = [each for each in (out, *out.parents) if not each.exists()]
    earlier = set(out.glob(".geosource-*"))
    with Child(command, work, {"GEOSOURCE_WATCHER": str(work)}) as child:
        status = _follow(child, work, feedback)
    if status != 0:
        _tidy(set(out.glob(".geosource-*")) - earlier, absent)
    return Outcome(status, *child.printed())


def _follow(child: Child, work: Path, feedback: Any) -> int | None:
    progress = Tail(work / "progress.jsonl")
    pace = Pace()
    shown = set()
    while not feedback.isCanceled():
        status = child.wait(0.1)
        for told in map(json.loads, progress.new_lines()):
            feedback.setProgress(pace.percent(told["stage"], told["percent"]))
            if told["stage"] not in shown:
                shown.add(told["stage"])
                feedback.setProgressText(told["stage"][:1].upper() + told["stage"][1:])
        if status is not None:
            return status
    # Once asked to stop, the engine will not start to replace earlier results; so it is safe to kill.
    (work / "stop").touch()
    return 0 if child.wait(_GRACE) == 0 else None


def _tidy(drafts: set[Path], new_folders: Sequence[Path]) -> None:
    for draft in drafts:
        if not (draft / "old").exists():  # earlier results that could not be put back
            shutil.rmtree(draft, ignore_errors=True)
    for folder in new_folders:
        with suppress(OSError):
            folder.rmdir()
