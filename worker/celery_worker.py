"""`lindley worker`: Celery processes that run tasks."""

import logging
import multiprocessing
import os
import re
import signal
import socket
import threading
from typing import Any

from celery import signals
from celery.exceptions import WorkerLostError
from celery.worker.request import Request
from sqlalchemy.exc import SQLAlchemyError

from engine.simulator import load_kernel
from store.database import Database
from worker.broker import TASK, Broker, celery_app
from worker.runner import Runner
from worker.settings import Settings

logger = logging.getLogger(__name__)


def run_worker(database: Database, settings: Settings, broker_url: str) -> int:
    """Serve until a signal says to stop, and return the exit status."""
    load_kernel()  # before the fork: Celery gives a child only four seconds to start
    database.close()  # so that no connection is shared with a child
    app = celery_app(broker_url)
    broker = Broker(broker_url)
    # A child runs tasks for as long as there are any, so the parent has to tell it when to hand its task back.
    stopping = multiprocessing.get_context("fork").RawValue("b", False)
    parent = os.getpid()
    terminated = threading.Event()  # each child has its own

    def should_stop() -> bool:
        return bool(stopping.value) or terminated.is_set() or os.getppid() != parent

    runner = Runner(database, settings, broker.wake, should_stop)

    def on_child_start(**_: Any) -> None:
        broker.start()

    def on_ready(sender: Any, **_: Any) -> None:
        sender.timer.call_repeatedly(0.5, sender.pool.maintain_pool)  # Celery looks for dead children only every 5 s

    def on_shutdown(**_: Any) -> None:
        stopping.value = True

    def work() -> None:
        # systemd signals every process of a service, and a child that died of it would keep its task's lease.
        terminated.clear()
        usual = signal.signal(signal.SIGTERM, lambda *_: terminated.set())
        try:
            runner.work()
        finally:
            signal.signal(signal.SIGTERM, usual)

    class WatchedRequest(Request):  # type: ignore[misc]
        def on_failure(self, exc_info: Any, *more: Any, **options: Any) -> None:
            """The parent calls this. It alone knows how a child ended, and knows it long before the lease expires."""
            error = getattr(exc_info.exception, "exc", exc_info.exception)
            if isinstance(error, WorkerLostError) and self.worker_pid:
                take_back_from_child(runner, self.worker_pid, fate_of(error))
            super().on_failure(exc_info, *more, **options)

    signals.worker_process_init.connect(on_child_start)
    signals.worker_ready.connect(on_ready)
    signals.worker_shutting_down.connect(on_shutdown)
    app.task(name=TASK, Request=WatchedRequest)(work)  # Celery reads the signature, and cannot read that of a lambda
    worker = app.Worker(
        hostname=f"lindley-{parent}@{socket.gethostname()}",
        pool_cls="prefork",
        concurrency=settings.concurrency,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        quiet=True,
    )
    worker.start()
    return int(worker.exitcode or 0)


def take_back_from_child(runner: Runner, pid: int, fate: str) -> None:
    try:
        taken = runner.tasks.requeue_held_by(runner.holder(pid), fate)
        logger.warning("Took back %d task(s) from process %d, which %s", taken, pid, fate)
    except SQLAlchemyError as error:
        logger.warning("Process %d %s. Its leases are left to expire: %s", pid, fate, getattr(error, "orig", error))
    finally:
        runner.tasks.database.close()  # so that no connection is shared with the next child


def fate_of(error: Exception) -> str:
    """Celery gives the status only in words."""
    if killed := re.search(r"signal \d+( \(\w+\))?", str(error)):
        return f"was killed by {killed[0]}"
    exited = re.search(r"exitcode (-?\d+)", str(error))
    return f"exited with status {exited[1]}" if exited else "ended unexpectedly"
