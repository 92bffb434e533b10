import sys
from contextlib import ExitStack

import numpy as np
import pytest

from geosource.describe import plotting
from geosource.outputs.pages import painter
from geosource.outputs.pages.canvas import drawn


def chart(figure):
    axes = figure.subplots()
    axes.plot([0, 1], [0.5, 3], label="US$ 北京")
    plotting.ratio_axis(axes, "Ratio", np.array([3.0]))
    plotting.legend_above(axes)


def with_lambda(figure):
    figure.subplots().xaxis.set_major_formatter(lambda value, _: "x")


@pytest.fixture
def start(monkeypatch):
    def started(stack):
        with monkeypatch.context() as patch:
            patch.delitem(sys.modules, "matplotlib")
            stack.enter_context(painter.painting())
        return painter.PAINTER.get()

    return started


def test_the_painter_gives_the_same_bytes_and_hands_back_what_it_cannot_take(start):
    with ExitStack() as stack:
        other = start(stack)
        assert other.submit(drawn(with_lambda, 2), 50).result() == b""
        assert other.submit(drawn(chart, 2), 50).result() == drawn(chart, 2).png(50)
    assert painter.PAINTER.get() is None


@pytest.mark.parametrize("code", ["raise SystemExit", "print('a banner at start-up')"])
def test_a_painter_that_fails_hands_back_everything(start, monkeypatch, code):
    monkeypatch.setattr(painter, "_CODE", code)
    with ExitStack() as stack:
        other = start(stack)
        assert [other.submit(drawn(chart, 2), 50).result() for _ in range(2)] == [b"", b""]


def test_there_is_no_painter_once_matplotlib_is_in_use():
    with painter.painting():
        assert painter.PAINTER.get() is None
