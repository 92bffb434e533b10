"""A long stage shows its progress in a log that is not a terminal."""

import io
import sys
import time

from geosource.running import progress


def test_a_log_gets_a_line_now_and_then(monkeypatch):
    log = io.StringIO()
    monkeypatch.setattr(sys, "stderr", log)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with progress.Bars() as bars, bars.stage("a short stage"):
        pass
    monkeypatch.setattr(progress, "_FIRST_PAUSE", 0.01)
    deadline = time.monotonic() + 60
    with progress.Bars() as bars, bars.stage("testing"), bars.task("simulating", 200) as advance:
        advance(50)
        while "] testing, simulating 25%\n" not in log.getvalue():
            assert time.monotonic() < deadline
            time.sleep(0.01)
    assert "short" not in log.getvalue() and "\x1b" not in log.getvalue()
