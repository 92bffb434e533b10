"""An existing Dask cluster, as an executor."""

import threading
import time
import weakref
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager, suppress
from typing import Any

from geosource._version import __version__
from geosource.errors import GeosourceError, InputError

_PATIENCE = 8  # seconds to wait for the scheduler, and again for a first worker
_LONGEST_WITHOUT_WORKERS = 20  # seconds, in which a worker that has crashed may be started again


class _Watched(Executor):
    """A client's executor, which gives up when no worker is left. Dask itself would wait for ever."""

    def __init__(self, client: Any, address: str) -> None:
        self._client = client
        self._address = address
        self._executor = client.get_executor(pure=False)
        self._futures: weakref.WeakSet[Future[Any]] = weakref.WeakSet()
        self._lock = threading.Lock()
        self._is_lost = False
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, work: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        with self._lock:
            if self._is_lost:
                raise CancelledError
            future: Future[Any] = self._executor.submit(work, *arguments, **keywords)
            self._futures.add(future)
        return future

    def _watch(self) -> None:
        last_seen = time.monotonic()
        while time.monotonic() - last_seen < _LONGEST_WITHOUT_WORKERS:
            if self._ended.wait(_LONGEST_WITHOUT_WORKERS / 20):
                return
            with suppress(Exception):  # a scheduler that cannot answer has no workers for us
                if self._client.nthreads():
                    last_seen = time.monotonic()
        with self._lock:
            self._is_lost = True
            for future in list(self._futures):
                future.cancel()

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        self._ended.set()
        if self._is_lost and isinstance(error, CancelledError):
            raise GeosourceError(
                f"The cluster at {self._address} lost its last worker. Nothing was written; start "
                "workers and run it again, or leave out --scheduler."
            ) from None


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """Connect, check the workers, and disconnect afterwards. Dask repeats a lost worker's tasks."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. In geosource's folder, run: pip install '.[cluster]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check the address, which is like "
            "tcp://HOST:8786, or leave out --scheduler to use this computer."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Start some with: dask worker {address}"
            ) from None
        versions = client.run(_version, on_error="return").values()
        if any(version != __version__ for version in versions):
            raise InputError(
                f"A worker of {address} lacks geosource {__version__}. Install that version on each."
            )
        try:
            with _Watched(client, address) as executor:
                yield executor
        except (
            CancelledError,
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
            distributed.client.ClosedClientError,
        ) as error:
            raise GeosourceError(
                f"The cluster at {address} stopped part-way ({error!r}). Nothing was written; run "
                "it again, or leave out --scheduler."
            ) from None


def _version() -> str:
    return __version__
