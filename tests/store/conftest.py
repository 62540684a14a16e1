import pytest

from store.database import Database
from store.jobs import Jobs
from store.schema import migrate
from store.tasks import Tasks
from tests.processes import running_postgres


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """That of an empty database."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'lindley.db'}"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(url):
    database = Database(url)
    migrate(database)
    yield database
    database.close()


@pytest.fixture
def jobs(database):
    return Jobs(database)


@pytest.fixture
def tasks(database):
    return Tasks(database, lease_seconds=3600)


@pytest.fixture
def silent(database):
    """The queue as a worker sees it whose every lease has run out by the time it is granted."""
    return Tasks(database, lease_seconds=-1)
