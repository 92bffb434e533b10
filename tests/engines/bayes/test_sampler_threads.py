import time
from pathlib import Path

import pytest

from geosource import fit_bayes
from tests.support import SOURCE, squares

THREADS = Path("/proc/self/task")


@pytest.mark.skipif(not THREADS.exists(), reason="only Linux lists a process's threads there")
def test_no_thread_of_the_sampler_outlives_a_fit():
    def threads_after_a_fit():
        fit_bayes(squares(6), source=SOURCE, effects="none", draws=50, quick=True, seed=1)
        return set(THREADS.iterdir())

    lasting = threads_after_a_fit()  # the libraries' own pools have now started
    threads_after_a_fit()
    deadline = time.monotonic() + 30
    while set(THREADS.iterdir()) - lasting and time.monotonic() < deadline:
        time.sleep(0.05)
    assert set(THREADS.iterdir()) <= lasting
