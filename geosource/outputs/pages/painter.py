"""A second process that turns figures into PNGs, while this one writes the other files.

It loads matplotlib while the engines run. A figure that it cannot take is rendered here.
"""

import pickle
import sys
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import IO, TYPE_CHECKING

from geosource.system.helper import helper

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from geosource.outputs.pages.canvas import Picture

_CODE = "from geosource.outputs.pages.painter import serve; serve()"
_MARK = b"geosource"


class Painter:
    """This side of the pipes."""

    def __init__(self, orders: IO[bytes], answers: IO[bytes], queue: ThreadPoolExecutor) -> None:
        self._orders = orders
        self._answers = answers
        self._queue = queue
        self._is_broken = False

    def submit(self, picture: "Picture", dpi: int) -> "Future[bytes]":
        """The PNG to come, which is empty if the other process could not make it."""
        return self._queue.submit(self._painted, picture, dpi)

    def _painted(self, picture: "Picture", dpi: int) -> bytes:
        if self._is_broken:
            return b""
        try:
            order = pickle.dumps(partial(picture.png, dpi))
        except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
            return b""
        try:
            _send(self._orders, order)
            return _receive(self._answers)
        except (OSError, EOFError, ValueError):
            self._is_broken = True
            return b""


PAINTER: ContextVar[Painter | None] = ContextVar("painter", default=None)


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(_MARK + len(message).to_bytes(8) + message)
    pipe.flush()


def _receive(pipe: IO[bytes]) -> bytes:
    if pipe.read(len(_MARK)) != _MARK:
        raise EOFError
    size = int.from_bytes(pipe.read(8))
    if len(message := pipe.read(size)) < size:
        raise EOFError
    return message


@contextmanager
def painting() -> Iterator[None]:
    """Have a painter meanwhile; but not once matplotlib is in use here, with settings of its own."""
    if "matplotlib" in sys.modules:
        yield
        return
    with ThreadPoolExecutor(1) as queue, helper(_CODE) as process:
        painter = None
        if process and process.stdin and process.stdout:
            painter = Painter(process.stdin, process.stdout, queue)
        token = PAINTER.set(painter)
        try:
            yield
        finally:
            PAINTER.reset(token)
            queue.shutdown(wait=False, cancel_futures=True)


def _sample(figure: "Figure") -> None:
    figure.subplots().set(title="This loads the fonts.")


def serve() -> None:
    """The other side. It ends when its input does, or at an error."""
    from geosource.system.collector import collecting_seldom

    with collecting_seldom():
        from geosource.outputs.pages.canvas import drawn

        drawn(_sample, 1).png(20)
        while True:
            _send(sys.stdout.buffer, pickle.loads(_receive(sys.stdin.buffer))())
