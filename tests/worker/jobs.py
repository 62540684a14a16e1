"""Jobs of the lengths that the tests of workers need."""

import json
from functools import cache

from engine.local import simulate

MM1 = {"kind": "queue", "kendall": "M/M/1", "arrival_rate": 0.9, "service_rate": 1}
SLOWLY = {"method": "events", "reuse": False}

SHORT = {"model": MM1, "stop": {"departures": 200}, "replications": 8, "seed": 1, "reuse": False}
LONG = {"model": MM1, "stop": {"departures": 20_000_000}, "replications": 2, "seed": 2} | SLOWLY
"""Each replication spans several heartbeats, so it can be caught in the middle."""

MANY = {"model": MM1, "stop": {"departures": 20_000}, "replications": 1000, "seed": 4} | SLOWLY

ENDLESS = {"model": MM1, "stop": {"departures": 10**10}, "replications": 1, "seed": 3} | SLOWLY
NO_EVENT_LIMIT = 10**16
"""With this as `max_events`, nothing but a cancel frees a worker from ENDLESS."""


def undisturbed(job):
    """The job's results with no server, store or worker."""
    return _simulate(json.dumps(job))


@cache
def _simulate(document):
    return simulate(json.loads(document)).model_dump(mode="json")
