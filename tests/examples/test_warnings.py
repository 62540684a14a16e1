"""A newcomer's first runs should not end in a warning."""

import pytest

from engine.local import simulate
from tests.examples.checking import document

CLOSED = pytest.mark.xfail(reason="a closed network warns that it has no departures to average")


@pytest.mark.parametrize(
    "name",
    ["call_centre", "clinic", "production_line", "job_shop", pytest.param("time_shared_computer", marks=CLOSED)],
)
def test_no_warnings(name):
    assert simulate(document(name) | {"replications": 2}).warnings == []
