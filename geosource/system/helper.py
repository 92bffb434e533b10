"""A second Python process, for work that Python's lock would keep off another core."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

Process = subprocess.Popen[bytes]
_OPENING = "import sys; sys.path[:] = sys.argv[1:]\n"


@contextmanager
def helper(code: str) -> Iterator[Process | None]:
    """Run some code meanwhile, with pipes for its input and output, and end it afterwards.

    None if there can be no such process: inside QGIS, for one, `sys.executable` is not Python.
    """
    process = None
    if Path(sys.executable or "").name.lower().startswith("python"):
        folders = [*filter(None, sys.path), str(Path(__file__).parents[2])]
        flags = ["-I"] if sys.flags.isolated else ["-P"]
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, *flags, "-c", _OPENING + code, *folders],
                env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # idle ones would spin
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    try:
        yield process
    finally:
        if process is not None:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with suppress(OSError):
                    pipe.close()
