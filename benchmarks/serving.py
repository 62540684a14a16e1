"""Real servers to measure, and a client light enough not to hide them. They need `redis-server` and `initdb`."""

import http.client
import io
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from tests.processes import Deployment, running_postgres

MODES = ("embedded", "distributed")
NAMES = {"embedded": "embedded", "distributed": "on Celery"}

LINDLEY = Path(__file__).parents[1] / ".venv" / "bin" / "lindley"
"""As users have it. Beside the peers there is pandas, which Arrow would load."""


def deployment_in(folder: str, workers: int) -> Deployment:
    return Deployment(Path(folder), LINDLEY, concurrency=workers)


@contextmanager
def deployed(mode: str, workers: int = 1) -> Iterator[Deployment]:
    """With the default settings, so every request is logged and every commit reaches the disk."""
    with (
        redirect_stdout(io.StringIO()),  # where each process's log would go
        tempfile.TemporaryDirectory() as folder,
        deployment_in(folder, workers) as deployment,
    ):
        if mode == "distributed":
            deployment.use(deployment.enter_context(running_postgres(durable=True)))
            deployment.worker()
        yield deployment


class Client:
    def __init__(self, port: int, key: str = "") -> None:
        self.port = port
        self.headers = {"Prefer": "wait=300"} | ({"Authorization": f"Bearer {key}"} if key else {})
        self.connection = http.client.HTTPConnection("127.0.0.1", port, timeout=400)
        self.used = time.monotonic()

    def open(self, path: str, document: Any = None) -> http.client.HTTPResponse:
        if time.monotonic() - self.used > 3:  # the server closes a connection that has been idle
            self.connection.close()
        body = None if document is None else json.dumps(document).encode()
        self.connection.request("GET" if body is None else "POST", path, body, self.headers)
        reply = self.connection.getresponse()
        self.used = time.monotonic()
        if reply.status >= 300:
            raise RuntimeError(f"{path} answered {reply.status}: {reply.read()!r}")
        return reply

    def ask(self, path: str, document: Any = None) -> Any:
        return json.load(self.open(path, document))

    def finish(self, job: dict[str, Any]) -> str:
        """The path of the job, once it has succeeded."""
        view = self.ask("/v1/jobs", job)
        if view["status"] != "succeeded" or view["reused_from"]:
            raise RuntimeError(f"a job did not run to its end: {view}")
        return view["links"]["self"]

    def results(self, job: dict[str, Any]) -> tuple[Any, float]:
        """With the seconds from the POST to having them."""
        began = time.perf_counter()
        results = self.ask(f"{self.finish(job)}/results")
        return results, time.perf_counter() - began


@contextmanager
def served(mode: str, workers: int = 1) -> Iterator[Client]:
    """A server whose workers have run a job."""
    with deployed(mode, workers) as deployment:
        client = Client(deployment.serve().port)
        with closing(client.connection):
            client.finish({"model": {"kind": "queue", "arrivals": {"rate": 1}, "service": 0.5}, "stop": {"time": 9}})
            yield client
