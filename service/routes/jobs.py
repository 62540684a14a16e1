"""Posting, listing, reading, labelling, cancelling and deleting jobs."""

from dataclasses import replace
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from engine.spec.fields import Part
from engine.spec.job import KINDS
from engine.spec.sampling import MOST_REPLICATIONS
from service.access import CurrentCaller, ExistingJob
from service.backend import Backend, CurrentBackend
from service.bodies import PostedJob
from service.labelling import IdempotencyKey, Labels, Listing, PostedLabels
from service.openapi import JOB_BODY, small_body
from service.problems import documented
from service.readings import job_view
from service.views import JobPage, JobView
from service.waiting import Patience, Waiting
from store.idempotency import Idempotency

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])
NO_SUCH_JOB = documented({404: "There is no such job."})


class JobListing(Listing):
    kind: Literal[*KINDS] | None = None  # type: ignore[valid-type]


class Extension(Part):
    by: int = Field(ge=1, le=MOST_REPLICATIONS, description="How many replications to add.")


@router.post("", status_code=202, openapi_extra=JOB_BODY)
async def post_job(
    posted: PostedJob, backend: CurrentBackend, waiting: Waiting, response: Response, key: IdempotencyKey = None
) -> JobView:
    """Store a job and start it. With `Prefer: wait=N` the reply is held until it ends or N seconds pass."""

    def create() -> str:
        program = replace(posted.program, spec=posted.program.spec.seeded())
        return backend.jobs.create(program, Idempotency(key, posted.digest()) if key else None, posted.origin)

    job_id = await run_in_threadpool(create)
    backend.workers.wake()
    response.headers["Location"] = f"{router.prefix}/{job_id}"
    return await view_when_ended(backend, job_id, waiting)


@router.get("")
def list_jobs(query: Annotated[JobListing, Query()], backend: CurrentBackend, caller: CurrentCaller) -> JobPage:
    """The team's jobs, newest first."""
    jobs, cursor = backend.jobs.page(caller.team_id, query.filter(), query.cursor, query.limit)
    specs = backend.jobs.specs([job.id for job in jobs])
    return JobPage(items=[JobView.of(job, specs[job.id]) for job in jobs if job.id in specs], next_cursor=cursor)


@router.get("/{job_id}", responses=NO_SUCH_JOB)
async def get_job(job: ExistingJob, backend: CurrentBackend, waiting: Waiting) -> JobView:
    """The job's status and progress. With `Prefer: wait=N` the reply is held until it ends or N seconds pass."""
    return await view_when_ended(backend, job.id, waiting)


@router.patch("/{job_id}", responses=NO_SUCH_JOB, openapi_extra=small_body(Labels))
def relabel_job(job: ExistingJob, labels: PostedLabels, backend: CurrentBackend) -> JobView:
    """Change its name, notes or tags. The spec stays as it was posted."""
    backend.jobs.relabel(job.id, labels.changes())
    return job_view(backend, backend.jobs.get(job.id))


@router.post("/{job_id}/cancel", responses=NO_SUCH_JOB)
def cancel_job(job: ExistingJob, backend: CurrentBackend) -> JobView:
    """Stop the job. The replications already stored are kept, and a job that has ended is left as it is."""
    backend.jobs.cancel(job.id)
    return job_view(backend, backend.jobs.get(job.id))


@router.post(
    "/{job_id}/extend",
    status_code=202,
    responses=NO_SUCH_JOB | documented({409: "The job has not succeeded, or is one run with batches."}),
)
async def extend_job(
    job: ExistingJob, query: Annotated[Extension, Query()], backend: CurrentBackend, waiting: Waiting
) -> JobView:
    """Add replications to a job that has succeeded. None is redone, and the results are those of the larger job."""
    await run_in_threadpool(backend.jobs.extend, job, query.by, backend.limits)
    backend.workers.wake()
    return await view_when_ended(backend, job.id, waiting)


@router.delete("/{job_id}", status_code=204, responses=NO_SUCH_JOB)
def delete_job(job: ExistingJob, backend: CurrentBackend) -> None:
    """Stop the job if it is running, and remove it with all its results."""
    backend.jobs.delete(job.id)


async def view_when_ended(backend: Backend, job_id: str, waiting: Patience) -> JobView:
    job = await waiting.until(lambda: backend.jobs.get(job_id), lambda job: not job.status.is_active)
    return await run_in_threadpool(job_view, backend, job)
