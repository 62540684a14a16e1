"""What the engine may use."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    """How far one replication may go before its job fails."""

    customers: int = 1_000_000  # in the system at once
    events: int = 10_000_000_000
    events_per_instant: int = 10_000_000
    job_events: int = 10**12  # in all its replications


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
