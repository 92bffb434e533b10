"""What a study works with."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, TypeVar

from geosource.engines.replicates import Replicator
from geosource.inputs.audit import Audit
from geosource.inputs.reader import Reader
from geosource.running.progress import Bars

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """The means of one run. The study's own settings come apart."""

    reader: Reader
    replicator: Replicator
    bars: Bars
    jobs: int = 1  # cores to use
    is_remote: bool = False  # whether simulations go to the user's executor or cluster
    # What rules or the data chose, by option, for study.toml. Lengths are metres.
    settled: dict[str, Any] = field(default_factory=dict)

    @property
    def audit(self) -> Audit:
        """Where to record warnings and notes."""
        return self.reader.audit

    def each(self, label: str, work: Callable[[int], T], count: int) -> list[T]:
        """`work(0)`, `work(1)`, ..., several at once, so that the executor is never left idle."""
        if count == 1:
            return [work(0)]
        drivers = ThreadPoolExecutor(16 if self.is_remote else self.jobs)
        try:
            with self.bars.task(label, count) as advance:

                def counted(index: int) -> T:
                    result = work(index)
                    advance(1)
                    return result

                return list(drivers.map(counted, range(count)))
        finally:
            drivers.shutdown(wait=False, cancel_futures=True)
