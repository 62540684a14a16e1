"""An embedded server in the tests' own process."""

import csv
import io
import time

from service.app import create_app
from service.backend import Backend, workers_for
from store.database import Database
from store.schema import migrate
from worker.settings import Settings

WAIT = {"Prefer": "wait=100"}


def new_app(folder, **settings):
    settings = Settings(**{"data_dir": folder, "database_url": "", "broker_url": None, "concurrency": 2} | settings)
    database = Database(settings.database_url)
    migrate(database)
    return create_app(Backend(settings, database, workers_for(database, settings)))


def wait_for(look, seconds=60):
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return seen


def start(client, job):
    """The job's address."""
    reply = client.post("/v1/jobs", json=job)
    assert reply.status_code == 202, reply.text
    return reply.headers["Location"]


def finish(client, job, status="succeeded"):
    address = start(client, job)
    ended = client.get(address, headers=WAIT).json()
    assert ended["status"] == status, ended["error"]
    return address


def rows_of(reply):
    assert reply.status_code == 200, reply.text
    return list(csv.DictReader(io.StringIO(reply.text)))


def errors_of(reply, status=422):
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    assert reply.json()["status"] == status
    return {error["field"]: error["message"] for error in reply.json().get("errors", [])}
