"""A job's results as they stand: the stored summary of a job that succeeded, or one made now from its prefix."""

from collections.abc import Sequence

from fastapi import HTTPException

from engine.analysis.notices import result_notices
from engine.analysis.results import estimates
from engine.analysis.spread import Sample
from engine.analysis.summary import summarise
from engine.compile.program import compile_job
from engine.metrics import metric_names
from engine.replications import Replications
from engine.spec.job import parse_job
from engine.spec.problems import Notice, quote, suggest
from service.backend import Backend
from service.views import JobResults, MetricView
from store.jobs import Job
from store.tables import Status


def results_of(backend: Backend, job: Job, confidence: float) -> JobResults:
    warnings = [Notice(**warning) for warning in job.warnings]
    complete = job.status == Status.SUCCEEDED
    if complete:
        replications, metrics = job.total, backend.metrics.summaries(job.id)
    else:
        summary = summarise(backend.metrics.unbroken(job.id))
        replications, metrics = summary.replications, summary.metrics
        state = "has failed" if job.status == Status.FAILED else f"is {job.status}"
        message = f"The job {state}. These results cover its first {replications:,} of {job.total:,} replications."
        warnings += [Notice(code="incomplete", message=message), *result_notices(summary)]
    return JobResults(
        status=job.status,
        complete=complete,
        replications=replications,
        confidence=confidence,
        seed=job.seed,
        warnings=warnings,
        metrics=estimates(metrics, confidence),
        error=job.error,
    )


def names_of(backend: Backend, job: Job) -> Sequence[str]:
    first = backend.metrics.one(job.id, 0)
    return metric_names(compile_job(parse_job(backend.jobs.spec(job.id)))) if first is None else first.names


def spread_of(
    backend: Backend, job: Job, name: str, confidence: float, bins: int, quantiles: list[float], above: float | None
) -> MetricView:
    names = names_of(backend, job)
    if name not in names:
        raise HTTPException(404, f"This job has no metric named {quote(name)}. {suggest(name, names)}")
    parts = [part.only(name) for part in backend.metrics.unbroken(job.id)]
    spread = Sample(Replications.join(parts) if parts else None, confidence).spread(bins, quantiles, above)
    return MetricView(
        **dict(spread),
        metric=name,
        status=job.status,
        complete=job.status == Status.SUCCEEDED,
        replications=sum(map(len, parts)),
        confidence=confidence,
    )
