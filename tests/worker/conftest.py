import pytest

from tests.processes import Deployment


@pytest.fixture
def embedded(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture
def distributed(tmp_path, postgres):
    with Deployment(tmp_path) as deployment:
        deployment.use(postgres)
        yield deployment
