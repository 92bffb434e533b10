import ctypes
import threading

from geosource import fit_bayes
from tests.support import SOURCE, squares


def test_each_chain_releases_the_thread_state_that_it_took(monkeypatch):
    calls = {"PyGILState_Ensure": [], "PyGILState_Release": []}

    def noting(name, real):
        return lambda *state: calls[name].append(threading.get_ident()) or real(*state)

    for name in calls:
        monkeypatch.setattr(ctypes.pythonapi, name, noting(name, getattr(ctypes.pythonapi, name)))
    fit_bayes(squares(6), source=SOURCE, effects="none", draws=50, quick=True, seed=1)
    taken, released = map(sorted, calls.values())
    assert len(taken) == 4 and taken == released
