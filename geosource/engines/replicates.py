"""Simulations and resamples, cut into fixed chunks so that a seed gives the same numbers anywhere."""

import hashlib
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

T = TypeVar("T")
Item = TypeVar("Item")
Task = Callable[[np.random.Generator, int], T]
Progress = Callable[[str, int | None], AbstractContextManager[Callable[[int], None]]]

_CHUNKS_IN_FLIGHT = 64


def silent(label: str, total: int | None) -> AbstractContextManager[Callable[[int], None]]:
    """The progress display that shows nothing."""
    return nullcontext(lambda done: None)


@dataclass(frozen=True)
class Replicator:
    """A seed, a named random stream under it, and somewhere to run the work."""

    seed: int
    executor: Executor | None = None
    progress: Progress = silent
    stream: tuple[str, ...] = ()

    def branch(self, name: str) -> "Replicator":
        """An independent stream, which depends on its name and not on the order of calls."""
        return replace(self, stream=(*self.stream, name))

    def generator(self, name: str) -> np.random.Generator:
        """Random numbers for work that is not cut into chunks."""
        return _generator(self._seed_sequence(name, 0))

    def chunks(self, name: str, task: Task[T], total: int, chunk: int) -> Iterator[T]:
        """Yield `task(generator, count)` in order, for counts that add up to `total`."""
        counts = [min(chunk, total - start) for start in range(0, total, chunk)]
        calls = (
            partial(_run, task, self._seed_sequence(name, index), count)
            for index, count in enumerate(counts)
        )
        with self.progress(name, total) as advance:
            for result, count in zip(self._results(calls), counts):
                advance(count)
                yield result

    def map(self, name: str, work: Callable[[Item], T], items: Sequence[Item]) -> Iterator[T]:
        """Yield `work(item)` in order. The work brings its own seeds."""
        with self.progress(name, len(items)) as advance:
            for result in self._results(partial(work, item) for item in items):
                advance(1)
                yield result

    def collect(self, name: str, task: Task[np.ndarray], total: int, chunk: int) -> np.ndarray:
        """All chunks' rows in one array."""
        return np.concatenate(list(self.chunks(name, task, total, chunk)))

    def _seed_sequence(self, name: str, index: int) -> np.random.SeedSequence:
        digest = hashlib.sha256(repr((*self.stream, name)).encode()).digest()
        return np.random.SeedSequence(self.seed, spawn_key=(int.from_bytes(digest[:8]), index))

    def _results(self, calls: Iterable[Callable[[], T]]) -> Iterator[T]:
        pending: deque[Future[T]] = deque()
        try:
            for call in calls:
                if self.executor is None:
                    yield call()
                    continue
                pending.append(self.executor.submit(call))
                if len(pending) == _CHUNKS_IN_FLIGHT:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _generator(seed: np.random.SeedSequence) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(seed))


def _run(task: Task[T], seed: np.random.SeedSequence, count: int) -> T:
    return task(_generator(seed), count)


def stages(name: str, total: int, first: int = 249) -> Iterator[tuple[str, int]]:
    """A stream's name and a count for each stage of a simulation that may stop early.

    Each stage about doubles the replicates so far. The stages do not depend on how the work is shared
    among cores, so neither does the point at which it stops.

    >>> list(stages("tests", 999))
    [('tests, to 249', 249), ('tests, to 499', 250), ('tests, to 999', 500)]
    """
    done = 0
    while done < total:
        end = 2 * done + 1 if done else first
        end = total if end > 0.7 * total else end
        yield f"{name}, to {end}", end - done
        done = end


def chunk_size(cost: int, most: int = 1000) -> int:
    """Replicates to a chunk, when one of them touches `cost` numbers."""
    return int(np.clip(2_000_000 // max(cost, 1), 1, most))


def tie_floor(observed: np.ndarray | float) -> np.ndarray:
    """The least simulated value that counts as reaching the observed one, whatever the rounding."""
    return observed - 1e-9 * np.maximum(1.0, np.abs(observed))


def monte_carlo_p(observed: float, simulated: np.ndarray) -> float:
    """(r + 1) / (n + 1), where r of the n simulated values reach the observed one."""
    return float((np.count_nonzero(simulated >= tie_floor(observed)) + 1) / (len(simulated) + 1))
