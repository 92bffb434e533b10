"""An existing Dask cluster, as an executor."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager

from geosource._version import __version__
from geosource.errors import GeosourceError, InputError

_PATIENCE = 8  # seconds to wait for the scheduler, and again for a first worker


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
            yield client.get_executor(pure=False)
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
