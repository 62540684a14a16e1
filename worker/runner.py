"""Claim a task, run it, record it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

import numpy as np
from sqlalchemy.exc import InterfaceError, OperationalError

from engine import ENGINE_VERSION
from engine.analysis.conclusion import conclude
from engine.compile.program import Program, compile_job
from engine.failures import SimulationError
from engine.periods import most_replications_at_once
from engine.replications import Replications
from engine.simulator import Simulator
from engine.spec.job import MOST_LOG_EVENTS, parse_job
from engine.warmup import find_warmup
from store.database import Database
from store.jobs import Failure, Jobs, NoSuchJobError
from store.logs import NOT_REPRODUCIBLE
from store.metrics import Metrics
from store.tables import TaskKind
from store.tasks import LeaseLostError, Task, Tasks
from worker.lease import Lease, ShuttingDownError
from worker.recorder import LogRecorder
from worker.searching import after_job
from worker.settings import Settings

CHUNK_SECONDS = 0.25
"""What a chunk aims at. One that takes twice as long gives back the replications that it has not begun."""

logger = logging.getLogger(__name__)


class Runner:
    """One is shared by a process's threads. `wake` asks one more worker, anywhere, to look for work."""

    def __init__(
        self, database: Database, settings: Settings, wake: Callable[[], object], should_stop: Callable[[], bool]
    ) -> None:
        self.jobs = Jobs(database)
        self.metrics = Metrics(database)
        self.tasks = Tasks(database, settings.lease_seconds, settings.max_job_events)
        self.limits = settings.limits()
        self.wake = wake
        self.should_stop = should_stop
        self.compiled = lru_cache(maxsize=8)(self._compile)

    def work(self) -> None:
        """Do tasks until none is waiting."""
        try:
            while not self.should_stop() and (task := self.tasks.claim()):
                if self.tasks.any_waiting():
                    self.wake()
                with suppress(LeaseLostError, NoSuchJobError):
                    self.do(task)
        except (OperationalError, InterfaceError) as error:
            logger.warning("The database failed, so the work in hand will be done again: %s", error.orig)

    def do(self, task: Task) -> None:
        if task.engine_version != ENGINE_VERSION:
            message = f"The job is for engine version {task.engine_version}, and the workers run {ENGINE_VERSION}."
            self.tasks.fail(task, Failure(NOT_REPRODUCIBLE, f"{message} Post it again."))
            return
        handle = {
            TaskKind.PILOT: self.pilot,
            TaskKind.RUN: self.run_chunk,
            TaskKind.SUMMARISE: self.summarise,
            TaskKind.REPLAY: self.replay,
        }
        try:
            with Lease(self.tasks, task, self.should_stop) as lease:
                handle[task.kind](task, lease)
            if task.kind == TaskKind.SUMMARISE:
                after_job(self.jobs.database, task.job_id)
        except ShuttingDownError:
            self.tasks.release(task)
        except SimulationError as error:
            self.tasks.fail(task, Failure(error.code, str(error), error.replication, error.time))
            after_job(self.jobs.database, task.job_id)
        except (LeaseLostError, NoSuchJobError, OperationalError, InterfaceError):
            raise
        except Exception as error:
            logger.exception("Job %s failed", task.job_id)
            message = f"Lindley failed with {type(error).__name__}. The worker's log has the details."
            self.tasks.fail(task, Failure("internal_error", message))

    def pilot(self, task: Task, lease: Lease) -> None:
        self.tasks.record_pilot(task, find_warmup(self.program(task), self.limits, lease.report))

    def run_chunk(self, task: Task, lease: Lease) -> None:
        program = self.program(task)
        simulator, recorder = Simulator(program, self.limits, lease.report), LogRecorder(self.tasks, task)
        trace, wanted = program.spec.trace, task.replications
        parts: list[Replications] = []
        done = 0
        while done < len(wanted) and not (parts and overdue(lease)):

            def report(more: float, done: int = done) -> None:
                lease.report(done + more)

            if wanted[done] < trace.replications:
                parts.append(recorder.trace(simulator, wanted[done], trace.max_events, report))
            else:
                parts.append(simulator.run(wanted[done:], report, enough=lambda: overdue(lease)))
            done += len(parts[-1])
        per_replication = simulator.kernel_seconds / done  # without the fixed costs, which a larger chunk shares out
        next_size = min(max(int(CHUNK_SECONDS / max(per_replication, 1e-9)), 1), most_replications_at_once(program))
        joined = Replications.join(parts)
        self.tasks.record_chunk(task, joined, recorder.logs, recorder.unsaved, next_size, simulator.total_events)

    def summarise(self, task: Task, lease: Lease) -> None:
        def parts() -> Iterator[Replications]:
            for part in self.metrics.unbroken(task.job_id):
                lease.report(0)
                yield part

        # Compiled afresh, because extending a job changes how many replications its spec asks for.
        conclusion = conclude(self._compile(task.job_id, task.warmup.time if task.warmup else 0), parts(), task.warmup)
        if conclusion.replications != len(task.replications):
            raise LookupError(f"{conclusion.replications} of {len(task.replications)} replications are stored")
        self.tasks.record_conclusion(task, conclusion)

    def replay(self, task: Task, lease: Lease) -> None:
        """The replication that failed its job has no metrics to agree with, and its log ends at the failure."""
        simulator, recorder = (
            Simulator(self.program(task), self.limits, lease.report),
            LogRecorder(self.tasks, task),
        )
        stored = self.metrics.one(task.job_id, task.replications.start)
        try:
            replayed = recorder.trace(simulator, task.replications.start, MOST_LOG_EVENTS, lease.report)
        except SimulationError:
            replayed = None
        if agree(stored, replayed):
            self.tasks.record_replay(task, recorder.logs[0], recorder.unsaved)
        else:
            message = "A replay here does not give the stored metrics. The job ran on another platform or other limits."
            self.tasks.fail(task, Failure(NOT_REPRODUCIBLE, message))

    def program(self, task: Task) -> Program:
        return self.compiled(task.job_id, task.warmup.time if task.warmup else 0)

    def _compile(self, job_id: str, found_warmup: float) -> Program:
        return replace(compile_job(parse_job(self.jobs.spec(job_id))), found_warmup=found_warmup)


def overdue(lease: Lease) -> bool:
    return lease.elapsed() > 2 * CHUNK_SECONDS


def agree(stored: Replications | None, replayed: Replications | None) -> bool:
    if stored is None or replayed is None:
        return stored is replayed
    stored, replayed = stored.metrics_only(), replayed.metrics_only()
    shared = [name for name in stored.names if name in replayed.names]
    return all(np.allclose(stored[name], replayed[name], rtol=1e-9, atol=1e-9, equal_nan=True) for name in shared)
