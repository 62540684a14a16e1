import pytest

from tests.processes import Deployment, running_postgres


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture
def embedded(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture
def distributed(tmp_path, postgres):
    with Deployment(tmp_path) as deployment:
        deployment.use(postgres)
        yield deployment
