"""Compile the search kernel on another core, while a first run has other kernels to compile.

numba compiles one function at a time in a process, so a second process fills the cache on disk.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geosource.engines.likelihood import search_kernel

_CODE = """
import sys
sys.path.insert(0, sys.argv[1])
import numpy as np
from geosource.engines.likelihood import curves, designs, model
ones = np.ones(3)
model.Model(curves.Curve("flat", 1), designs.counts(ones, ones, {}), designs.Exposure(ones[None])).maximise()
"""
_LONGEST_WAIT = 120
_running: list["subprocess.Popen[bytes]"] = []


def _is_worth_it() -> bool:
    """Whether the cache is empty and can be filled. Inside QGIS, `sys.executable` is not Python."""
    kernel = search_kernel.search_all
    if kernel.stats.cache_path is None or not Path(sys.executable).name.lower().startswith(
        "python"
    ):
        return False
    index = "*.{}-*.py{}{}.nbi".format(kernel.py_func.__qualname__, *sys.version_info)
    return not kernel.signatures and not any(Path(kernel.stats.cache_path).glob(index))


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Have that process run meanwhile. If it fails, the kernel is compiled here as usual."""
    if not _is_worth_it():
        yield
        return
    command, quiet = (
        [sys.executable, "-P", "-c", _CODE, str(Path(__file__).parents[3])],
        subprocess.DEVNULL,
    )
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        _running.append(process)
        try:
            yield
        finally:
            _running.remove(process)
            process.kill()


def wait() -> None:
    """Let any such process finish, so that its work is not done twice."""
    for process in tuple(_running):
        try:
            process.wait(_LONGEST_WAIT)
        except subprocess.TimeoutExpired:
            process.kill()
