"""What every study does before and after its own work."""

import secrets
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import scipy.linalg  # noqa: F401  (loads its BLAS, so that the limit below reaches it)
from threadpoolctl import threadpool_limits

from geosource._version import __version__
from geosource.engines.replicates import Replicator
from geosource.errors import GeosourceWarning
from geosource.inputs.audit import Audit, folded
from geosource.options.commands import Request
from geosource.options.common import Computing
from geosource.options.keywords import in_keywords
from geosource.outputs import folder
from geosource.outputs.findings import Findings
from geosource.running import reading, settled
from geosource.running.ahead import jobs_for
from geosource.running.cluster import cluster_executor
from geosource.running.context import Context
from geosource.running.presentation import read_presentation, typed_lengths
from geosource.running.progress import Bars
from geosource.running.recipe import FORMAT, Recipe
from geosource.running.result import Result, summary_of
from geosource.running.study import Study
from geosource.space.units import lengths_as_typed


def conduct(request: Request, study: Study) -> Result:
    """Run a study, and save its results if asked."""
    saving = request.settings.saving
    if saving.out is None:
        return _conduct(request, study)
    with folder.reserved(Path(saving.out), saving.overwrite):
        return _conduct(request, study)


def _conduct(request: Request, study: Study) -> Result:
    settings = request.settings
    audit = Audit(warnings=list(request.cautions))
    computing = settings.computing
    saving = settings.saving
    seed = secrets.randbits(31) if computing.seed is None else computing.seed
    jobs = jobs_for(settings)
    is_remote = computing.executor is not None or computing.scheduler is not None
    lengths = typed_lengths(request)
    # BLAS's own threads would fight ours for the cores, and make sums depend on how many there are.
    with threadpool_limits(1, "blas"), _executor(computing, jobs) as executor, Bars() as bars:
        reader = reading.with_postcodes(reading.reader_for(request, audit), settings.reading, bars)
        replicator = Replicator(seed, executor, bars.task)
        presentation = read_presentation(request, reader)
        context = Context(reader, replicator, bars, jobs, is_remote)
        with lengths_as_typed(lengths):
            findings = _findings(study, context, request)
    recipe = Recipe.of(
        request.command, request.given | {"seed": seed}, context.settled, audit.files
    )
    for sentence in recipe.departures(request.settled_before):
        audit.warn(sentence)
    findings = reading.with_accounts(presentation.applied_to(findings, audit), audit.accounts)
    reading.warn_of_unread(request, reader)
    audit.warnings = folded(audit.warnings)
    said = [*findings.alerts, *audit.warnings]
    analysis = request.command.name
    header = {"format": FORMAT, "version": __version__, "analysis": analysis, "seed": seed}
    findings = replace(
        findings,
        numbers=header | {"warnings": said} | findings.numbers | {"checks": audit.notes},
        warnings=audit.warnings,
        checks=audit.notes,
        excluded=audit.excluded_rows(),
        typed_lengths=lengths,
        release=saving.release,
        min_count=saving.min_count,
    )
    findings.numbers["summary"] = summary_of(findings)
    result = Result(findings, recipe)
    for sentence in said:
        warnings.warn(in_keywords(sentence), GeosourceWarning, stacklevel=7)
    if saving.out is not None:
        result.save(saving.out, overwrite=saving.overwrite)
    return result


def _findings(study: Study, context: Context, request: Request) -> Findings:
    """Read, analyse and describe."""
    settings = request.settings
    with context.bars.stage("reading"):
        inputs = study.read(context, settings)
    reading.refuse_unread(request)
    analysis = study.analyse(context, settings, inputs)
    with context.bars.stage("describing"):
        findings = study.describe(settings, analysis)
    for sentence in findings.warnings:
        context.audit.warn(sentence)
    for sentence in findings.checks:
        context.audit.note(sentence)
    if findings.surface is not None and "radius" in context.settled:
        context.settled.setdefault("cell_size", settled.cell_of(findings.surface.grid))
    return findings


@contextmanager
def _executor(computing: Computing, jobs: int) -> Iterator[Executor | None]:
    if computing.scheduler is not None:
        with cluster_executor(computing.scheduler) as cluster:
            yield cluster
    elif computing.executor is not None or jobs == 1:
        yield computing.executor
    else:
        threads = ThreadPoolExecutor(jobs)
        try:
            yield threads
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
