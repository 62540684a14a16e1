"""What the routes work with, and how they ask for it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Protocol

from fastapi import Depends, Request

from store.database import Database
from store.experiments import Experiment, Experiments, NoSuchExperimentError
from store.jobs import Job, Jobs, NoSuchJobError
from store.logs import Logs
from store.metrics import Metrics
from worker.settings import Settings
from worker.sweeper import Sweeper

JOB_ID = "[0-9a-f]{32}"


class Workers(Protocol):
    def start(self) -> None: ...
    def wake(self) -> None: ...
    def is_ready(self) -> bool: ...
    def stop(self) -> None: ...


class Backend:
    def __init__(self, settings: Settings, database: Database, workers: Workers) -> None:
        self.settings = settings
        self.database = database
        self.workers = workers
        self.jobs = Jobs(database)
        self.experiments = Experiments(database)
        self.metrics = Metrics(database)
        self.logs = Logs(database)

    @contextmanager
    def running(self) -> Iterator[None]:
        sweeper = Sweeper(self.database, self.settings, self.workers.wake)
        self.workers.start()
        sweeper.start()
        try:
            yield
        finally:
            sweeper.stop()
            self.workers.stop()
            self.database.close()


def workers_for(database: Database, settings: Settings) -> Workers:
    """Imported here because each takes a while to load, and a server needs only one."""
    if settings.broker_url:
        from worker.broker import Broker

        return Broker(settings.broker_url)
    from worker.embedded import EmbeddedWorkers

    return EmbeddedWorkers(database, settings)


async def current_backend(request: Request) -> Backend:
    backend: Backend = request.app.state.backend
    return backend


CurrentBackend = Annotated[Backend, Depends(current_backend)]


def existing_job(job_id: str, backend: CurrentBackend) -> Job:
    if not re.fullmatch(JOB_ID, job_id):
        raise NoSuchJobError(job_id)
    return backend.jobs.get(job_id)


ExistingJob = Annotated[Job, Depends(existing_job)]


def existing_experiment(experiment_id: str, backend: CurrentBackend) -> Experiment:
    if not re.fullmatch(JOB_ID, experiment_id):
        raise NoSuchExperimentError(experiment_id)
    return backend.experiments.get(experiment_id)


ExistingExperiment = Annotated[Experiment, Depends(existing_experiment)]
