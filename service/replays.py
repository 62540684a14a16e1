"""Finding the log that a download asks for, and having it replayed if it is not stored."""

from fastapi import HTTPException

from engine import ENGINE_VERSION
from engine.spec.problems import invalid
from service.backend import Backend
from store.logs import NOT_REPRODUCIBLE, Log


def find_or_replay(backend: Backend, job_id: str, replication: int, whole: bool) -> Log | None:
    """None means not yet: the replication, or its replay, is still to finish."""
    # In this order, since a replication's metrics and its stored log appear together, before the job's end.
    job = backend.jobs.get(job_id)
    finished = backend.metrics.block_of(job_id, replication) is not None
    log = backend.logs.find(job_id, replication, whole)
    if replication >= job.total:
        raise invalid(f"must be from 0 to {job.total - 1} in this job, not {replication}", "replication")
    if log and log.error:
        raise HTTPException(410 if log.error.code == NOT_REPRODUCIBLE else 409, log.error.message)
    if log:
        return log
    if not finished and not (job.error and job.error.replication == replication):
        if job.status.is_active:
            return None
        raise HTTPException(409, f"Replication {replication} has no log: the job ended ({job.status}) before it did.")
    if job.engine_version != ENGINE_VERSION:
        detail = f"This log is not stored, and engine version {ENGINE_VERSION} cannot replay a job from version "
        raise HTTPException(410, f"{detail}{job.engine_version}.")
    if backend.logs.request_replay(job_id, replication):
        backend.workers.wake()
    return None
