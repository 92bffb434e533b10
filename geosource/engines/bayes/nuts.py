"""One chain of nutpie's NUTS, which can be paused and asked for more draws.

This goes by nutpie's entry point for compiled models. That is private, so its version is capped.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import machinery, util
from typing import Any, NamedTuple

import numpy as np

from geosource.engines.bayes.callbacks import Packed
from geosource.errors import InputError

_GLANCE = 0.005  # seconds between looks at a running chain
_LIBRARY = "nutpie._lib"
_LOADING = threading.Lock()


class Pace(NamedTuple):
    """How long a chain tunes, and the share of its steps that it then aims to accept."""

    tuning: int
    acceptance: float


BRISK = Pace(200, 0.85)
CAREFUL = Pace(600, 0.95)


def library() -> Any:
    """nutpie's compiled part alone. Its package imports ArviZ, which takes longer than a small fit."""
    with _LOADING:
        if _LIBRARY not in sys.modules:
            package = util.find_spec("nutpie")
            folders = package.submodule_search_locations if package else None
            spec = machinery.PathFinder.find_spec(_LIBRARY, list(folders or ()))
            if spec is None or spec.loader is None:
                raise ModuleNotFoundError("No module named 'nutpie'", name="nutpie")
            module = util.module_from_spec(spec)
            spec.loader.exec_module(module)
            sys.modules[_LIBRARY] = module
        return sys.modules[_LIBRARY]


def _start(packed: Packed, seed: int, pace: Pace) -> Any:
    lib = library()
    size = packed.size
    settings = lib.PyNutsSettings.Diag(seed)
    settings.num_chains = 1
    settings.num_tune = pace.tuning
    settings.num_draws = len(packed.chain.draws.head)
    settings.target_accept = pace.acceptance
    model = lib.PyMcModel(
        lib.LogpFunc(packed.density.address, packed.pointer, packed),
        lib.ExpandFunc(size, 1, packed.record.address, packed.pointer, packed),
        lib.PyVariable.new_variables(["row"], ["float64"], [[]], {}, {}),
        size,
        {},
        {},
        lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
        None,
    )
    takes_callback = tuple(map(int, lib.__version__.split(".")[:3])) >= (0, 16, 9)
    callback = (None, 1000) if takes_callback else ()
    return lib.PySampler.from_pymc(
        settings, 1, model, lib.ProgressType.none(), *callback, lib.PyStorage.arrow()
    )


class Walker:
    """Its draws follow from its seed alone, however far it has run when it is paused."""

    def __init__(self, packed: Packed, seed: int, pace: Pace) -> None:
        self.draws = packed.chain.draws
        self._packed = packed
        self._seed = seed
        self._pace = pace
        self._sampler: Any = None
        self._made = packed.chain.made
        self._told = -pace.tuning
        self._made[0] = -pace.tuning
        self._is_finished = False
        self._lock = threading.Lock()
        self._closed = threading.Event()

    def walk(self, count: int, advance: Callable[[int], None]) -> np.ndarray:
        """Go on until there are so many draws, and say which of them diverged."""
        with self._lock:
            try:
                self._run(count, advance)
                trace = self._sampler.inspect()
            except RuntimeError as error:
                raise InputError(
                    f"The sampler could not run ({str(error).splitlines()[0]}). Check for an "
                    "extreme --prior, and that the expected counts are on the scale of the observed."
                ) from None
        diverging = trace.get_arrow_trace()[1][0].column("diverging").to_numpy()
        return np.asarray(diverging[self._pace.tuning :][:count], bool)

    def _run(self, count: int, advance: Callable[[int], None]) -> None:
        # nutpie stores a draw's statistics after we have counted it, so we wait for one more.
        while not self._is_finished and self._made[0] <= count:
            if self._closed.is_set():
                raise KeyboardInterrupt
            if self._sampler is None:
                self._sampler = _start(self._packed, self._seed, self._pace)
            with suppress(RuntimeError):  # it has just ended, and `wait` says how
                self._sampler.resume()
            with suppress(TimeoutError):
                self._sampler.wait(_GLANCE)
                self._is_finished = True
            self._tell(count, advance)
        self._tell(count, advance)
        if not self._is_finished:
            try:
                self._sampler.pause()
            except RuntimeError:
                self._sampler.wait()
                self._is_finished = True

    def _tell(self, count: int, advance: Callable[[int], None]) -> None:
        done = min(int(self._made[0]), count)
        advance(done - self._told)
        self._told = done

    def close(self) -> None:
        """End nutpie's threads. Any thread may call this, while another is in `walk`."""
        self._closed.set()
        with self._lock, suppress(RuntimeError):  # `walk` has reported that failure
            if self._sampler is not None and not self._sampler.is_empty(ignore_error=True):
                self._sampler.abort()
            self._sampler = None
