import pytest
from fastapi.testclient import TestClient

from tests.serving import new_app


@pytest.fixture
def client(tmp_path):
    with TestClient(new_app(tmp_path)) as client:
        yield client


@pytest.fixture
def lone_worker(tmp_path):
    """A client of a server with one worker, so that a job can run only if the last one has let go of it."""
    with TestClient(new_app(tmp_path, concurrency=1, spare_threads=0)) as client:
        yield client


@pytest.fixture
def on_each_database(tmp_path, url):
    with TestClient(new_app(tmp_path, database_url=url)) as client:
        yield client
