"""What every study does before and after its own work."""

import os
import secrets
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TypeVar

import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits

from geosource._version import __version__
from geosource.engines.replicates import Replicator
from geosource.errors import GeosourceWarning, InputError
from geosource.inputs.audit import Audit
from geosource.inputs.postcodes import Locator, read_directory
from geosource.inputs.reader import Reader
from geosource.options.keywords import idle
from geosource.options.options import Options
from geosource.outputs import folder, publish
from geosource.outputs.findings import DEFAULT_MIN_COUNT, Findings
from geosource.running.cluster import cluster_executor
from geosource.running.progress import Bars
from geosource.running.recipe import FORMAT, Recipe
from geosource.running.result import Result
from geosource.space.crs import parse_crs

T = TypeVar("T")


@dataclass(frozen=True)
class Context:
    """What a study works with."""

    options: Options
    reader: Reader
    replicator: Replicator
    bars: Bars

    @property
    def audit(self) -> Audit:
        """Where to record warnings and notes."""
        return self.reader.audit

    @property
    def jobs(self) -> int:
        """How many cores to use."""
        return _jobs(self.options)

    def each(self, label: str, work: Callable[[int], T], count: int) -> list[T]:
        """`work(0)`, `work(1)`, ..., several at once, so that the executor is never left idle."""
        elsewhere = self.options.executor is not None or self.options.scheduler is not None
        drivers = ThreadPoolExecutor(16 if elsewhere else self.jobs)
        try:
            with self.bars.task(label, count) as advance:
                results = []
                for result in drivers.map(work, range(count)):
                    results.append(result)
                    advance(1)
                return results
        finally:
            drivers.shutdown(wait=False, cancel_futures=True)


def conduct(analysis: str, options: Options, cautions: Sequence[str] = ()) -> Result:
    """Run the study in the module of this name, and save its results if asked."""
    options = replace(options, seed=secrets.randbits(31) if options.seed is None else options.seed)
    _check_outputs(options)
    audit = Audit(warnings=[*cautions, *idle(analysis, options)])
    reader = Reader(
        audit,
        crs=parse_crs(options.crs) if options.crs else None,
        decimal={"point": ".", "comma": ",", None: None}[options.decimal],
        encoding=options.encoding,
        date_order=options.date_order,
    )
    assert options.seed is not None
    # BLAS's own threads would fight ours for the cores, and make sums depend on how many there are.
    with threadpool_limits(1, "blas"), _executor(options) as executor, Bars() as bars:
        if options.postcodes is not None:
            with bars.stage("reading postcodes"):
                directory = read_directory(options.postcodes, reader)
            reader = replace(reader, postcodes=Locator(directory, options.postcode))
        context = Context(options, reader, Replicator(options.seed, executor, bars.task), bars)
        findings: Findings = import_module(f"geosource.studies.{analysis}").run(context)
    said = [*findings.alerts, *audit.warnings]
    header = {"format": FORMAT, "version": __version__, "analysis": analysis, "seed": options.seed}
    findings = replace(
        findings,
        numbers=header | {"warnings": said} | findings.numbers | {"checks": audit.notes},
        warnings=audit.warnings,
        checks=audit.notes,
        excluded=audit.excluded_rows(),
        basemap=options.basemap,
        min_count=options.min_count or DEFAULT_MIN_COUNT,
    )
    result = Result(findings, Recipe.of(analysis, options, audit.files))
    for sentence in said:
        warnings.warn(sentence, GeosourceWarning, stacklevel=4)
    if options.out is not None:
        result.save(options.out, overwrite=options.overwrite)
    return result


def _check_outputs(options: Options) -> None:
    """Find out now, not after the work, if the results cannot be saved as asked."""
    publish.chosen_outputs(options.write)
    if options.out is not None:
        folder.check_target(Path(options.out), options.overwrite, [folder.MANIFEST])
    if options.basemap not in (None, "openstreetmap") and "{z}" not in str(options.basemap):
        raise InputError("--basemap takes openstreetmap, or a tile address with {z}, {x} and {y}.")


def _jobs(options: Options) -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return options.jobs or allowed or 1


@contextmanager
def _executor(options: Options) -> Iterator[Executor | None]:
    if options.scheduler is not None:
        if options.executor is not None:
            raise InputError("Give a scheduler or an executor, not both.")
        with cluster_executor(options.scheduler) as cluster:
            yield cluster
        return
    if options.executor is not None or _jobs(options) == 1:
        yield options.executor
        return
    threads = ThreadPoolExecutor(_jobs(options))
    try:
        yield threads
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
