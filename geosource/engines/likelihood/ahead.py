"""Compile the search kernel on another core, while a first run has other kernels to compile.

numba compiles one function at a time in a process, so a second process fills the cache on disk.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geosource.engines.likelihood import search_kernel
from geosource.system.compiling import IS_INTERPRETED
from geosource.system.helper import Process, helper

_CODE = """
import gc, os
gc.disable()
import numpy as np
from geosource.engines.likelihood import curves, designs, model
ones = np.ones(3)
model.Model(curves.Curve("flat", 1), designs.counts(ones, ones, {}), designs.Exposure(ones[None])).maximise()
os._exit(0)
"""
_LONGEST_WAIT = 120
_running: list[Process] = []
_chores: list[Callable[[], None]] = []


def _is_worth_it() -> bool:
    """Whether the cache is empty and can be filled."""
    kernel = search_kernel.search_all
    if IS_INTERPRETED or kernel.stats.cache_path is None:
        return False
    index = "*.{}-*.py{}{}.nbi".format(kernel.py_func.__qualname__, *sys.version_info)
    return not kernel.signatures and not any(Path(kernel.stats.cache_path).glob(index))


@contextmanager
def compiling_ahead(chore: Callable[[], None] | None = None) -> Iterator[None]:
    """Have that process run meanwhile. If it fails, the kernel is compiled here as usual.

    A `chore` is done by the first thread that would otherwise wait for it.
    """
    if not _is_worth_it():
        yield
        return
    with helper(_CODE) as process:
        _running.extend(filter(None, [process]))
        _chores.extend(filter(None, [chore]))
        try:
            yield
        finally:
            _running.clear()
            _chores.clear()


def is_compiling() -> bool:
    """Whether such a process is still at work."""
    return any(process.poll() is None for process in tuple(_running))


def wait() -> None:
    """Let any such process finish, so that its work is not done twice."""
    if is_compiling():
        with suppress(IndexError):  # there is none, or another thread has taken it
            _chores.pop()()
    for process in tuple(_running):
        try:
            process.wait(_LONGEST_WAIT)
        except subprocess.TimeoutExpired:
            process.kill()
